package wasm

import (
	"crypto/sha256"
	"errors"
	"sync/atomic"
	"time"

	"github.com/dittochain/ditto/vm/internal/wasm/diskcache"
)

// Purpose says whom a call serves. Each purpose loads code in a lane of its own, so that clients, who pay
// nothing, never hold up a block.
type Purpose uint8

// The purposes.
const (
	ForBlock Purpose = iota
	ForQuery         // a client's query or simulation, of code that the chain has
	ForDraft         // code that only a simulation has stored
	purposes
)

// Slots bound the contracts that are compiled at once, and so the compiler's memory. A queue counts the
// callers that hold a slot or wait for one.
const (
	blockSlots  = 2
	clientSlots = 1
	queryQueue  = 64
	draftQueue  = 4

	draftCodeBytes = 128 << 20
	draftPoolBytes = 32 << 20
)

// ErrBusy, within a Fatal, turns a client away. A call for a block never gets it.
var ErrBusy = errors.New("too many requests are waiting for contracts to load; try again")

// A lane loads code into a cache.
type lane struct {
	cache *cache
	disk  *diskcache.Cache // nil if there is none
	slots chan struct{}
	queue int64 // 0 for no bound
	rests bool  // a slot stays taken as long again as it was used

	queued atomic.Int64
}

// newLanes keeps drafts apart, where they evict nothing of the chain's and take half a core at most.
func newLanes(chain *cache, disk *diskcache.Cache) [purposes]*lane {
	return [purposes]*lane{
		ForBlock: {cache: chain, disk: disk, slots: make(chan struct{}, blockSlots)},
		ForQuery: {cache: chain, disk: disk, slots: make(chan struct{}, clientSlots), queue: queryQueue},
		ForDraft: {cache: newCache(draftCodeBytes, draftPoolBytes), slots: make(chan struct{}, clientSlots), queue: draftQueue, rests: true},
	}
}

// acquire returns the loaded entry for a checksum, and an idle instance if it has one.
func (l *lane) acquire(checksum [32]byte, source func() ([]byte, error), config Config) (*entry, *instance, error) {
	entry, in := l.cache.find(checksum)
	if entry == nil {
		var err error
		if entry, err = l.load(checksum, source, config); err != nil {
			return nil, nil, err
		}
	}
	if <-entry.loaded; entry.err != nil {
		l.cache.release(entry, nil)
		return nil, nil, entry.err
	}
	return entry, in, nil
}

// load takes a slot before it adds the entry, so that whoever finds the entry waits for no lane's queue.
func (l *lane) load(checksum [32]byte, source func() ([]byte, error), config Config) (*entry, error) {
	defer l.queued.Add(-1)
	if queued := l.queued.Add(1); l.queue > 0 && queued > l.queue {
		return nil, ErrBusy
	}
	l.slots <- struct{}{}
	defer l.freeSlot(time.Now())
	// The code is fetched first, so that callers who wait for the load share no failure of this one's.
	code, err := source()
	if err != nil {
		return nil, err
	}
	if sha256.Sum256(code) != checksum {
		return nil, errors.New("the stored code does not match its checksum")
	}
	return l.cache.add(checksum, func() (*contract, error) { return loadContract(code, config, l.disk) })
}

func (l *lane) freeSlot(taken time.Time) {
	if l.rests {
		time.AfterFunc(time.Since(taken), func() { <-l.slots })
	} else {
		<-l.slots
	}
}
