package ditto

import (
	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/replica"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// A suspect is the leader that was being waited for at a timeout.
type suspect struct {
	validator int
	round     uint64 // zero for none. A QC of this round clears it
}

// closed reports whether this validator has timed out in the current view.
func (d *ditto) closed() bool { return d.Promises.Closed > d.High.View }

// runRound plays the current round of the steady state. A validator that has timed out alone no longer
// votes, but it still leads, or its turns would cost everyone a timeout.
func (d *ditto) runRound(tick bool) {
	if d.Config.VABA {
		if !d.closed() && (d.backOffDue() || d.Reached(d.Now.Add(d.Config.IdleInterval-d.Waited()))) {
			d.timeOut()
		}
		return
	}
	round := d.High.Next()
	proposal := d.Proposal(round)
	if proposal != nil && d.mayVote(proposal) {
		d.vote(proposal)
	}
	backingOff := d.High.ID == d.Tip.ID && d.Tip.BackingOff()
	if !d.closed() && ((backingOff && d.backOffDue()) || d.Expired(proposal, tick)) {
		d.timeOut()
	}
	if !backingOff || !d.closed() {
		d.Lead(round, nil)
	}
}

// backOffDue reports whether to start the next of several fallbacks. Without work there is no hurry,
// and the steady state may as well have its chance.
func (d *ditto) backOffDue() bool {
	return d.Reached(d.timedOutAt.Add(d.Config.FallbackInterval)) && len(d.Work()) > 0
}

// mayVote holds the safety rules for the leader's block of the current round.
func (d *ditto) mayVote(b *wire.Block) bool {
	return !d.closed() &&
		d.Promises.Voted.Less(b.Rank) &&
		b.Parent.View == b.View && // or a QC that was hidden from the fallback could undo its decision
		b.Parent.Round+1 == b.Round
}

func (d *ditto) vote(b *wire.Block) {
	if d.refused == b.Rank {
		return
	}
	verdict := machine.Invalid
	if d.Certified(b.Proposer, &b.Parent) {
		verdict = d.Judge(b)
	}
	switch verdict {
	case machine.Valid:
		d.Keep(b)
		d.castVote(b.ID, d.Leader(b.Round+1))
	case machine.Invalid:
		d.refused = b.Rank
	}
}

// timeOut gives up the current view. The QC that it sends is at least the parent of any block that this
// validator voted for, which is what lets the fallback keep all that may have been committed.
func (d *ditto) timeOut() {
	if d.Ready && d.Waited() >= d.Config.Timeout/2 && !d.Config.VABA {
		round := d.High.Round + 1
		if d.Promises.Voted.Rank == d.High.Next() {
			round++
		}
		d.suspect = suspect{d.Leader(round), round}
	}
	d.close()
	d.Send(machine.Everyone, &wire.Message{Kind: wire.Timeout, QC: d.High})
}

func (d *ditto) close() {
	if !d.closed() {
		d.Promises.Closed, d.timedOutAt, d.repeater = d.High.View+1, d.Now, replica.Repeater{}
	}
}

// onTimeout counts a timeout for the view of its QC. Links are authenticated and timeouts are never
// passed on, so they need no signature.
func (d *ditto) onTimeout(from int, m *wire.Message) {
	if !d.Raise(from, &m.QC) {
		return
	}
	if from != d.Config.Self && (m.QC.Less(d.High.Rank) || d.Decision != nil) {
		d.Inform(from)
	}
	if !d.Signs || m.QC.View != d.High.View || d.timeouts[from] {
		return
	}
	d.timeouts[from], d.heard[from] = true, d.High.View+1
	if d.timedOut++; d.timedOut > d.Keys.F && !d.closed() {
		d.timeOut()
	}
	if d.timedOut >= d.Keys.Q && d.fallback == nil && d.Decision == nil {
		d.enterFallback()
	}
}
