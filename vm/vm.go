package vm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/block"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/module"
	contracts "github.com/dittochain/ditto/vm/internal/module/wasm"
	"github.com/dittochain/ditto/vm/internal/state"
	"github.com/dittochain/ditto/vm/internal/txn"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// Config says how to open a VM. Only Genesis affects results.
type Config struct {
	DB       *pebble.DB // the VM owns the keys that start with 's' or 't'
	Genesis  Genesis
	CacheDir string // for compiled code, which may be deleted; empty keeps it in memory alone
	Workers  int    // that run a block's transactions; 0 for one for each core
	QueryGas uint64 // the most that one query may use; 0 for the default
	// Debug receives what contracts print. It is called from many goroutines, also for runs that are thrown away.
	Debug func(contract, line string)
}

// FileBoundaries returns keys, in order, that the database's files should not span. Compactions then
// leave more of the state alone.
func FileBoundaries() [][]byte { return state.FileBoundaries() }

// VM executes blocks and answers queries. One goroutine calls Execute, Committed and SetParams, in turn.
// Everything else is safe beside it.
type VM struct {
	store    *state.Store
	runtime  *module.Runtime
	executor *block.Executor
	rules    atomic.Pointer[txn.Rules] // for queries, which take the version from the state
	queryGas uint64
	warm     string    // the codes that the engine was last told of
	runners  sync.Pool // of *exec.Runner, for queries

	uploads   chan *txn.Tx
	stop      context.CancelFunc
	preparing sync.WaitGroup
}

// Open opens the state in the database, and writes genesis if there is none.
func Open(cfg Config) (*VM, error) { return open(cfg, wasm.Config{CacheDir: cfg.CacheDir}) }

func open(cfg Config, engineConfig wasm.Config) (*VM, error) {
	genesis := &cfg.Genesis
	validity, err := txn.NewRules(genesis.ChainID, genesis.Prefix, genesis.Denom, genesis.Params, rules.First)
	if err != nil {
		return nil, fmt.Errorf("genesis: %w", err)
	}
	engine, err := wasm.NewEngine(engineConfig)
	if err != nil {
		return nil, err
	}
	store, err := state.Open(cfg.DB)
	if err != nil {
		return nil, errors.Join(err, engine.Close())
	}
	v := &VM{
		store: store, runtime: &module.Runtime{Chain: validity.Chain, Table: validity.Table, Engine: engine, Debug: cfg.Debug},
		queryGas: cmp.Or(cfg.QueryGas, chain.DefaultQueryGas), uploads: make(chan *txn.Tx, maxPreparedUploads),
	}
	v.rules.Store(validity)
	v.runners.New = func() any {
		r := exec.NewRunner(v.runtime)
		r.ForClient = true
		return r
	}
	v.executor = block.NewExecutor(v.runtime, cmp.Or(max(cfg.Workers, 0), runtime.GOMAXPROCS(0)))
	var ctx context.Context
	ctx, v.stop = context.WithCancel(context.Background())
	if err := v.start(cfg.DB, genesis); err != nil {
		return nil, errors.Join(err, v.Close())
	}
	v.preparing.Go(func() { v.prepareUploads(ctx) })
	return v, nil
}

// Close releases the VM, once no other method is running. The database stays open.
func (v *VM) Close() error {
	v.stop()
	v.preparing.Wait()
	v.store.Close()
	return v.runtime.Engine.Close()
}

// SetParams gives simulations and queries the parameters of a new epoch. Execution uses none.
func (v *VM) SetParams(params chain.Params) error {
	validity, err := txn.NewRules(v.runtime.ID, v.runtime.Prefix, v.runtime.Denom, params, rules.First)
	if err == nil {
		v.rules.Store(validity)
	}
	return err
}

// Height returns the last committed height.
func (v *VM) Height() uint64 {
	height, _ := v.store.Height()
	return height
}

// Root returns the state root at the last committed height.
func (v *VM) Root() chain.Hash { return v.store.Root() }

// Account is what decides whether a signer's transaction can run.
type Account struct {
	Exists   bool
	Sequence uint64
	Balance  uint256.Int // in the fee denom
}

// Account returns an account at the last committed height.
func (v *VM) Account(address [20]byte) (Account, error) {
	view := v.store.Latest()
	defer view.Close()
	value, exists := view.Get(schema.AppendAccountKey(make([]byte, 0, 2+len(address)), address[:]))
	if !exists {
		return Account{}, view.Err()
	}
	account, err := schema.DecodeAccount(value)
	return Account{true, account.Sequence, account.Balance}, err
}

// Block is the ordered transactions of one height. Their signatures have been verified.
type Block struct {
	Height uint64
	Time   time.Time
	Txs    []*Tx
	// Epoch is the one in force before the block, whose approvals count only from the next. It gives the rules
	// version, the authority and the payout addresses. Nil has rules version 1.
	Epoch *chain.Epoch
}

// Outcome is what a block led to.
type Outcome struct {
	StateRoot chain.Hash
	// Skipped has an entry for each transaction: nil if it ran, or else a *chain.Error. A skipped
	// transaction had the wrong sequence, could not pay or had timed out, and changed nothing.
	Skipped []error
	Results []chain.TxResult // of those that ran
}

// Execute runs the next block and writes its changes to batch. The caller commits the batch, and then
// calls Committed. An error is a failure of this node, which must stop. It wraps a rules.UnknownError
// if the epoch has a version that this program lacks.
func (v *VM) Execute(batch *pebble.Batch, b Block) (Outcome, error) {
	before := v.store.Latest()
	defer before.Close()
	if warm, _ := before.Get([]byte(contracts.WarmKey)); string(warm) != v.warm {
		v.warm = string(warm)
		v.runtime.Engine.SetWarm(warm)
	}
	outcome, err := v.run(before, &b)
	if err != nil {
		return Outcome{}, fmt.Errorf("executing height %d: %w", b.Height, err)
	}
	root, err := v.store.Stage(batch, b.Height, outcome.Changes)
	return Outcome{root, outcome.Skipped, outcome.Results}, err
}

func (v *VM) run(before *state.View, b *Block) (block.Outcome, error) {
	terms, err := v.termsOf(b.Epoch)
	for i := 0; err == nil && i < len(b.Txs); i++ {
		err = terms.Rules.CheckAfter(b.Txs[i].tx.Rules)
	}
	if err != nil {
		return block.Outcome{}, err
	}
	return v.executor.Run(before, module.Header{Height: b.Height, Time: uint64(b.Time.UnixNano()), Terms: terms}, unwrap(b.Txs))
}

func (v *VM) termsOf(epoch *chain.Epoch) (schema.Terms, error) {
	terms, err := schema.TermsOf(epoch, v.runtime.Prefix)
	return terms, cmp.Or(err, terms.Rules.Check())
}

// Committed tells the VM that the batch of the last Execute is in the database.
func (v *VM) Committed() { v.store.Committed() }
