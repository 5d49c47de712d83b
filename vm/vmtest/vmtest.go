// Package vmtest is a chain in memory for testing contracts. It runs their real Wasm on the VM that nodes
// use, with the gas, events and errors of the newest rules, and leaves out only signatures, fees and consensus.
//
// Height and time stand still until Advance. A mistake in the test itself, such as a bad address to Fund,
// ends the test; what the chain refuses comes back as an error. One goroutine uses a Chain, and parallel
// tests may each have their own.
package vmtest

import (
	"crypto/sha256"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/state"
	"github.com/dittochain/ditto/vm/internal/txn"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// The chain has the names of the development chain.
const (
	ChainID = devnet.ChainID
	Prefix  = devnet.Prefix
	Denom   = devnet.Denom
)

// sharedEngine lets a test binary compile each code once.
var sharedEngine = sync.OnceValues(func() (*wasm.Engine, error) { return wasm.NewEngine(wasm.Config{}) })

// Chain is a chain with no accounts, codes or contracts at first.
type Chain struct {
	t      testing.TB
	db     *pebble.DB
	store  *state.Store
	rules  *txn.Rules
	runner *exec.Runner
	layer  kv.Layer

	terms   schema.Terms
	height  uint64
	time    time.Time
	index   int    // of the next transaction at this height
	commits uint64 // the store's own count of heights
}

// quiet keeps the database's notes out of the test's output.
type quiet struct{ pebble.Logger }

func (quiet) Infof(string, ...any) {}

// New returns a chain at height 1 and 2030-01-01 00:00 UTC, which ends with the test. What contracts
// print goes to the test's log.
func New(t testing.TB) *Chain {
	t.Helper()
	c := &Chain{t: t, terms: schema.Terms{Rules: rules.Newest}, height: 1, time: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	engine, err := sharedEngine()
	c.must(err)
	c.rules, err = txn.NewRules(ChainID, Prefix, Denom, chain.DefaultParams(), rules.Newest)
	c.must(err)
	c.db, err = pebble.Open("", &pebble.Options{FS: vfs.NewMem(), Logger: quiet{pebble.DefaultLogger}})
	c.must(err)
	t.Cleanup(func() { c.must(c.db.Close()) })
	c.store, err = state.Open(c.db)
	c.must(err)
	t.Cleanup(c.store.Close)
	c.runner = exec.NewRunner(&module.Runtime{
		Chain: c.rules.Chain, Table: c.rules.Table, Engine: engine,
		Debug: func(contract, line string) { t.Logf("%s: %s", contract, line) },
	})
	return c
}

func (c *Chain) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatalf("vmtest: %v", err)
	}
}

// with runs act on the present state, and commits what it changed.
func (c *Chain) with(act func(*exec.Runner)) {
	c.t.Helper()
	view := c.store.Latest()
	defer view.Close()
	c.layer.Reset(view)
	c.runner.Begin(&c.layer, module.Header{Height: c.height, Time: uint64(c.time.UnixNano()), Terms: c.terms})
	c.runner.SetGas(c.rules.Params.MaxTxGas)
	act(c.runner)
	c.must(c.runner.Err())
	if changes := c.layer.Changes(); len(changes) > 0 {
		batch := c.db.NewBatch()
		defer batch.Close()
		_, err := c.store.Stage(batch, c.commits, changes)
		c.must(err)
		c.must(batch.Commit(pebble.NoSync))
		c.store.Committed()
		c.commits++
	}
}

func (c *Chain) decode(address string) []byte {
	c.t.Helper()
	raw, err := tx.DecodeAddress(Prefix, address)
	c.must(err)
	return raw
}

// SetAuthority names the account or contract that may send messages such as tx.Sudo. At first there is none.
func (c *Chain) SetAuthority(address string) {
	c.t.Helper()
	c.setTerms(address, c.terms.Capabilities)
}

// SetCapabilities declares what a code may require beyond the built-in capabilities, such as "neutron".
func (c *Chain) SetCapabilities(names ...string) {
	c.t.Helper()
	c.setTerms(c.terms.Authority, names)
}

func (c *Chain) setTerms(authority string, capabilities []string) {
	c.t.Helper()
	terms, err := schema.TermsOf(&chain.Epoch{Rules: c.terms.Rules, Authority: authority, Capabilities: capabilities}, Prefix)
	c.must(err)
	c.terms = terms
}

// Height returns the height that contracts see.
func (c *Chain) Height() uint64 { return c.height }

// Time returns the time that contracts see.
func (c *Chain) Time() time.Time { return c.time }

// Advance moves on by so many blocks and so much time. Any distance takes no time.
func (c *Chain) Advance(blocks uint64, elapsed time.Duration) {
	c.height, c.time = c.height+blocks, c.time.Add(elapsed)
	if blocks > 0 {
		c.index = 0
	}
}

// Address returns an account's address for a name such as "alice", the same on every chain.
func Address(name string) string {
	sum := sha256.Sum256([]byte(name))
	return tx.EncodeAddress(Prefix, sum[:20])
}

// Fund gives an account or a contract new coins of any denoms, such as "5ustake,7uatom".
func (c *Chain) Fund(address, coins string) {
	c.t.Helper()
	raw, parsed := c.decode(address), c.coins(coins)
	c.with(func(r *exec.Runner) { c.must(r.Bank.Mint(raw, parsed)) })
}

func (c *Chain) coins(text string) tx.Coins {
	c.t.Helper()
	coins, err := tx.ParseCoins(text)
	c.must(err)
	return coins
}

// Balance returns all that an address holds, sorted by denom, such as "7uatom,5ustake", or "" for nothing.
func (c *Chain) Balance(address string) (coins string) {
	c.t.Helper()
	raw := c.decode(address)
	c.with(func(r *exec.Runner) {
		all, err := r.Bank.AllBalances(raw)
		c.must(err)
		coins = all.String()
	})
	return coins
}

// Storage returns what a contract keeps under a key, or nil.
func (c *Chain) Storage(contract, key string) (value []byte) {
	c.t.Helper()
	stored := schema.AppendStorageKey(nil, c.decode(contract), []byte(key))
	c.with(func(r *exec.Runner) { value, _ = r.Store.Get(stored) })
	return value
}
