package wasm

import (
	"context"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/dittochain/ditto/vm/internal/wasm/memory"
	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

// instanceOverhead covers an instance's table and native stacks.
const instanceOverhead = 2 * freeStack

// An instance runs one call at a time. A contract can change only its memory, its globals and its
// world, since no accepted instruction changes a table or a segment.
type instance struct {
	contract  *contract
	module    api.Module
	ctx       context.Context // leads host functions back here
	functions map[string]api.Function
	fuel      api.MutableGlobal
	stack     api.MutableGlobal

	memory  *memory.Memory
	globals []api.MutableGlobal
	world   world

	callState
}

type instanceKey struct{}

// allocator lends wazero our memory at whatever size that has. wazero takes the length of the slice
// as the memory's size, which is how a reset shrinks it.
type allocator struct{ *memory.Memory }

func (a allocator) Allocate(_, _ uint64) experimental.LinearMemory { return a }
func (a allocator) Reallocate(uint64) []byte                       { return a.Bytes() }
func (a allocator) Free()                                          {}

// instantiate takes over m.
func (c *contract) instantiate(m *memory.Memory) (*instance, error) {
	ctx := experimental.WithMemoryAllocator(context.Background(), allocator{m})
	module, err := c.runtime.InstantiateModule(ctx, c.compiled, wazero.NewModuleConfig().WithName("").WithStartFunctions())
	if err != nil {
		m.Close()
		return nil, err
	}
	global := func(name string) api.MutableGlobal { return module.ExportedGlobal(name).(api.MutableGlobal) }
	in := &instance{
		contract: c, module: module, functions: map[string]api.Function{}, memory: m,
		fuel: global(rewrite.FuelGlobal), stack: global(rewrite.StackGlobal),
	}
	in.ctx = context.WithValue(context.Background(), instanceKey{}, in)
	for _, name := range c.globals {
		in.globals = append(in.globals, global(name))
	}
	return in, nil
}

// function returns an export. Each has a native stack of its own, which is worth keeping.
func (in *instance) function(name string) api.Function {
	function := in.functions[name]
	if function == nil {
		function = in.module.ExportedFunction(name)
		in.functions[name] = function
	}
	return function
}

// announceMemory makes wazero ask the allocator for the memory again.
// The rewritten module declares a spare page, so this works at the limit too.
func (in *instance) announceMemory() {
	in.module.Memory().Grow(1)
	if int(in.module.Memory().Size()) != len(in.memory.Bytes()) {
		panic("wasm: wazero did not take over the memory's size")
	}
}

func (in *instance) snapshot(track bool) snapshot {
	s := snapshot{image: memory.NewImage(in.memory.Bytes(), track), world: in.world}
	for _, global := range in.globals {
		s.globals = append(s.globals, global.Get())
	}
	return s
}

func (in *instance) reset() {
	in.memory.Reset()
	in.announceMemory()
	in.restoreVariables()
}

func (in *instance) restoreVariables() {
	for i, global := range in.globals {
		global.Set(in.contract.start.globals[i])
	}
	in.world = in.contract.start.world
}

func (in *instance) footprint() int { return in.memory.Footprint() + instanceOverhead }

func (in *instance) close() {
	_ = in.module.Close(in.ctx) // it holds no file
	in.memory.Close()
}
