package ditto

import (
	"fmt"
	"time"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/replica"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// A view is ended for a recovering validator at most once in this many Timeouts, whoever asks.
const favourTimeouts = 10

// custody guards against signing twice when a validator's records are not its whole past: they were
// lost, or are an old copy, or a second instance has the same key.
type custody struct {
	inherited     wire.ID   // the last vote on record at the start
	first, latest wire.Rank // of the votes cast since
	superseded    string
	recovery      *recovery
	favourAt      time.Time // when a view may next be ended on request
}

// A recovery waits until the chain is past all that the validator could have signed.
//
// To sign anything in view w or in the fallback that ends it, it held a QC of view w. A quorum had
// voted in w, so any quorum of the others has an honest member with a QC of view w-1 or later. If the
// highest that they report is of view v, it therefore never saw the steady state of view v+2.
type recovery struct {
	nonce    uint64
	reported []bool
	reports  int
	until    uint64 // the view to wait for, once a quorum has reported
	askAt    time.Time
}

func (d *ditto) takeCustody() {
	d.inherited = d.Promises.Voted
	if d.Config.Recover {
		d.recovery = &recovery{nonce: uint64(d.Now.UnixNano()), reported: make([]bool, d.Keys.N)}
	}
}

func (d *ditto) castVote(id wire.ID, to int) {
	if d.latest = id.Rank; d.first == (wire.Rank{}) {
		d.first = id.Rank
	}
	d.Vote(id, to)
}

// remind shows a validator the last vote that we hold of it.
func (d *ditto) remind(peer int) {
	if ballot := &d.Ballots[peer]; ballot.ID.Height > 0 {
		d.Send(peer, &wire.Message{Kind: wire.Reminder, ID: ballot.ID, Hash: ballot.Receipt})
	}
}

func (d *ditto) onReminder(from int, m *wire.Message) {
	if !d.Signs || !d.forgotten(m.ID) || !d.Keys.Voted(m.ID, m.Hash) {
		return
	}
	d.Signs = false
	d.superseded = fmt.Sprintf("validator %d holds a vote of ours in view %d, round %d", from, m.ID.View, m.ID.Round)
	d.fallback = nil
}

// forgotten reports whether the records rule out that we voted for id.
func (d *ditto) forgotten(id wire.ID) bool {
	for _, known := range []wire.ID{d.inherited, d.Promises.Voted} {
		if id.Rank == known.Rank {
			return id != known
		}
	}
	return d.Promises.Voted.Less(id.Rank) || (d.inherited.Less(id.Rank) && id.Less(d.first))
}

func (d *ditto) recover() {
	r := d.recovery
	if r.until > 0 && d.High.View >= r.until {
		d.Promises = replica.Promises{Voted: d.High.ID, Proposed: d.High.Rank}
		d.Signs, d.recovery, d.inherited = true, nil, d.High.ID
		d.Post(machine.Everyone, (&wire.Message{Kind: wire.Hello}).Encode())
		return
	}
	if !d.Now.Before(r.askAt) {
		r.askAt = d.Now.Add(d.Config.Timeout)
		d.Post(machine.Everyone, (&wire.Message{Kind: wire.Recover, Number: r.nonce, View: r.until}).Encode())
	}
	d.WakeAt(r.askAt)
}

// onRecover reports to a recovering validator, or ends a view for it, since a calm chain never would.
func (d *ditto) onRecover(from int, m *wire.Message) {
	switch {
	case !d.Signs:
	case m.View == 0:
		d.Send(from, &wire.Message{Kind: wire.Report, Number: m.Number, QC: d.High})
	case m.View > d.High.View && !d.closed() && !d.Now.Before(d.favourAt):
		d.favourAt = d.Now.Add(favourTimeouts * d.Config.Timeout)
		d.RestartTimer() // no leader is to blame
		d.timeOut()
	}
}

func (d *ditto) onReport(from int, m *wire.Message) {
	r := d.recovery
	if r == nil || r.until > 0 || m.Number != r.nonce || r.reported[from] || !d.Raise(from, &m.QC) {
		return
	}
	r.reported[from] = true
	if r.reports++; r.reports >= d.Keys.Q {
		r.until, r.askAt = d.High.View+2, d.Now
	}
}
