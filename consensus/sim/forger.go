package sim

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// How far back the forger remembers certificates and its own messages.
const (
	recentCertificates = 6
	recentMessages     = 12
)

// A forger speaks for all faulty validators at once. They also run honest machines, which keep it in
// step with the protocol, and whose messages it may replace.
//
// It reads all traffic and holds the faulty keys. So it can make any certificate whose honest shares,
// wherever they were sent, are a quorum with its own. It can make no other.
type forger struct {
	*adversary
	nodes   []*node
	recent  [wire.ClaimTimeout + 1][]*statement // certifiable, by claim
	said    []utterance
	heard   [][]byte // a sample of honest messages
	lastTC  *wire.TC
	scratch []byte
}

type utterance struct {
	from    *node
	message []byte
}

func (f *forger) active() bool { return f.vices != 0 && (f.stormy || f.staysOn) }

// does reports whether to indulge a vice this time.
func (f *forger) does(v vice, chance int) bool { return f.has(v) && f.dice.percent(chance) }

func (f *forger) anyone() *node { return pick(&f.dice, f.nodes...) }

func (f *forger) statement(s wire.Statement) *statement { return f.statementIn(f.world.epoch, s) }

func (f *forger) statementIn(epoch uint64, s wire.Statement) *statement {
	f.scratch = s.Append(f.scratch[:0], chainID, epoch)
	return f.world.keys.statement(f.scratch)
}

// share signs as a faulty validator, or pretends to.
func (f *forger) share(n *node, s wire.Statement) wire.Signature {
	if f.does(badShares, 40) {
		s.View++
	}
	return f.world.keys.sign(f.statement(s), n.id)
}

// certificate returns the certificate on s if it can be made, and else the best imitation.
func (f *forger) certificate(claim wire.Statement) wire.Signature {
	w, s := f.world, f.statement(claim)
	similar := f.recent[claim.Claim]
	switch {
	case s.certifiable:
	case f.laterEpoch && f.dice.percent(50):
		return w.keys.certify(f.statementIn(w.epoch-1, claim), set{1<<w.quorum - 1})
	case len(similar) > 0 && f.dice.percent(80):
		s = pick(&f.dice, similar...)
	default:
		return w.keys.sign(s, f.anyone().id)
	}
	return w.keys.certify(s, s.published.union(w.faulty))
}

func (f *forger) qc(id wire.ID) wire.QC {
	if id.Round == 0 {
		return wire.QC{ID: id}
	}
	return wire.QC{ID: id, Signature: f.certificate(wire.ClaimVote.About(id))}
}

// oldQC returns one of the last few QCs that can be made, whether or not anybody has, or a false one.
func (f *forger) oldQC() wire.QC {
	votes := f.recent[wire.ClaimVote]
	if len(votes) == 0 {
		return wire.QC{ID: f.world.genesis}
	}
	back := min(f.dice.below(len(votes)), f.dice.below(len(votes)))
	id := votes[len(votes)-1-back].ID
	if f.does(lies, 8) { // a QC that raises nothing is the likeliest to go unchecked
		id.Hash[0]++
	}
	return f.qc(id)
}

// coin returns the coin of the wave of s, or else bytes that would elect its sender.
func (f *forger) coin(s *statement) wire.Signature {
	coin := f.certificate(wire.ClaimCoin.InWave(s.View, s.Wave))
	for grind := f.dice.percent(70); grind && wire.Elected(coin, f.validators) != s.Sender; {
		binary.BigEndian.PutUint64(coin[len(coin)-8:], f.dice.roll())
	}
	return coin
}

// tell sends a message to about the given percentage of the nodes, each within the given time.
func (f *forger) tell(from *node, percent int, within time.Duration, m *wire.Message) {
	message := m.Encode()
	f.said = remember(f.said, utterance{from, message}, recentMessages)
	for _, to := range f.world.nodes {
		if f.dice.percent(percent) {
			f.world.send(from, to, message, f.dice.upTo(within))
		}
	}
}

// whisper tells some of the nodes, at once or much later.
func (f *forger) whisper(from *node, m *wire.Message) {
	f.tell(from, pick(&f.dice, 25, 50, 100), pick(&f.dice, f.hop/4, 3*f.hop, 20*f.hop), m)
}

func (f *forger) reply(from, to *node, m *wire.Message) {
	f.world.send(from, to, m.Encode(), f.dice.upTo(2*f.hop))
}

func remember[T any](recent []T, latest T, limit int) []T {
	if len(recent) == limit {
		recent = slices.Delete(recent, 0, 1)
	}
	return append(recent, latest)
}

// replace may send something else for a faulty machine's message, and reports whether it has.
func (f *forger) replace(from *node, to int, m *wire.Message) bool {
	switch {
	case m.Kind == wire.Proposal && to == consensus.Everyone && f.does(equivocates|badBatches, 60):
		f.forgeProposals(from, m)
	case m.Kind.Step() == wire.Value && f.does(lies, 70):
		f.forgeValues(from, m.View, m.Wave)
		return f.dice.percent(70)
	case m.Kind == wire.Timeout && f.does(lies|hides, 50):
		f.tell(from, 100, 2*f.hop, &wire.Message{Kind: wire.Timeout, QC: f.oldQC()})
	case m.Kind == wire.RoundTimeout && f.does(lies|hides, 50):
		f.forgeRoundTimeout(from, m.Number)
	case m.Kind == wire.Proof && f.does(lies, 50):
		f.tell(from, 100, 2*f.hop, &wire.Message{Kind: wire.Proof, View: m.View, QC: f.oldQC()})
	case m.Kind >= wire.PreVoteYes && m.Kind <= wire.VoteNo && f.does(lies, 60):
		f.forgeVotes(from, m.View, m.Wave)
	case m.Share != wire.Signature{} && f.does(badShares, 40):
		m.Share[f.dice.below(len(m.Share))] ^= 1 << f.dice.below(8)
		for _, n := range f.world.nodes {
			if f.world.addressed(n, to) {
				f.reply(from, n, m)
			}
		}
	default:
		return false
	}
	return true
}

// overhear reacts to an honest node's message.
func (f *forger) overhear(from *node, envelope consensus.Envelope, m *wire.Message) {
	if m.TC != nil {
		f.lastTC = m.TC
	}
	if f.has(eager) && envelope.To == consensus.Everyone {
		f.oblige(from, m)
	}
	switch {
	case m.Kind == wire.Hello: // it has restarted, and may fall for what it refused before
		for _, said := range f.said {
			f.world.send(said.from, from, said.message, f.dice.upTo(f.hop))
		}
	case (m.Kind == wire.Proof || m.Kind == wire.Value || m.Kind == wire.Halt) && f.does(reveals, 10):
		f.reveal(f.oldQC())
	case m.Kind == wire.Fetch && f.does(lies|babbles, 50):
		f.forgePage(from, m)
	case f.stormy && f.does(babbles, 10):
		f.babble(from, envelope.Message, m)
	}
}

// oblige gives every faulty validator's share for whatever is asked, with no regard to the rules.
func (f *forger) oblige(asker *node, m *wire.Message) {
	for _, n := range f.nodes[:f.faulty] {
		answer := wire.Message{View: m.View, Wave: m.Wave, Hash: m.Hash}
		switch m.Kind {
		case wire.Proposal:
			f.vote(n, m.Block.ID)
		case wire.Proof:
			answer.Kind, answer.Hash, answer.Share = wire.ProofShare, m.QC.Hash, f.share(n, wire.ClaimProof.About(m.QC.ID))
		case wire.Value, wire.LockedValue:
			answer.Kind, answer.Share = wire.FirstShare, f.share(n, wire.ClaimFirst.OnValue(m.View, m.Wave, asker.id, m.Hash))
		case wire.Lock:
			answer.Kind, answer.Share = wire.SecondShare, f.share(n, wire.ClaimSecond.OnValue(m.View, m.Wave, asker.id, m.Hash))
		case wire.Done:
			answer.Kind, answer.Share = wire.Done, f.share(n, wire.ClaimCoin.InWave(m.View, m.Wave))
		case wire.Timeout:
			answer.Kind, answer.QC = wire.Timeout, m.QC
		}
		if answer.Kind != 0 {
			f.reply(n, asker, &answer)
		}
	}
}

func (f *forger) vote(n *node, id wire.ID) {
	if f.dice.percent(50) {
		f.tell(n, 100, 2*f.hop, &wire.Message{Kind: wire.Vote, ID: id, Share: f.share(n, wire.ClaimVote.About(id))})
	}
}

// exploit puts to use a certificate that has just come within reach.
func (f *forger) exploit(s *statement) {
	f.recent[s.Claim] = remember(f.recent[s.Claim], s, recentCertificates)
	switch s.Claim {
	case wire.ClaimVote:
		if f.does(reveals, 25) {
			f.reveal(f.qc(s.ID))
		}
	case wire.ClaimFirst, wire.ClaimSecond:
		if f.does(lies, 3) {
			early := f.anyone()
			f.whisper(early, &wire.Message{Kind: wire.Done, View: s.View, Wave: s.Wave, Share: f.share(early, wire.ClaimCoin.InWave(s.View, s.Wave))})
		}
		if f.has(lies) && f.world.faulty.has(s.Sender) {
			f.finishBroadcast(s)
		}
		f.forgeHalts(s)
	case wire.ClaimCoin, wire.ClaimNo:
		if f.does(lies, 60) {
			for _, n := range f.nodes[:f.faulty] {
				f.forgeVotes(n, s.View, s.Wave)
			}
		}
		f.forgeHalts(s)
	case wire.ClaimYes:
		f.forgeHalts(s)
	case wire.ClaimUnlock:
		if f.does(lies, 50) {
			f.forgeValues(f.anyone(), s.View, s.Wave+1)
		}
	}
}

// reveal shows a QC to some nodes, in any of the messages that carry one. A Proof asks for shares on
// it long before the fallback.
func (f *forger) reveal(qc wire.QC) {
	m := &wire.Message{Kind: wire.HighQC, QC: qc, Block: pick(&f.dice, nil, f.world.checker.blocks[qc.Hash])}
	if f.protocol.asynchronous() && f.dice.percent(50) {
		m = &wire.Message{Kind: pick(&f.dice, wire.Timeout, wire.Proof), View: qc.View + 1, QC: qc}
	}
	f.whisper(f.anyone(), m)
}
