package forward

import (
	"cmp"
	"crypto/sha256"
	"slices"
	"strings"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/rpc"
)

const (
	// A transaction that has not run after patience goes to another validator, up to maxTries times.
	patience = 10 * time.Second
	maxTries = 8

	outboxBytes = 32 << 20
	entryBytes  = 256     // that each counts for beyond its own
	dropMemory  = 1 << 16 // reasons
)

// Outbox holds the forwarded transactions that have not run. It outlasts an epoch, but not the process.
type Outbox struct {
	mu      sync.Mutex
	pending map[chain.Hash]*forwarded
	bytes   int
	serial  uint64
	dropped *lru.Cache[chain.Hash, string]
}

type forwarded struct {
	hash    chain.Hash
	tx      []byte
	serial  uint64
	peer    int
	due     time.Time
	tries   int
	refused bool // at the last of those
}

// NewOutbox returns an empty Outbox.
func NewOutbox() *Outbox {
	dropped, _ := lru.New[chain.Hash, string](dropMemory) // fails only for a size below 1
	return &Outbox{pending: map[chain.Hash]*forwarded{}, dropped: dropped}
}

func (o *Outbox) full() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.bytes >= outboxBytes
}

// Empty reports whether no transaction is awaited.
func (o *Outbox) Empty() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return len(o.pending) == 0
}

func (o *Outbox) add(tx []byte, peer int) {
	hash := chain.Hash(sha256.Sum256(tx))
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.dropped.Remove(hash); o.pending[hash] == nil {
		o.serial, o.bytes = o.serial+1, o.bytes+len(tx)+entryBytes
		o.pending[hash] = &forwarded{hash: hash, tx: tx, serial: o.serial, peer: peer, due: time.Now().Add(patience)}
	}
}

func (o *Outbox) resent(hash chain.Hash, peer int, refused bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if f := o.pending[hash]; f != nil {
		f.peer, f.due, f.tries, f.refused = peer, time.Now().Add(patience), f.tries+1, refused
	}
}

// doubt takes a validator's word that it has dropped a transaction as one refusal, and makes that overdue. So are
// the earlier ones there, which it may depend on.
func (o *Outbox) doubt(hash chain.Hash, peer int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	doubted := o.pending[hash]
	if doubted == nil || doubted.peer != peer || doubted.due.IsZero() {
		return
	}
	doubted.refused = true
	for _, f := range o.pending {
		if f.peer == peer && f.serial <= doubted.serial {
			f.due = time.Time{}
		}
	}
}

// Forget is for a transaction that has run.
func (o *Outbox) Forget(hash chain.Hash) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if f := o.pending[hash]; f != nil {
		o.bytes -= len(f.tx) + entryBytes
		delete(o.pending, hash)
	}
}

func (o *Outbox) drop(hash chain.Hash, reason string) {
	const keptBytes = 512 // of what a peer said
	o.dropped.Add(hash, strings.Clone(reason[:min(len(reason), keptBytes)]))
	o.Forget(hash)
}

func (o *Outbox) fate(hash chain.Hash) (peer int, _ rpc.Fate) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if f := o.pending[hash]; f != nil {
		return f.peer, rpc.Fate{Pending: true}
	}
	reason, _ := o.dropped.Get(hash)
	return 0, rpc.Fate{Dropped: reason}
}

// overdue returns copies, in the order in which they came.
func (o *Outbox) overdue() (late []forwarded) {
	o.mu.Lock()
	defer o.mu.Unlock()
	now := time.Now()
	for _, f := range o.pending {
		if now.After(f.due) {
			late = append(late, *f)
		}
	}
	slices.SortFunc(late, func(a, b forwarded) int { return cmp.Compare(a.serial, b.serial) })
	return late
}
