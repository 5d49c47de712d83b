// Package exec gives transactions their meaning: accounts, coins, the life of codes and contracts,
// submessages, and the queries that contracts ask. It follows wasmd's x/wasm in the order of effects,
// events and errors.
package exec

import (
	"cmp"
	"fmt"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/txn"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// Runtime is what all runners of a chain share.
type Runtime struct {
	schema.Chain
	Engine *wasm.Engine

	debug        func(contract, line string) // may be nil
	feeCollector txn.Address
	burner       txn.Address // coins pass through it as they are burned
}

// NewRuntime returns the runtime of a chain.
func NewRuntime(chain schema.Chain, engine *wasm.Engine, debug func(contract, line string)) *Runtime {
	return &Runtime{chain, engine, debug, moduleAccount(chain.Prefix, "fee_collector"), moduleAccount(chain.Prefix, "wasm")}
}

// Header is what contracts know of a block.
type Header struct {
	Height uint64
	Time   uint64 // in Unix nanoseconds
}

// Runner runs one transaction or query at a time, and keeps its buffers for the next.
type Runner struct {
	*Runtime
	Store *kv.Layer

	env          abi.Env
	forClient    bool
	simulating   bool
	callsNothing bool       // the simulation only uploads, so no cost of loading can change its gas
	drafts       [][32]byte // the codes that only the simulation has stored
	broken       error      // a stored record that does not decode
	eventLog

	meter *wasm.Meter
	depth int // of messages and replies

	hosts      [maxQueryDepth + 1]host // by queryDepth
	queryDepth int

	key        []byte // the key in hand
	infoBuffer []byte
}

// NewRunner returns a runner that has yet to Begin.
func (rt *Runtime) NewRunner() *Runner { return &Runner{Runtime: rt} }

// NewClientRunner returns a runner for queries and simulations, whose loads of code hold up no block.
func (rt *Runtime) NewClientRunner() *Runner { return &Runner{Runtime: rt, forClient: true} }

// Begin points the runner at a state and a block.
func (r *Runner) Begin(store *kv.Layer, header Header) {
	r.Store, r.broken, r.queryDepth = store, nil, 0
	r.env = abi.Env{ChainID: r.ID, Height: header.Height, Time: header.Time}
}

// Err returns any failure of the node since Begin, which makes all that was read meaningless.
func (r *Runner) Err() error { return cmp.Or(r.Store.Err(), r.broken) }

// load decodes the record at r.key.
func load[T any](r *Runner, decode func([]byte) (T, error)) (record T, exists bool) {
	value, exists := r.Store.Get(r.key)
	if !exists {
		return record, false
	}
	record, err := decode(value)
	if err != nil {
		r.broken = fmt.Errorf("the state is damaged at key %X: %w", r.key, err)
	}
	return record, err == nil
}

// SetGas gives what follows this much gas.
func (r *Runner) SetGas(limit uint64) { r.meter = wasm.NewMeter(limit) }

func (r *Runner) gasUsed() uint64 { return r.meter.Used() }

// charge uses gas, and all that is left if that is too little.
func (r *Runner) charge(gas uint64, location string) error {
	if r.meter.Charge(gas) != nil {
		return r.outOfGas(location)
	}
	return nil
}

func (r *Runner) outOfGas(location string) error {
	return fault.OutOfGas.New("out of gas in location: %s; gasWanted: %d, gasUsed: %d", location, r.meter.Limit(), r.meter.Used())
}

// runLimited runs a submessage within its own gas limit, if it has one that is below what is left.
// Otherwise running out leaves nothing for a reply, and so ends the caller too.
func (r *Runner) runLimited(contract txn.Address, m *abi.SubMsg) (abi.Outcome, error) {
	outer := r.meter
	if m.GasLimit == nil || *m.GasLimit >= outer.Left() {
		return r.runRequest(contract, &m.Msg)
	}
	r.SetGas(*m.GasLimit)
	outcome, err := r.runRequest(contract, &m.Msg)
	used := r.gasUsed()
	if r.meter = outer; fault.OutOfGas.Is(err) {
		err = fault.Wrap(err, "SubMsg hit gas limit")
	}
	return outcome, cmp.Or(r.charge(used, "From limited Sub-Message"), err)
}
