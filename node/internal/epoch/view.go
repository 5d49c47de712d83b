package epoch

import (
	"context"
	"sync"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/forward"
	"github.com/dittochain/ditto/node/internal/mempool"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/pool"
)

// Rules returns the epoch's validators and limits.
func (e *Epoch) Rules() *batch.Rules { return e.rules }

// Index returns this node's place in the set, or -1. A node with a place listens for peers.
func (e *Epoch) Index() int { return e.custody.index }

// Signs reports whether this node votes and seals batches.
func (e *Epoch) Signs() bool { return e.custody.signs() }

// Role names what this node is, for people.
func (e *Epoch) Role() string { return e.custody.role() }

// Status returns where consensus stands.
func (e *Epoch) Status() *consensus.Status { return e.driver.Status() }

// Tip returns the last executed height.
func (e *Epoch) Tip() *executor.Tip { return e.executor.Tip() }

// Lag returns how many committed blocks have not executed.
func (e *Epoch) Lag() uint64 { return e.executor.Lag() }

// Certified returns the last certified height that has executed here, or nil.
func (e *Epoch) Certified() *certify.Certified { return e.certifier.Latest() }

// Peers lists the connected nodes.
func (e *Epoch) Peers() []p2p.PeerInfo { return e.links.Peers() }

// Room returns how much this node bears of the batches of the validator with an ID.
func (e *Epoch) Room(id int) pool.Room { return e.pool.Room(id) }

// Mempool is nil unless the node is or was a validator. It takes transactions only if the node Signs.
func (e *Epoch) Mempool() *mempool.Mempool { return e.mempool }

// Forwarder passes transactions on to a validator.
func (e *Epoch) Forwarder() *forward.Client { return e.forwarder }

// Current is the Epoch that runs, or the last one until the next has opened. The zero value has none.
type Current struct {
	mu       sync.Mutex
	epoch    *Epoch
	replaced chan struct{}
}

// Set takes nil while the node has no state to serve from.
func (c *Current) Set(e *Epoch) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.replaced != nil {
		close(c.replaced)
	}
	c.epoch, c.replaced = e, make(chan struct{})
}

// Get returns what was last set.
func (c *Current) Get() *Epoch {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.epoch
}

// AwaitSuccessor waits until old has been replaced.
func (c *Current) AwaitSuccessor(ctx context.Context, old *Epoch) error {
	c.mu.Lock()
	current, replaced := c.epoch, c.replaced
	c.mu.Unlock()
	if current != old {
		return nil
	}
	select {
	case <-replaced:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
