package mempool

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/vm"
)

const (
	// A skipped transaction waits retryWait for its sequence and fee to fit, up to maxSkips times.
	retryWait = 30 * time.Second
	maxSkips  = 8
)

// Executed takes a stored block: its transactions, why each was skipped (nil if it ran), and this
// validator's last executed batch.
func (m *Mempool) Executed(height uint64, txs []*vm.Tx, skipped []error, cursor uint64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now, pending := time.Now(), m.usage.all
	for i, tx := range txs {
		if len(m.entries) == 0 {
			break
		}
		if e := m.entries[tx.Hash()]; e != nil && skipped[i] != nil {
			e.skipped = skipped[i]
		} else if e != nil {
			m.remove(e)
			e.reply(nil)
		}
	}
	m.notePace(pending, now)
	m.height, m.executedAt, m.lastSealed = height, now, max(m.lastSealed, cursor)
	for len(m.sealed) > 0 && m.sealed[0].number <= cursor {
		for _, e := range m.sealed[0].entries {
			if !e.gone {
				e.skips++
				m.startWaiting(e, now.Add(retryWait))
			}
		}
		m.sealed[0] = sealed{}
		m.sealed = m.sealed[1:]
		m.wake.Ring()
	}
	m.review(now)
}

// review drops the waiting entries that can never run, and queues those whose turn has come.
func (m *Mempool) review(now time.Time) {
	moved := map[address]bool{}
	for e := range m.waiting {
		for _, signer := range e.tx.Signers() {
			if _, seen := moved[signer.Address]; !seen {
				before := m.accounts[signer.Address].seen
				a, err := m.refresh(signer.Address)
				if err != nil {
					return
				}
				a.seen = a.state.Sequence
				moved[signer.Address] = a.seen != before
			}
			if renewed := now.Add(turnWait); moved[signer.Address] && renewed.After(e.deadline) {
				e.deadline = renewed
			}
		}
		if reason := m.hopeless(e); reason != nil {
			m.drop(e, reason)
		}
	}
	for e := range m.waiting {
		m.promote(e)
	}
}

func (m *Mempool) hopeless(e *entry) error {
	for _, signer := range e.tx.Signers() {
		if a := m.accounts[signer.Address]; signer.Sequence < a.state.Sequence {
			return fmt.Errorf("its sequence is used, by another transaction or in a block that this node does not keep: %w", wrongSequence(a.next, signer.Sequence))
		}
	}
	if e.skips > maxSkips || (e.skips > 0 && !m.mayRisk(m.accounts[e.payer()].size, &e.rules.Params)) {
		return fmt.Errorf("skipped %d times: %w", e.skips, cmp.Or(e.skipped, errReplaced))
	}
	return m.checkTimeout(e.tx)
}

var errNotHandedOver = errors.New("its validator left the set before it was ordered: send it again")

// Abandon drops all that is pending at a validator that has left, once its hand-over is over.
func (m *Mempool) Abandon() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, e := range m.entries {
		m.drop(e, errNotHandedOver)
	}
	m.sealed = nil
}

// expire drops the entries that have waited too long.
func (m *Mempool) expire(now time.Time) {
	for e := range m.waiting {
		if !now.After(e.deadline) {
			continue
		}
		if reason := m.obstacle(e); reason != nil {
			m.drop(e, reason)
		}
	}
}

// drop refuses e or, if it was acknowledged, records why it will not run.
func (m *Mempool) drop(e *entry, reason error) {
	if e.gone {
		return
	}
	m.remove(e)
	e.reply(reason)
	if e.batch != 0 {
		m.fail(m.cfg.Ledger.PutDropped(m.dropped.add(e.tx.Hash(), reason.Error())))
	}
}

// dropLog remembers the last ledger.MaxDropped drops.
type dropLog struct {
	byHash map[chain.Hash]ledger.Dropped
	order  []ledger.Dropped
}

func newDropLog(stored []ledger.Dropped) dropLog {
	slices.SortFunc(stored, func(a, b ledger.Dropped) int { return cmp.Compare(a.Serial, b.Serial) })
	log := dropLog{byHash: map[chain.Hash]ledger.Dropped{}, order: stored}
	for _, d := range stored {
		log.byHash[d.Hash] = d
	}
	return log
}

func (l *dropLog) add(hash chain.Hash, reason string) ledger.Dropped {
	d := ledger.Dropped{Hash: hash, Reason: reason}
	if len(l.order) > 0 {
		d.Serial = l.order[len(l.order)-1].Serial + 1
	}
	if len(l.order) == ledger.MaxDropped {
		if oldest := l.order[0]; l.byHash[oldest.Hash] == oldest {
			delete(l.byHash, oldest.Hash)
		}
		l.order = l.order[1:]
	}
	l.order, l.byHash[hash] = append(l.order, d), d
	return d
}
