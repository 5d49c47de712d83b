package module

import (
	"cmp"
	"fmt"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// Runtime is what all contexts of a chain share.
type Runtime struct {
	schema.Chain
	Table  *Table
	Engine *wasm.Engine
	Debug  func(contract, line string) // may be nil
}

// Header is what execution knows of a block.
type Header struct {
	Height uint64
	Time   uint64 // in Unix nanoseconds
	Terms  schema.Terms
}

// Simulation is a run whose changes are thrown away.
type Simulation struct {
	OnlyUploads bool       // so no cost of loading can change its gas
	Drafts      [][32]byte // the codes that only it has stored
}

// Context runs one transaction or query at a time, and keeps its buffers for the next.
type Context struct {
	*Runtime
	Header
	Store *kv.Layer
	eventLog

	TxHash     *chain.Hash // nil in a client's query
	TxIndex    uint64
	Depth      int  // of contracts' messages and replies
	ForClient  bool // its loads of code hold up no block
	Ahead      bool // of its turn, so that any error which is no fault only drops the run
	Simulation *Simulation
	Key        []byte // the key in hand

	budget  budget
	broken  error // a stored record that does not decode
	keepers []any

	contractAsks bool // the Query in hand
}

// Keep gives the context the modules' keepers.
func (c *Context) Keep(keepers ...any) { c.keepers = append(c.keepers, keepers...) }

// KeeperOf returns the context's keeper of a type.
func KeeperOf[K any](c *Context) K {
	for _, keeper := range c.keepers {
		if k, ok := keeper.(K); ok {
			return k
		}
	}
	panic(fmt.Sprintf("module: package all makes no %T", *new(K)))
}

// Begin points the context at a state and a block.
func (c *Context) Begin(store *kv.Layer, header Header) {
	c.Store, c.Header, c.broken, c.TxHash, c.TxIndex, c.Ahead = store, header, nil, nil, 0, false
}

// Has reports whether a feature is in force.
func (c *Context) Has(f rules.Feature) bool { return c.Terms.Rules.Has(f) }

// Err returns any failure of the node since Begin, which makes all that was read meaningless.
func (c *Context) Err() error { return cmp.Or(c.Store.Err(), c.broken) }

// Load decodes the record at c.Key.
func Load[T any](c *Context, decode func([]byte) (T, error)) (record T, exists bool) {
	value, exists := c.Store.Get(c.Key)
	if !exists {
		return record, false
	}
	record, err := decode(value)
	if err != nil {
		c.broken = fmt.Errorf("the state is damaged at key %X: %w", c.Key, err)
	}
	return record, err == nil
}

// Next counts up the number under a key, and returns it.
func (c *Context) Next(key string) uint64 {
	value, _ := c.Store.Get([]byte(key))
	n := schema.Number(value) + 1
	c.Store.Set([]byte(key), schema.AppendNumber(nil, n))
	return n
}
