package mempool

import (
	"math"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
)

// An origin's batches run in order, so whatever is sealed behind slow contracts waits for them. Calls are therefore
// held back unsealed while about a second's worth is on its way, and other transactions pass them.
const (
	holdSpan = time.Second
	// maxHold ends the hold while no block comes, so that clients get their answers from a chain that stands still.
	maxHold = 5 * time.Second
)

// calls is the state of that hold.
type calls struct {
	held     []*entry // in order
	released uint64   // the work of those that are queued or sealed
	ran      float64  // the work of those that have run, fading over holdSpan from executedAt
}

func fade(since time.Duration, span time.Duration) float64 {
	return math.Exp(-since.Seconds() / span.Seconds())
}

// recentWork returns about a second's worth of this validator's calls, at the pace at which they have lately run.
func (m *Mempool) recentWork(now time.Time) uint64 {
	return uint64(m.calls.ran * fade(now.Sub(m.executedAt), holdSpan))
}

// enqueue puts e on its way to a batch, behind whatever its signers have held.
func (m *Mempool) enqueue(e *entry) {
	held := e.tx.CallsContracts()
	for _, signer := range e.tx.Signers() {
		held = held || m.accounts[signer.Address].held > 0
	}
	if !held {
		m.queue = append(m.queue, e)
		return
	}
	m.calls.held = append(m.calls.held, e)
	m.setHeld(e, true)
}

func (m *Mempool) setHeld(e *entry, held bool) {
	if e.held == held {
		return
	}
	e.held = held
	for _, signer := range e.tx.Signers() {
		if a := m.accounts[signer.Address]; held {
			a.held++
		} else {
			a.held--
		}
	}
}

// release queues the held entries for which there is time.
func (m *Mempool) release(now time.Time, params *chain.Params) {
	c := &m.calls
	window := min(max(m.recentWork(now), params.MaxBlockGas/8), 2*params.MaxBlockGas)
	if len(m.sealed) > 0 && min(now.Sub(m.executedAt), now.Sub(m.sealed[0].at)) > maxHold {
		window = math.MaxUint64
	}
	for ; len(c.held) > 0; c.held[0], c.held = nil, c.held[1:] {
		e := c.held[0]
		if !e.held {
			continue
		}
		work := callWork(e.tx)
		if work > 0 && c.released > 0 && c.released+work > window {
			return
		}
		m.setHeld(e, false)
		e.released, c.released = work, c.released+work
		m.queue = append(m.queue, e)
	}
}

// leaveHold is for an entry that is no longer in flight.
func (m *Mempool) leaveHold(e *entry) {
	m.setHeld(e, false)
	if m.calls.released, e.released = m.calls.released-e.released, 0; len(m.calls.held) > 0 {
		m.wake.Ring()
	}
}
