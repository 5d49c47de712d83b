package mempool

import (
	"math"
	"time"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/chain"
)

// An origin's batches run in order, so whatever is sealed behind slow contracts waits for them. Calls are therefore
// held back unsealed while as much is on its way as ran in about the last paceSpan, and other transactions pass them.
// A shorter span, or a floor below half a block, would make a busy chain's blocks smaller, and each transaction dearer.
const (
	// maxHold ends the hold while no block comes, so that clients get their answers from a chain that stands still.
	// The slowest block takes less.
	maxHold = 10 * time.Second
)

// calls is the state of that hold.
type calls struct {
	held     []*entry // in order
	count    int      // of those that are still held
	released uint64   // the work of those that are queued or sealed
	ran      float64  // the work of those that have run, fading over paceSpan from executedAt
}

func fade(since time.Duration, span time.Duration) float64 {
	return math.Exp(-since.Seconds() / span.Seconds())
}

// recentWork returns the work of this validator's calls that ran in about the last paceSpan.
func (m *Mempool) recentWork(now time.Time) uint64 {
	return uint64(m.calls.ran * fade(now.Sub(m.executedAt), paceSpan))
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
	m.calls.held, e.heldAt = append(m.calls.held, e), m.height
	m.setHeld(e, true)
}

func (m *Mempool) setHeld(e *entry, held bool) {
	if e.held == held {
		return
	}
	step := -1
	if e.held = held; held {
		step = 1
	}
	m.calls.count += step
	for _, signer := range e.tx.Signers() {
		m.accounts[signer.Address].held += step
	}
}

// release queues the held entries for which there is time.
func (m *Mempool) release(now time.Time, params *chain.Params) {
	c := &m.calls
	window := min(max(m.recentWork(now), params.MaxBlockGas/2), params.MaxBlockGas)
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
		if !m.stillFits(e) {
			m.startWaiting(e, now.Add(e.patience()))
			continue
		}
		m.setHeld(e, false)
		e.released, c.released = work, c.released+work
		m.queue = append(m.queue, e)
	}
}

// stillFits reports whether a held entry would run, as far as the state shows. One that is skipped adds to this
// validator's debt, and its sender has had the whole hold to see to that.
func (m *Mempool) stillFits(e *entry) bool {
	changed := e.heldAt != m.height
	for _, signer := range e.tx.Signers() {
		a := m.accounts[signer.Address]
		if before := a.entries[signer.Sequence-1]; before != nil && (before.held || !before.inFlight) {
			return false // it was skipped, or has gone back to wait
		}
		changed = changed || a.stale
	}
	if m.checkTimeout(e.tx) != nil || m.mayExpire(e.tx) {
		return false
	}
	if !changed {
		return true
	}
	for _, signer := range e.tx.Signers() {
		if a, err := m.refresh(signer.Address); err != nil || signer.Sequence < a.state.Sequence || signer.Sequence >= a.next {
			return false
		}
	}
	if e.tx.Granter() != nil {
		return m.cfg.State.CheckGranter(e.tx, uint256.Int{}, uint256.Int{}) == nil
	}
	payer := m.accounts[e.payer()]
	return !payer.state.Balance.Lt(&payer.fees)
}

// patience is how long e may wait. Its client waits with it unless it was acknowledged.
func (e *entry) patience() time.Duration {
	if e.batch == 0 {
		return turnWait
	}
	return retryWait
}

// leaveHold is for an entry that is no longer in flight.
func (m *Mempool) leaveHold(e *entry) {
	m.setHeld(e, false)
	if m.calls.released, e.released = m.calls.released-e.released, 0; len(m.calls.held) > 0 {
		m.wake.Ring()
	}
}
