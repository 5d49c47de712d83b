// Package mempool admits the transactions that clients bring to this validator, seals them into
// batches and follows each one to its fate.
//
// A transaction is acknowledged once its batch is on disk. From then on it executes, or it is dropped
// with a reason that Fate gives, also across restarts.
package mempool

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"sync"
	"time"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/rpc"
	"github.com/dittochain/ditto/vm"
)

// State is the executed chain.
type State interface {
	Account(address [20]byte) (vm.Account, error)
	CheckGranter(tx *vm.Tx, onAllowance, onBalance uint256.Int) error
	Prepare(tx *vm.Tx)
}

// Config is what a Mempool works with.
type Config struct {
	Origin int                // this validator's ID
	Key    ed25519.PrivateKey // nil if it may seal no more, and only follows what it has sealed
	Judge  *batch.Judge
	Ledger *ledger.Ledger
	State  State

	Height uint64 // the last executed one
	Cursor uint64 // this validator's last executed batch

	HasExecuted func(tx chain.Hash) (bool, error)
	Publish     func(*batch.Contents)
}

// Mempool is safe for concurrent use.
type Mempool struct {
	cfg  Config
	wake wait.Bell // for the sealer

	mu       sync.Mutex
	entries  map[chain.Hash]*entry
	accounts map[address]*account
	granters map[string]*granter // by address, which may be a contract's
	waiting  map[*entry]struct{}
	queue    []*entry // to be sealed, in order
	calls    calls
	sealed   []sealed // own batches that have not executed, in order
	usage    usage
	dropped  dropLog
	fault    error // of the disk

	height      uint64
	executedAt  time.Time // of that height
	recentlyRun int
	halvings    uint // of each account's room
	lastSealed  uint64
	note        *note // to be sealed in a batch of its own
	stopped     bool
}

// entry is a pending transaction. It is either in flight, which is held, queued or sealed, or it waits for
// its sequence or its fee.
type entry struct {
	tx    *vm.Tx
	hints []byte
	rules *batch.Rules // that it was found valid under

	inFlight bool
	held     bool
	heldAt   uint64 // the height at which it was last found fit to run
	released uint64 // its share of calls.released
	gone     bool
	deadline time.Time // of its wait
	batch    uint64    // the last batch that holds it, or 0 until it is acknowledged
	skips    int
	skipped  error // why it was last skipped

	answered chan struct{} // closed once answer is set
	answer   error
}

// note is a batch without transactions.
type note struct{ approval []byte }

type sealed struct {
	number  uint64
	at      time.Time // of the restart, if it was before one
	entries []*entry
	note    *note
}

// Open returns a mempool with every acknowledged transaction whose fate is still open.
func Open(cfg Config) (*Mempool, error) {
	m := &Mempool{
		cfg: cfg, wake: wait.NewBell(), height: cfg.Height,
		entries: map[chain.Hash]*entry{}, accounts: map[address]*account{}, granters: map[string]*granter{}, waiting: map[*entry]struct{}{},
	}
	if err := m.recover(); err != nil {
		return nil, err
	}
	return m, nil
}

// Submit is Offer and Wait in one.
func (m *Mempool) Submit(ctx context.Context, raw []byte) error { return m.Offer(raw).Wait(ctx) }

// Ticket is the claim to an offered transaction's answer.
type Ticket struct {
	entry   *entry
	repeat  bool
	refusal error
}

// Offer admits raw or refuses it, without waiting for its turn or the disk.
func (m *Mempool) Offer(raw []byte) (t Ticket) {
	if t.entry, t.repeat = m.lookUp(sha256.Sum256(raw)); t.repeat {
		return t
	}
	if t.entry, t.refusal = m.examine(raw); t.refusal == nil {
		t.entry, t.repeat, t.refusal = m.admit(t.entry, time.Now())
	}
	return t
}

// Wait returns nil once the transaction is on disk. If ctx ends first, the transaction may still run.
func (t Ticket) Wait(ctx context.Context) error {
	if t.refusal != nil {
		return t.refusal
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-t.entry.answered:
	}
	if t.repeat && t.entry.answer == nil {
		return rpc.ErrDuplicate
	}
	return t.entry.answer
}

func (m *Mempool) lookUp(hash chain.Hash) (*entry, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	e, found := m.entries[hash]
	return e, found
}

// examine makes the checks that need no state. Signatures come last, so that refusing is cheap
// under overload.
func (m *Mempool) examine(raw []byte) (*entry, error) {
	m.mu.Lock()
	congested := m.congested()
	m.mu.Unlock()
	if congested {
		return nil, errCongested
	}
	rules := m.cfg.Judge.Current()
	tx, err := rules.Tx.Decode(raw)
	if err != nil {
		return nil, err
	}
	m.mu.Lock()
	err = m.checkRoom(tx, false, &rules.Params)
	m.mu.Unlock()
	if err != nil {
		return nil, err
	}
	hints, err := rules.Tx.Verify(tx)
	if err != nil {
		return nil, err
	}
	return &entry{tx: tx, hints: hints, rules: rules, answered: make(chan struct{})}, nil
}

// Pending returns how many transactions are pending here, and their size.
func (m *Mempool) Pending() (count, bytes int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.usage.all.count, m.usage.all.bytes
}

// Fate says whether a transaction that has not executed is pending here, or why it was dropped.
func (m *Mempool) Fate(hash chain.Hash) rpc.Fate {
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, pending := m.entries[hash]; pending {
		return rpc.Fate{Pending: true}
	}
	return rpc.Fate{Dropped: m.dropped.byHash[hash].Reason}
}

// reply answers those who wait for e, the first time alone.
func (e *entry) reply(answer error) {
	select {
	case <-e.answered:
	default:
		e.answer = answer
		close(e.answered)
	}
}

// fail notes a fault of the disk, which ends Run.
func (m *Mempool) fail(err error) {
	if err != nil {
		m.fault = errors.Join(m.fault, err)
		m.wake.Ring()
	}
}
