package ditto

import (
	"cmp"
	"slices"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/mvba"
	"github.com/dittochain/ditto/consensus/internal/quorum"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// A fallback is the proof exchange and then the agreement on the next view's first block. It is the
// agreement's mvba.Host.
//
// Whoever enters has seen a quorum's QCs, so it holds the last or the last but one that the old view can
// ever have. A block on the last passes every predicate as it is, and a block on the other needs a
// certificate that a quorum knew no better.
type fallback struct {
	d        *ditto
	view     uint64
	sent     wire.ID // of the QC in our Proof
	proofs   quorum.Tally
	answered []bool
	share    quorum.Ballot // the last proof share, which serves all who ask about that QC
	snapshot wire.Rank     // of the high QC when the agreement started
	mvba     *mvba.Instance
}

func (d *ditto) newFallback(sent wire.ID) *fallback {
	f := &fallback{d: d, view: d.High.View + 1, sent: sent, answered: make([]bool, d.Keys.N), snapshot: d.High.Rank}
	f.mvba = mvba.New(d.Keys, f, f.view)
	return f
}

func (d *ditto) enterFallback() {
	d.fallback, d.replay = d.newFallback(d.High.ID), true
	d.fallback.Send(machine.Everyone, &wire.Message{Kind: wire.Proof, View: d.fallback.view, QC: d.High})
}

func (d *ditto) leaveFallback() {
	d.fallback = nil
	d.clearJournal()
}

func (d *ditto) onFallbackMessage(from int, m *wire.Message) {
	if (m.Kind == wire.Proof && !d.Raise(from, &m.QC)) || (m.Kind == wire.Value && !d.Offer(from, m.Block, true)) {
		return
	}
	next := d.High.View + 1
	switch {
	case m.View < next || (m.View == next && d.Decision != nil):
	case m.View == next && m.Kind == wire.Halt:
		if mvba.VerifyHalt(d.Keys, from, m) {
			d.decide(from, m)
		}
	case from >= d.Keys.N || !d.Signs:
	case m.View > next || d.fallback == nil:
		if m.Wave <= 1+mvba.Lookahead {
			d.early.Add(from, m)
		}
	default:
		d.heard[from] = next
		d.fallback.receive(from, m)
	}
}

func (f *fallback) receive(from int, m *wire.Message) {
	switch m.Kind {
	case wire.Proof:
		f.onProof(from, &m.QC)
	case wire.ProofShare:
		if m.Hash == f.sent.Hash && !f.mvba.Started() {
			f.d.Keys.Add(&f.proofs, wire.ClaimProof.About(f.sent), from, m.Share)
		}
	default:
		f.mvba.Receive(from, m)
	}
}

// onProof answers a QC that has already been taken in, and so is not above High.
func (f *fallback) onProof(from int, qc *wire.QC) {
	d := f.d
	switch {
	case qc.Less(d.High.Rank):
		d.Inform(from)
	case qc.Rank == d.High.Rank && !f.answered[from]:
		if f.answered[from] = true; f.share.ID != d.High.ID || f.share.Share == (wire.Signature{}) {
			f.share = quorum.Ballot{ID: d.High.ID, Share: d.Keys.Sign(wire.ClaimProof.About(d.High.ID))}
		}
		f.Send(from, &wire.Message{Kind: wire.ProofShare, View: f.view, Hash: d.High.Hash, Share: f.share.Share})
	}
}

func (f *fallback) act(tick bool) {
	d := f.d
	switch {
	case f.mvba.Started():
		if tick {
			f.mvba.Retry()
		}
	case !d.Ready:
	case f.sent.Less(d.High.Rank):
		f.start(wire.Signature{})
	case f.proofs.Certified:
		f.start(f.proofs.Cert)
	}
}

func (f *fallback) start(proof wire.Signature) {
	d := f.d
	b := d.Draft(wire.Rank{View: f.view, Round: d.High.Round + 1}, d.Work())
	b.Fallback, b.Rota = true, f.rota()
	f.snapshot = d.High.Rank
	f.mvba.Start(wire.Message{Kind: wire.Value, Block: b, Hash: b.Seal().Hash, Cert: proof})
}

// rota names the validators that take part in this fallback, but not one that has a wait to serve or
// that caused the timeout, unless a quorum takes them.
func (f *fallback) rota() []int {
	d := f.d
	doubt := func(validator int) uint64 {
		switch {
		case d.heard[validator] < f.view:
			return 2 + f.view - d.heard[validator]
		case validator == d.suspect.validator && d.High.Round < d.suspect.round:
			return 2
		case d.Tip.Rota.Waiting(validator, d.High.Height+1):
			return 1
		}
		return 0
	}
	rota := make([]int, d.Keys.N)
	for i := range rota {
		rota[i] = i
	}
	slices.SortStableFunc(rota, func(a, b int) int { return cmp.Compare(doubt(a), doubt(b)) })
	for len(rota) > d.Keys.Q && doubt(rota[len(rota)-1]) > 0 {
		rota = rota[:len(rota)-1]
	}
	slices.Sort(rota)
	return rota
}

// Judge implements mvba.Host. It is the paper's predicate, with all that a vote asks of a block.
func (f *fallback) Judge(from int, value *wire.Message) machine.Verdict {
	d, b := f.d, value.Block
	switch {
	case b.View != f.view || b.Parent.View+1 != f.view || b.Parent.Round+1 != b.Round:
		d.Keys.Blame(from, "a fallback block that does not follow the view before")
	case len(b.Rota) < d.Keys.Q || b.Rota[len(b.Rota)-1] >= d.Keys.N:
		d.Keys.Blame(from, "a rota that is no quorum")
	case !d.Certified(from, &b.Parent):
	case b.Parent.Less(f.snapshot) && !d.Keys.Verify(from, wire.ClaimProof.About(b.Parent.ID), value.Cert):
	default:
		return d.Judge(b)
	}
	return machine.Invalid
}

// Keep implements mvba.Host.
func (f *fallback) Keep(value *wire.Message) { f.d.Keep(value.Block) }

// Decide implements mvba.Host.
func (f *fallback) Decide(halt *wire.Message) { f.d.decide(f.d.Config.Self, halt) }

// decide ends the fallback, entered or not. From here on the Halt stands for all its messages.
func (d *ditto) decide(from int, halt *wire.Message) {
	d.Decide(from, halt)
	d.leaveFallback()
	if d.Signs {
		d.close()
		d.Post(machine.Everyone, halt.Encode())
	}
}

// voteForDecision helps to certify the decided block. No timer runs until its QC starts the view, since
// the next fallback needs a QC of that view to build on.
func (d *ditto) voteForDecision() {
	if d.Tip.Hash == d.Decision.Hash && d.latest.Less(d.Tip.Rank) {
		d.castVote(d.Tip.ID, machine.Everyone)
	}
}
