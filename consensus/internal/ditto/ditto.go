// Package ditto holds the rules of Ditto: the steady state, its timeouts, and the fallback that
// starts each new view. docs/consensus.md gives the protocol and why it is safe.
//
// The current view is always that of the high QC, and the current round the one after it. The
// fallback that ends view v is named by the view that it starts, v+1.
package ditto

import (
	"time"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/mvba"
	"github.com/dittochain/ditto/consensus/internal/replica"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// commitDepth is the length of the certified chain that commits a block.
const commitDepth = 2

type ditto struct {
	*replica.Replica

	timeouts   []bool // who has timed out in this view
	timedOut   int    // how many
	timedOutAt time.Time
	suspect    suspect
	refused    wire.Rank // the last proposal that was found invalid
	heard      []uint64  // the last fallback in which each validator was heard from

	fallback *fallback // from a quorum of timeouts until the decision
	early    mvba.Backlog
	replay   bool // something in early may be due
	journal  journal
	repeater replica.Repeater

	custody
}

// New returns a machine that runs Ditto.
func New(cfg machine.Config, now time.Time) (machine.Machine, error) {
	d := new(ditto)
	var err error
	if d.Replica, err = replica.New(cfg, now, d, commitDepth); err != nil {
		return nil, err
	}
	n := cfg.Validators
	d.timeouts, d.heard, d.early = make([]bool, n), make([]uint64, n), mvba.NewBacklog(n)
	d.takeCustody()
	if cfg.Self >= 0 {
		if err := d.restore(); err != nil {
			return nil, err
		}
	}
	d.Start()
	return d.Replica, nil
}

// Handle implements replica.Protocol.
func (d *ditto) Handle(from int, m *wire.Message) {
	switch {
	case m.Kind == wire.Proposal:
		d.Offer(from, m.Block, false)
	case m.Kind == wire.Timeout:
		d.onTimeout(from, m)
	case m.Kind.InFallback():
		d.onFallbackMessage(from, m)
	case m.Kind == wire.Reminder:
		d.onReminder(from, m)
	case m.Kind == wire.Recover:
		d.onRecover(from, m)
	case m.Kind == wire.Report:
		d.onReport(from, m)
	default:
		d.Keys.Blame(from, "a message of another protocol")
	}
}

// Raised implements replica.Protocol. Any QC of a later view shows that its fallback has decided.
func (d *ditto) Raised(old wire.Rank) {
	if old.View < d.High.View {
		clear(d.timeouts)
		d.timedOut, d.suspect, d.replay = 0, suspect{}, true
		d.leaveFallback()
	}
}

// Final implements replica.Protocol. A certified fallback block was decided. Any other certified
// block is in the round after its parent's and in the same view, which commits the parent.
func (d *ditto) Final(certified []*wire.Block) int {
	if certified[len(certified)-1].Fallback {
		return len(certified)
	}
	return len(certified) - 1
}

// Act implements replica.Protocol.
func (d *ditto) Act(tick bool) {
	if d.recovery != nil {
		d.recover()
	}
	for d.replay {
		d.replay = false
		d.early.Drain(d.onFallbackMessage)
	}
	switch {
	case !d.Signs:
		return
	case d.Decision != nil:
		d.voteForDecision()
	case d.fallback != nil:
		d.fallback.act(tick)
	case d.Ready:
		d.runRound(tick)
	}
	if d.closed() && d.Due(&d.repeater) {
		d.repeat(machine.Everyone)
	}
}

// Resend implements replica.Protocol.
func (d *ditto) Resend(peer int) {
	d.remind(peer)
	if d.Signs {
		d.repeat(peer)
	}
}

// repeat makes up for lost messages. The timeout also draws an answer from those who have moved on.
func (d *ditto) repeat(to int) {
	if d.closed() {
		d.Post(to, (&wire.Message{Kind: wire.Timeout, QC: d.High}).Encode())
	}
	if d.Decision != nil && to == machine.Everyone {
		d.Post(to, d.Decision.Encode())
	}
	d.repeatJournal(to)
	d.Repeat(to)
}

// Describe implements replica.Protocol.
func (d *ditto) Describe(status *machine.Status) {
	status.Buffered += d.early.Len() + len(d.journal.entries)
	if d.fallback != nil {
		status.Buffered += d.fallback.mvba.Buffered()
	}
	if status.InFallback = d.fallback != nil || d.Decision != nil; status.InFallback {
		status.View++
	} else if d.Ready {
		status.Leader = d.Leader(status.Round)
	}
	status.Recovering, status.Superseded = d.recovery != nil, d.superseded
}
