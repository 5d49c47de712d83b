package wasm

import (
	"container/list"
	"sync"
)

// maxIdle bounds one contract's idle instances: enough for nested queries beside parallel workers.
const maxIdle = 32

// An entry is a contract that is loaded, or being loaded.
type entry struct {
	checksum [32]byte
	loaded   chan struct{} // closed once contract or err is set
	contract *contract
	err      error

	// The cache's lock guards the rest.
	place *list.Element // nil once evicted; the last user then closes the contract
	users int
	bytes int
	idle  []*instance
}

// cache keeps contracts and their idle instances, each within a budget of bytes. It prefers the warm ones,
// whose load nobody would pay for, and then those that were used last.
type cache struct {
	mu                 sync.Mutex
	entries            map[[32]byte]*entry // nil once closed
	order              list.List           // of *entry, the latest first
	warm               map[[32]byte]bool
	codeLeft, poolLeft int
}

func newCache(codeBytes, poolBytes int) *cache {
	return &cache{entries: map[[32]byte]*entry{}, codeLeft: codeBytes, poolLeft: poolBytes}
}

// find returns an entry, which the caller must release, and one of its idle instances. Either may be nil.
func (c *cache) find(checksum [32]byte) (*entry, *instance) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e := c.entries[checksum]
	if e == nil {
		return nil, nil
	}
	e.users++
	c.order.MoveToFront(e.place)
	return e, c.takeIdle(e)
}

// add returns an entry, which the caller must release. It calls load, unless another caller came first.
func (c *cache) add(checksum [32]byte, load func() (*contract, error)) (*entry, error) {
	e, first := c.reserve(checksum)
	if e == nil {
		return nil, errClosed
	}
	if !first {
		return e, nil
	}
	defer close(e.loaded)
	e.contract, e.err = load()
	c.mu.Lock()
	defer c.mu.Unlock()
	if e.err != nil {
		c.evict(e)
	} else if e.place != nil {
		e.bytes = e.contract.footprint
		c.codeLeft -= e.bytes
		c.order.MoveToFront(e.place)
		for c.codeLeft < 0 && c.order.Len() > 1 {
			c.evict(c.leastWanted(func(other *entry) bool { return other != e }))
		}
	}
	return e, nil
}

// leastWanted chooses among the eligible entries, of which there must be one.
func (c *cache) leastWanted(eligible func(*entry) bool) (choice *entry) {
	for place := c.order.Back(); place != nil; place = place.Prev() {
		switch e := place.Value.(*entry); {
		case !eligible(e):
		case !c.warm[e.checksum]:
			return e
		case choice == nil:
			choice = e
		}
	}
	return choice
}

func (c *cache) setWarm(warm map[[32]byte]bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.warm = warm
}

func (c *cache) reserve(checksum [32]byte) (e *entry, first bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries == nil {
		return nil, false
	}
	if e = c.entries[checksum]; e == nil {
		e, first = &entry{checksum: checksum, loaded: make(chan struct{})}, true
		e.place = c.order.PushFront(e)
		c.entries[checksum] = e
	}
	e.users++
	return e, first
}

// release ends a use of an entry, and keeps in, which is reset or nil, for the next.
func (c *cache) release(e *entry, in *instance) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e.users--
	switch {
	case in == nil:
	case e.place == nil || len(e.idle) == maxIdle:
		in.close()
	default:
		e.idle = append(e.idle, in)
		c.poolLeft -= in.footprint()
		for c.poolLeft < 0 {
			c.takeIdle(c.leastWanted(func(other *entry) bool { return len(other.idle) > 0 })).close()
		}
	}
	e.closeIfUnused()
}

func (c *cache) takeIdle(e *entry) *instance {
	last := len(e.idle) - 1
	if last < 0 {
		return nil
	}
	in := e.idle[last]
	e.idle[last], e.idle = nil, e.idle[:last]
	c.poolLeft += in.footprint()
	return in
}

func (c *cache) evict(e *entry) {
	if e.place == nil {
		return
	}
	for len(e.idle) > 0 {
		c.takeIdle(e).close()
	}
	delete(c.entries, e.checksum)
	c.order.Remove(e.place)
	c.codeLeft += e.bytes
	e.place = nil
	e.closeIfUnused()
}

func (e *entry) closeIfUnused() {
	if e.place == nil && e.users == 0 && e.contract != nil {
		e.contract.close()
	}
}

func (c *cache) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.order.Len() > 0 {
		c.evict(c.order.Back().Value.(*entry))
	}
	c.entries = nil
}
