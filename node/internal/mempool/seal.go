package mempool

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/dittochain/ditto/node/internal/batch"
)

const (
	// After a batch the sealer rests sealGap for each of its batches that has not executed, up to
	// maxSealGap. So a lone transaction leaves at once, and batches grow with the load.
	sealGap    = time.Millisecond
	maxSealGap = 25 * time.Millisecond
	// While blocks pass a batch that has waited for long, a new one will wait as long, and many small ones would
	// only cost syncs and signature checks. The sealer then rests for a share of that wait.
	backlogShare     = 16
	maxBackloggedGap = 200 * time.Millisecond

	choreInterval = 500 * time.Millisecond
)

// ErrStopped answers the clients whose transactions were not on disk when the validator stopped sealing.
var ErrStopped = errors.New("this validator has stopped taking transactions")

var errRetired = errors.New("it was skipped, and this node is no longer a validator that could try it again: send it again")

// Run seals batches until ctx ends or the disk fails.
func (m *Mempool) Run(ctx context.Context) error {
	defer m.refuseUnsealed()
	chores := time.NewTicker(choreInterval)
	defer chores.Stop()
	var mark uint64
	for {
		select {
		case <-ctx.Done():
			return nil
		case now := <-chores.C:
			if unresolved := m.chores(now); unresolved != mark {
				mark = unresolved
				if err := m.cfg.Ledger.PutUnresolved(mark); err != nil {
					return err
				}
			}
		case <-m.wake:
			rest, err := m.seal()
			if err != nil {
				return err
			}
			time.Sleep(rest)
		}
	}
}

func (m *Mempool) refuseUnsealed() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.stopped = true
	for _, e := range m.entries {
		if e.batch == 0 {
			m.drop(e, ErrStopped)
		}
	}
}

// chores ends waits that are over, and returns the first batch that a restart would have to read.
func (m *Mempool) chores(now time.Time) uint64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.expire(now); len(m.calls.held) > 0 {
		m.wake.Ring()
	}
	first := m.lastSealed + 1
	for _, e := range m.entries {
		if e.batch != 0 {
			first = min(first, e.batch)
		}
	}
	return first
}

// SealEmpty shows the others that this validator is alive, unless a batch of its own is on its way.
func (m *Mempool) SealEmpty() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.sealed) == 0 && m.note == nil {
		m.note = &note{}
		m.wake.Ring()
	}
}

// Approve seals an approval of a change of terms, unless one is on its way.
func (m *Mempool) Approve(approval []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !slices.ContainsFunc(m.sealed, func(s sealed) bool { return s.note != nil }) {
		m.note = &note{approval}
		m.wake.Ring()
	}
}

// OldestSealed returns the number of the first own batch that has not executed, or 0.
func (m *Mempool) OldestSealed() uint64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.sealed) == 0 {
		return 0
	}
	return m.sealed[0].number
}

// LastSealed returns the validator's batch counter.
func (m *Mempool) LastSealed() uint64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.lastSealed
}

// seal writes one batch, only then acknowledges and sends it, and returns how long to rest.
func (m *Mempool) seal() (time.Duration, error) {
	rules := m.cfg.Judge.Current()
	next, load, rest, err := m.takeQueued(rules)
	if next.number == 0 {
		return 0, err
	}
	draft := batch.Draft{Epoch: rules.Number, Origin: m.cfg.Origin, Number: next.number}
	if next.note != nil {
		draft.Approval, load.Bytes = next.note.approval, len(next.note.approval)
	}
	contents := &batch.Contents{Load: load}
	for _, e := range next.entries {
		draft.Txs, draft.Hints = append(draft.Txs, e.tx.Bytes()), append(draft.Hints, e.hints...)
		contents.Decoded = append(contents.Decoded, e.tx)
	}
	contents.Batch = batch.Sign(m.cfg.Judge.ChainID, m.cfg.Key, draft)
	if err := m.cfg.Ledger.Seal(contents.Batch); err != nil {
		return 0, err
	}
	m.mu.Lock()
	for _, e := range next.entries {
		e.batch = next.number
		e.reply(nil)
	}
	m.mu.Unlock()
	m.cfg.Publish(contents)
	return rest, nil
}

// reread makes a queued entry run as the other nodes will read it. What its gas buys may change with that.
func (m *Mempool) reread(e *entry, rules *batch.Rules) {
	again, err := rules.Tx.Decode(e.tx.Bytes())
	if err != nil {
		m.drop(e, err)
		return
	}
	m.count(e, -1)
	m.countInFlight(e.tx, -1)
	e.tx, e.rules = again, rules
	m.count(e, 1)
	m.countInFlight(e.tx, 1)
}

// takeQueued makes the next batch's list. Its number is 0 if there is nothing to seal.
func (m *Mempool) takeQueued(rules *batch.Rules) (next sealed, load batch.Load, rest time.Duration, _ error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.fault != nil || len(m.sealed) >= MaxSealed {
		return next, load, 0, m.fault
	}
	if next.note, m.note = m.note, nil; next.note != nil {
		m.wake.Ring()
	}
	m.release(time.Now(), &rules.Params)
	for ; len(m.queue) > 0 && next.note == nil; m.queue = m.queue[1:] {
		e := m.queue[0]
		if m.cfg.Key == nil {
			m.drop(e, errRetired)
		} else if e.rules != rules && !e.gone {
			m.reread(e, rules)
		}
		if !e.gone {
			if !load.With(e.tx).FitsBatch(&rules.Params) {
				m.wake.Ring()
				break
			}
			next.entries, load = append(next.entries, e), load.With(e.tx)
		}
		m.queue[0] = nil
	}
	if len(next.entries) == 0 && next.note == nil {
		return next, load, 0, nil
	}
	m.lastSealed++
	next.number, next.at = m.lastSealed, time.Now()
	m.sealed = append(m.sealed, next)
	if len(m.queue) == 0 {
		rest = max(min(time.Duration(len(m.sealed))*sealGap, maxSealGap), min(m.backlog()/backlogShare, maxBackloggedGap))
	}
	return next, load, rest, nil
}
