package mempool

import (
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/rpc"
	"github.com/dittochain/ditto/vm"
)

// The room for pending transactions is maxCount of them, and two blocks' gas and bytes, up to maxBytes. One
// account may fill half of it, heavy transactions half, calls three quarters, and those that wait a quarter, so that no
// flood of one kind shuts the others out.
const (
	maxCount        = 1 << 16
	maxBytes        = 16 << 20
	maxAccountCount = 4096
	maxUploads      = 16

	// In flight may be as many as ran in about the last paceSpan, and always minInFlight: more would wait longer
	// and add no throughput. That minimum is more than one account and the heavy ones can take together.
	paceSpan    = 2500 * time.Millisecond
	minInFlight = maxAccountCount + 512

	// MaxSealed bounds a validator's own batches that have not executed.
	MaxSealed = 1024

	heavyGas   = 2_000_000
	heavyBytes = 64 << 10
)

// size measures some transactions.
type size struct {
	count, bytes, uploads int
	gas, work             int64 // the latter of calls alone
}

// add adds tx once for a sign of 1, and takes it away for -1.
func (s *size) add(tx *vm.Tx, sign int) {
	s.count += sign
	s.bytes += sign * len(tx.Bytes())
	s.uploads += sign * tx.Uploads()
	s.gas += int64(sign) * int64(tx.Gas())
	s.work += int64(sign) * int64(callWork(tx))
}

func callWork(tx *vm.Tx) uint64 {
	if tx.CallsContracts() {
		return tx.Work()
	}
	return 0
}

func (s size) with(tx *vm.Tx) size {
	s.add(tx, 1)
	return s
}

// takes reports whether tx fits beside s in one of so many parts of the room.
func (m *Mempool) takes(s size, tx *vm.Tx, parts int, params *chain.Params) bool {
	s = s.with(tx)
	return s.count == 1 || (s.count <= maxCount/parts && s.bytes <= roomBytes(params)/parts && s.gas <= roomGas(params)/int64(parts) &&
		(!tx.CallsContracts() || s.work <= m.roomWork(params)/int64(parts)))
}

// roomWork lets calls buy more work than the room has gas, while they run fast.
func (m *Mempool) roomWork(params *chain.Params) int64 {
	return min(max(int64(2*m.calls.ran), roomGas(params)), 4*roomGas(params))
}

func roomBytes(params *chain.Params) int { return min(2*params.MaxBlockBytes, maxBytes) }
func roomGas(params *chain.Params) int64 { return 2 * int64(params.MaxBlockGas) }

type usage struct {
	all, heavy, waiting size
	joint               size // in flight, with several signers
}

func isHeavy(tx *vm.Tx) bool { return tx.Gas() > heavyGas || len(tx.Bytes()) > heavyBytes }

var errCongested = fmt.Errorf("%w: transactions come faster than the chain runs them", rpc.ErrBusy)

// Busy refuses a transaction while enough are in flight, unless it is pending already.
func (m *Mempool) Busy(hash chain.Hash) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.congested() && m.entries[hash] == nil {
		return errCongested
	}
	return nil
}

// congested needs a block that has passed an own batch: a chain that stands still may only be waiting.
func (m *Mempool) congested() bool {
	return m.backlog() > 0 && m.usage.all.count-m.usage.waiting.count-m.calls.count >= max(minInFlight, m.recentlyRun)
}

// notePace takes what was pending before a block. What ran earlier fades.
func (m *Mempool) notePace(before size, now time.Time) {
	m.recentlyRun = int(fade(now.Sub(m.executedAt), paceSpan)*float64(m.recentlyRun)) + before.count - m.usage.all.count
	m.calls.ran = float64(m.recentWork(now)) + float64(before.work-m.usage.all.work)
}

// backlog returns how long the oldest own batch had waited when the last block passed it. On a chain that stands
// still it does not grow.
func (m *Mempool) backlog() time.Duration {
	if len(m.sealed) == 0 || m.executedAt.Before(m.sealed[0].at) {
		return 0
	}
	return m.executedAt.Sub(m.sealed[0].at)
}

func (m *Mempool) checkRoom(tx *vm.Tx, waits bool, params *chain.Params) error {
	var own size
	if payer := m.accounts[tx.Payer().Address]; payer != nil {
		own = payer.size
	}
	var full string
	switch {
	case !m.takes(m.usage.all, tx, 1, params) || len(m.sealed) >= MaxSealed:
		full = "too many transactions are pending"
	case tx.CallsContracts() && m.usage.all.gas > roomGas(params)/4*3:
		full = "too many calls of contracts are pending"
	case !m.takes(own, tx, 2, params) || own.count >= maxAccountCount:
		full = "this account has too many transactions pending"
	case !m.mayRisk(own.with(tx), params):
		full = "so many transactions were skipped here that each account may have little pending"
	case isHeavy(tx) && !m.takes(m.usage.heavy, tx, 2, params):
		full = "too many large transactions are pending"
	case tx.Uploads() > 0 && m.usage.all.uploads >= maxUploads:
		full = "too many uploads are pending"
	case waits && !m.takes(m.usage.waiting, tx, 4, params):
		full = "too many transactions wait for earlier sequences"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", rpc.ErrBusy, full)
}
