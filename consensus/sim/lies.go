package sim

import (
	"slices"
	"time"

	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// forgeBlock returns a new block that breaks at most one rule of content, and mostly none.
func (f *forger) forgeBlock(from *node, rank wire.Rank, parent wire.QC, fallback bool) *wire.Block {
	w := f.world
	b := &wire.Block{
		ID: wire.ID{Rank: rank}, Parent: parent, Proposer: from.id, Fallback: fallback,
		Time: origin.Add(w.now - f.dice.upTo(time.Millisecond)).UnixNano(),
	}
	if f.does(lies, 5) {
		b.Fallback = !fallback
	}
	for id := 0; b.Fallback && id < f.validators; id++ {
		b.Rota = append(b.Rota, id)
	}
	switch flaw := f.dice.below(20); {
	case flaw < 6 && f.has(badBatches):
		b.Batches = []chain.BatchRef{f.forgeBatch(from)}
	case flaw == 6:
		b.Time += int64(pick(&f.dice, clockDrift, time.Hour))
	case flaw == 7 && b.Fallback:
		b.Rota = pick(&f.dice, []int{from.id}, b.Rota[:w.quorum-1], b.Rota[:w.quorum], append(b.Rota, f.validators))
	case flaw == 8:
		b.Proposer = f.dice.below(f.validators)
	}
	w.checker.blocks[b.Seal().Hash] = b
	return b
}

// forgeBatch returns a batch that is invalid, withheld, made up, or an old one again.
func (f *forger) forgeBatch(from *node) chain.BatchRef {
	switch kind := f.dice.below(4); {
	case kind < 2:
		b := &batch{txs: 1, invalid: kind == 0, hidden: kind == 1}
		f.world.register(b, from.id, from.pool.executed[from.id]+1)
		b.holders.add(from.index)
		return b.ref
	case kind == 2 && len(f.world.batches) > 0:
		return pick(&f.dice, f.world.batches...).ref
	default:
		return chain.BatchRef{Origin: f.dice.below(f.validators), Number: 1, Hash: chain.Hash{0xff}}
	}
}

// forgeProposals has a faulty leader propose other blocks for its round: on the same QC, on an older
// one, or on a QC of the same round that an earlier view left behind.
func (f *forger) forgeProposals(from *node, honest *wire.Message) {
	count := 1
	if f.has(equivocates) {
		count += f.dice.below(2)
	}
	for range count {
		parent := honest.Block.Parent
		if f.does(equivocates, 50) {
			parent = f.oldQC()
		}
		for _, rival := range f.recent[wire.ClaimVote] {
			if rival.Round == honest.Block.Parent.Round && rival.View < honest.Block.View && f.does(equivocates, 80) {
				parent = f.qc(rival.ID)
			}
		}
		if parent.ID != honest.Block.Parent.ID { // nobody enters the round without its QC
			f.tell(from, 100, f.hop/4, &wire.Message{Kind: wire.HighQC, QC: honest.Block.Parent})
		}
		b := f.forgeBlock(from, honest.Block.Rank, parent, false)
		f.tell(from, pick(&f.dice, 50, 100, 100), 2*f.hop, &wire.Message{Kind: wire.Proposal, Block: b, TC: f.forgeTC(honest.TC, parent.Round)})
		for _, n := range f.nodes[:f.faulty] {
			f.vote(n, b.ID)
		}
	}
}

// forgeTC bends a baseline's TC towards allowing a parent of the given round.
func (f *forger) forgeTC(tc *wire.TC, parentRound uint64) *wire.TC {
	if tc == nil || f.dice.percent(50) {
		return pick(&f.dice, tc, tc, f.lastTC)
	}
	bent := &wire.TC{Round: tc.Round, Cert: tc.Cert, Timeouts: slices.Clone(tc.Timeouts)}
	if f.dice.percent(50) {
		bent.Timeouts = slices.DeleteFunc(bent.Timeouts, func(t wire.TCTimeout) bool { return t.HighRound > parentRound })
	}
	for i := range bent.Timeouts {
		bent.Timeouts[i].HighRound = min(bent.Timeouts[i].HighRound, parentRound)
	}
	return bent
}

// forgeRoundTimeout ends a baseline's round with an old QC.
func (f *forger) forgeRoundTimeout(from *node, round uint64) {
	qc, highRound := f.oldQC(), uint64(0)
	if f.protocol == Jolteon {
		highRound = qc.Round
	}
	f.tell(from, 100, 2*f.hop, &wire.Message{Kind: wire.RoundTimeout, Number: round, QC: qc, Share: f.share(from, wire.RoundOver(round, highRound))})
}

// forgeValues opens a faulty validator's broadcast with one or two values, justified as far as the
// certificates within reach allow.
func (f *forger) forgeValues(from *node, view, wave uint64) {
	for range 1 + f.dice.below(2) {
		m := &wire.Message{Kind: wire.Value, View: view, Wave: wave}
		if lock := f.oldLock(view, wave); lock != nil && f.dice.percent(50) {
			m.Kind, m.Number, m.Hash = wire.LockedValue, lock.Wave, lock.Hash
			m.Cert, m.Coin = f.certificate(lock.Statement), f.coin(lock)
		} else {
			parent := f.oldQC()
			rank := wire.Rank{View: view + pick[uint64](&f.dice, 0, 0, 0, 0, 0, 0, 0, 1), Round: parent.Round + pick[uint64](&f.dice, 1, 1, 1, 1, 1, 1, 1, 2)}
			m.Block, m.Cert = f.forgeBlock(from, rank, parent, true), f.certificate(wire.ClaimProof.About(parent.ID))
		}
		imitate := f.dice.percent(50)
		for earlier := m.Number + 1; earlier < wave; earlier++ {
			if unlock := wire.ClaimUnlock.InWave(view, earlier); imitate || f.statement(unlock).certifiable {
				m.Unlocks = append(m.Unlocks, f.certificate(unlock))
			}
		}
		f.tell(from, pick(&f.dice, 60, 100, 100), 2*f.hop, m)
	}
}

// oldLock returns anybody's Lock of a wave before the given one, or nil.
func (f *forger) oldLock(view, wave uint64) *statement {
	var locks []*statement
	for _, s := range f.world.checker.view(view).agreement {
		if s.Claim == wire.ClaimFirst && s.Wave < wave {
			locks = append(locks, s)
		}
	}
	if len(locks) == 0 {
		return nil
	}
	return pick(&f.dice, locks...)
}

// finishBroadcast sends a faulty validator's Lock or Fin, often to a few alone.
func (f *forger) finishBroadcast(s *statement) {
	m := &wire.Message{Kind: wire.Lock, View: s.View, Wave: s.Wave, Hash: s.Hash, Cert: f.certificate(s.Statement)}
	if s.Claim == wire.ClaimSecond {
		m.Kind = wire.Fin
	}
	f.tell(f.world.nodes[s.Sender], pick(&f.dice, 50, 100, 100), 2*f.hop, m)
}

// forgeVotes gives each node its own answer on a wave's leader, Yes or No, in both rounds of voting.
func (f *forger) forgeVotes(from *node, view, wave uint64) {
	facts := f.world.checker.view(view)
	leader := facts.leaders[wave]
	lock := wire.ClaimFirst.OnValue(view, wave, leader, chain.Hash{})
	for _, s := range facts.agreement {
		if s.Claim == wire.ClaimFirst && s.Wave == wave && (s.Sender == leader || (lock.Hash == chain.Hash{})) {
			lock.Hash = s.Hash
		}
	}
	no := wire.ClaimNo.InWave(view, wave)
	options := []*wire.Message{{Kind: wire.PreVoteNo, Share: f.share(from, no)}}
	// A vote that is plainly false uses up the turn, so most wait until they can be backed.
	if f.statement(no).certifiable || f.dice.percent(15) {
		options = append(options, &wire.Message{Kind: wire.VoteNo, Cert: f.certificate(no), Share: f.share(from, wire.ClaimUnlock.InWave(view, wave))})
	}
	if (f.statement(lock).certifiable && f.dice.percent(40)) || f.dice.percent(10) {
		yes := f.share(from, wire.ClaimYes.OnValue(view, wave, leader, lock.Hash))
		options = append(options, &wire.Message{Kind: pick(&f.dice, wire.PreVoteYes, wire.VoteYes, wire.VoteYes), Hash: lock.Hash, Cert: f.certificate(lock), Share: yes})
	}
	for _, m := range options {
		m.View, m.Wave = view, wave
		f.tell(from, pick(&f.dice, 40, 100), f.hop, m)
	}
}

// forgeHalts announces a decision in the wave of s to a few nodes: the true one if it is within reach,
// and now and then one that rests on a Lock or on another validator's Fin.
func (f *forger) forgeHalts(s *statement) {
	facts := f.world.checker.view(s.View)
	if _, elected := facts.leaders[s.Wave]; !elected || !f.has(lies|reveals) {
		return
	}
	for _, proof := range facts.agreement {
		if proof.Wave != s.Wave || (proof.Hash == chain.Hash{}) {
			continue
		}
		if decides := facts.decides(proof); (decides && f.does(reveals, 30)) || (!decides && f.does(lies, 2)) {
			f.tell(f.anyone(), 30, pick(&f.dice, f.hop, 30*f.hop), &wire.Message{
				Kind: wire.Halt, View: s.View, Wave: s.Wave, Hash: proof.Hash, Yes: proof.Claim == wire.ClaimYes,
				Cert: f.certificate(proof.Statement), Coin: f.coin(proof),
			})
		}
	}
}

// forgePage answers a request for blocks, ahead of anyone honest, with a chain that nobody certified.
func (f *forger) forgePage(asker *node, request *wire.Message) {
	from, parent := f.anyone(), wire.QC{ID: f.world.genesis}
	if len(asker.disk.log) > 0 {
		parent = f.qc(idOf(asker.disk.log[len(asker.disk.log)-1]))
	}
	page := &wire.Message{Kind: wire.Page}
	for range 1 + f.dice.below(5) {
		b := f.forgeBlock(from, parent.Next(), parent, false)
		page.Blocks, parent = append(page.Blocks, b), f.qc(b.ID)
	}
	if f.dice.percent(20) {
		page = &wire.Message{Kind: wire.HighQC, QC: pick(&f.dice, parent, wire.QC{ID: request.ID}), Block: page.Blocks[len(page.Blocks)-1]}
	}
	f.world.send(from, asker, page.Encode(), 0)
}

// floodMessages is well above what checker.memoryLimit allows a small group.
const floodMessages = 300

// babble sends what costs a faulty validator no thought: damaged and old messages as its own or
// a stranger's, a validator's own vote as if it had forgotten it, a claim to be recovering, or a flood
// of the future.
func (f *forger) babble(speaker *node, message []byte, m *wire.Message) {
	from, to := f.anyone(), pick(&f.dice, f.honest...)
	f.heard = remember(f.heard, message, 4*recentMessages)
	old := slices.Clone(pick(&f.dice, f.heard...))
	switch kind := f.dice.below(100); {
	case m.Kind == wire.Vote:
		reminder := wire.Message{Kind: wire.Reminder, ID: m.ID, Hash: m.Hash}
		reminder.ID.Round += pick[uint64](&f.dice, 0, 0, 100)
		f.world.after(f.dice.upTo(3*timeout), func() { f.reply(from, speaker, &reminder) })
	case kind < 45:
		old[f.dice.below(len(old))] ^= 1 << f.dice.below(8)
		f.world.send(from, to, old[:pick(&f.dice, len(old), len(old), f.dice.below(len(old)))], f.hop)
	case kind < 60:
		stranger := &node{index: len(f.world.nodes), id: f.validators + 1, faulty: true}
		f.world.after(f.hop, func() {
			if to.up() {
				f.world.deliver(stranger, to, old)
			}
		})
	case kind < 95:
		f.world.send(from, to, old, f.hop)
	case kind < 98:
		f.whisper(from, &wire.Message{Kind: wire.Recover, View: f.dice.roll() % 100})
	default:
		view, _ := place(m)
		views, waves := uint64(f.dice.below(2)), uint64(f.dice.below(2))
		for i := range uint64(floodMessages) {
			f.reply(from, to, &wire.Message{Kind: wire.Done, View: view + i*views, Wave: 1 + i*waves})
		}
	}
}
