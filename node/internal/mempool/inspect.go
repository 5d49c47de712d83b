package mempool

import (
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/wait"
)

// Check judges raw by the state alone, for a node that has no mempool.
func Check(cfg Config, raw []byte) (gas uint64, err error) {
	blank := &Mempool{cfg: cfg, wake: wait.NewBell(), height: cfg.Height, entries: map[chain.Hash]*entry{}, accounts: map[address]*account{}}
	return blank.Check(raw)
}

// Check says whether raw could go next after what is pending, and how much gas it asks for. It keeps nothing.
func (m *Mempool) Check(raw []byte) (gas uint64, err error) {
	rules := m.cfg.Judge.Current()
	tx, err := rules.Tx.Decode(raw)
	if err != nil {
		return 0, err
	}
	if _, err := rules.Tx.Verify(tx); err != nil {
		return tx.Gas(), err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	defer m.forgetIdleAccounts(tx)
	for _, signer := range tx.Signers() {
		// The sequence comes first, so that one that is ahead or has run gets its code too.
		a, err := m.refresh(signer.Address)
		if err == nil && a.state.Exists && signer.Sequence != a.next {
			err = wrongSequence(a.next, signer.Sequence)
		} else if err == nil {
			_, err = m.checkSigner(tx, signer)
		}
		if err != nil {
			return tx.Gas(), err
		}
	}
	if err := m.checkTimeout(tx); err != nil {
		return tx.Gas(), err
	}
	return tx.Gas(), m.checkFee(tx)
}

// PendingTxs lists up to limit pending transactions: those in flight in their order, then those that wait.
func (m *Mempool) PendingTxs(limit int) (txs [][]byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	list := func(entries []*entry) {
		for i := 0; i < len(entries) && len(txs) < limit; i++ {
			if e := entries[i]; e.inFlight {
				txs = append(txs, e.tx.Bytes())
			}
		}
	}
	for _, s := range m.sealed {
		list(s.entries)
	}
	list(m.queue)
	list(m.calls.held)
	for e := range m.waiting {
		if len(txs) == limit {
			break
		}
		txs = append(txs, e.tx.Bytes())
	}
	return txs
}
