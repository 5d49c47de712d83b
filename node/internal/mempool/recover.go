package mempool

import (
	"errors"
	"time"

	"github.com/dittochain/ditto/node/internal/batch"
)

// recover rebuilds the pending transactions from the validator's own batches.
func (m *Mempool) recover() error {
	drops, dropsErr := m.cfg.Ledger.AllDropped()
	counter, counterErr := m.cfg.Ledger.LastSealed()
	first, firstErr := m.cfg.Ledger.Unresolved()
	if err := errors.Join(dropsErr, counterErr, firstErr); err != nil {
		return err
	}
	m.dropped, m.lastSealed = newDropLog(drops), max(counter, m.cfg.Cursor)
	// A crash may have taken the state back behind the mark.
	if err := m.cfg.Ledger.EachBatch(m.cfg.Origin, min(first, m.cfg.Cursor+1), m.recoverBatch); err != nil {
		return err
	}
	m.review(time.Now())
	return m.fault
}

func (m *Mempool) recoverBatch(b *batch.Batch) error {
	if b.Number > m.lastSealed {
		return nil // it came from a peer
	}
	contents, err := m.cfg.Judge.Open(b)
	if err != nil {
		return err
	}
	own, hints := sealed{number: b.Number, at: time.Now()}, b.Hints
	for _, tx := range contents.Decoded {
		e := &entry{tx: tx, hints: hints[:tx.Signatures()], rules: m.cfg.Judge.Rules(b.Epoch), answered: make(chan struct{})}
		hints = hints[len(e.hints):]
		executed, err := m.cfg.HasExecuted(tx.Hash())
		if err != nil {
			return err
		}
		if _, dropped := m.dropped.byHash[tx.Hash()]; executed || (dropped && b.Number <= m.cfg.Cursor) {
			continue
		}
		if earlier := m.entries[tx.Hash()]; earlier != nil {
			m.remove(earlier)
		}
		e.batch = b.Number
		e.reply(nil)
		m.insert(e, time.Now().Add(retryWait))
		if b.Number > m.cfg.Cursor {
			m.stopWaiting(e)
			m.launch(e)
			own.entries = append(own.entries, e)
		}
	}
	if b.Number > m.cfg.Cursor {
		m.sealed = append(m.sealed, own)
	}
	return nil
}
