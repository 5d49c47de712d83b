package faulty

import (
	"slices"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/governance"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm"
)

// content is what a forged batch holds.
type content string

const (
	empty      content = "empty"
	withdrawal content = "withdrawal"
	padding    content = "padding" // an approval of junk
	skipped    content = "skipped" // transactions with a wrong sequence
	greedy     content = "greedy"  // one such, with all the gas that it can have
	upload     content = "upload"  // one such, with code
	paying     content = "paying"
	invalid    content = "invalid"
)

const (
	recentBatches = 64
	maxForged     = 1 << 14
)

// forge signs a run of batches, perhaps with a rival for each, and shows them to some in some way.
func (a *Adversary) forge() {
	origin, epoch := a.id(), a.epoch().Number
	if origin < 0 || (a.habits.rude && a.oneIn(8)) {
		origin = a.dice.IntN(len(a.epoch().Validators) + 1)
	}
	if a.epoch().IndexOfID(origin) < 0 || a.oneIn(4) {
		epoch = a.lastEpochOf(origin, a.dice.Uint64N(epoch+2))
	}
	next := a.tip.Cursors.Last(origin) + 1
	first := pick(a.dice, next, next, next, next+1, next+a.dice.Uint64N(8), next+a.dice.Uint64N(5000), a.dice.Uint64N(next))
	these, those := a.split()
	what, rivals := pick(a.dice, a.habits.contents...), a.oneIn(2)
	var refs []chain.BatchRef
	for number := range pick[uint64](a.dice, 1, 1, 1, 1, 1, 1, 1, 2, 3, 16) {
		draft := batch.Draft{Epoch: epoch, Origin: origin, Number: first + number}
		b := a.sign(draft, what)
		refs = append(refs, b.BatchRef)
		if a.show(these, b); rivals {
			rival := a.sign(draft, padding)
			a.show(those, rival)
			a.show(pick(a.dice, these, nil), rival)
		}
	}
	if a.oneIn(2) || a.epoch().IndexOfID(origin) < 0 {
		a.send(slices.Concat(these, pick(a.dice, those, nil)), message{p2p.Bulk, batch.AppendRefs(p2p.BatchOffer.Message(nil), refs)})
	}
}

// lastEpochOf prefers an epoch in which a batch of origin is valid, up to the given one.
func (a *Adversary) lastEpochOf(origin int, upTo uint64) uint64 {
	epochs := a.tip.Governance.Epochs
	for number := upTo; number < uint64(len(epochs)); number-- {
		if epochs[number].IndexOfID(origin) >= 0 {
			return number
		}
	}
	return upTo
}

func (a *Adversary) show(to []int, b *batch.Batch) {
	kind := pick(a.dice, p2p.BatchPush, p2p.BatchPush, p2p.BatchPush, p2p.BatchPush, p2p.BatchReply, p2p.BatchReminder)
	matters := a.forAWhile()
	if b.Number <= a.tip.Cursors.Last(b.Origin)+2 && a.epoch().IndexOfID(b.Origin) >= 0 {
		until := a.tip.Height + 16
		matters = func() bool { return b.Number > a.tip.Cursors.Last(b.Origin) && a.tip.Height < until }
	}
	a.spread(to, message{p2p.Bulk, kind.Message(b.Bytes)}, matters)
}

func (a *Adversary) sign(draft batch.Draft, what content) *batch.Batch {
	terms := &a.tip.Governance.Epochs[min(draft.Epoch, a.epoch().Number)]
	size := pick(a.dice, 8, 8, 2000, 256<<10)
	if !a.afford(size) {
		size = 8
	}
	wrong := a.paid + 1 + a.dice.Uint64N(1000)
	switch what {
	case withdrawal:
		draft.Approval = governance.Withdrawal
	case padding:
		draft.Approval = a.noise(size)
	case paying:
		a.fill(&draft, terms, a.transfer(), a.paid, 1)
	case skipped:
		a.fill(&draft, terms, a.transfer(), wrong, 1+size/300)
	case greedy:
		t := a.transfer()
		t.Gas = terms.Params.MaxTxGas
		a.fill(&draft, terms, t, wrong, 1)
	case upload:
		code := tx.StoreCode{Sender: a.address(), Wasm: append([]byte("\x00asm\x01\x00\x00\x00"), a.noise(8)...)}
		a.fill(&draft, terms, tx.Tx{Msgs: []tx.Msg{code}, Gas: 1_000_000}, wrong, 1)
	case invalid:
		a.fill(&draft, terms, a.transfer(), a.paid, 1)
		draft.Txs[0][a.dice.IntN(len(draft.Txs[0]))] ^= 1
	}
	b := batch.Sign(a.home.Genesis.ChainID, a.home.Identity, draft)
	if len(a.forged) >= maxForged {
		clear(a.forged)
	}
	a.forged[b.BatchRef], a.recent = b, append(a.recent[max(0, len(a.recent)+1-recentBatches):], b.BatchRef)
	return b
}

func (a *Adversary) address() string { return a.cfg.Payer.Address(a.home.Genesis.Prefix) }

func (a *Adversary) transfer() tx.Tx {
	send := tx.Send{Sender: a.address(), To: a.address(), Amount: tx.Coins{tx.NewCoin(1, a.home.Genesis.Denom)}}
	return tx.Tx{Msgs: []tx.Msg{send}, Gas: 50_000}
}

// fill puts copies of a transaction into a batch, as many as fit, at the least price of those terms.
func (a *Adversary) fill(draft *batch.Draft, terms *chain.Epoch, t tx.Tx, sequence uint64, copies int) {
	g := a.home.Genesis
	t.Fee = tx.Coins{fixture.Must(tx.ParseGasPrice(terms.Params.MinGasPrice + g.Denom)).Fee(t.Gas)}
	raw := fixture.Must(t.Sign(g.ChainID, tx.Signer{Key: a.cfg.Payer, Sequence: sequence}))
	rules := fixture.Must(vm.NewEpochRules(g.ChainID, g.Prefix, g.Denom, terms))
	hints := fixture.Must(rules.Verify(fixture.Must(rules.Decode(raw))))
	copies = max(min(copies, terms.Params.MaxBatchBytes/len(raw), int(terms.Params.MaxBlockGas/8/t.Gas)), 1)
	draft.Txs, draft.Hints = slices.Repeat([][]byte{raw}, copies), slices.Repeat(hints, copies)
}

func (a *Adversary) serveForged(peer int, request []byte) {
	for _, ref := range batch.ReadRefs(codec.NewReader(request), 1<<10) {
		if b := a.forged[ref]; b != nil && (a.habits.voice != partial || !a.isVictim(peer)) {
			a.links.Send(peer, p2p.Bulk, p2p.BatchReply.Message(b.Bytes))
		}
	}
}
