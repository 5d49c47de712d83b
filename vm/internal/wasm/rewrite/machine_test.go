package rewrite_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

var (
	ctx          = context.Background()
	errExhausted = errors.New("call stack exhausted")
	errNoFuel    = errors.New("out of fuel")
)

var repeat = wasmtest.Repeat

func times(n int, text string) string { return strings.Repeat(text+" ", n) }

// A machine is the least host that a rewritten module needs. Its other imports do nothing and return zero.
type machine struct {
	runtime wazero.Runtime
	module  api.Module
	burnt   int64
	cramped bool // memory.grow met our limit, which is lower than Wasm's
}

func newRuntime(t testing.TB, config wazero.RuntimeConfig, imports []rewrite.Import) wazero.Runtime {
	runtime := wazero.NewRuntimeWithConfig(ctx, config)
	builders := map[string]wazero.HostModuleBuilder{}
	for _, imported := range imports {
		if builders[imported.Module] == nil {
			builders[imported.Module] = runtime.NewHostModuleBuilder(imported.Module)
		}
		nothing := api.GoFunc(func(_ context.Context, stack []uint64) { clear(stack) })
		builders[imported.Module].NewFunctionBuilder().
			WithGoFunction(nothing, []byte(imported.Signature.Params), []byte(imported.Signature.Results)).Export(imported.Name)
	}
	for _, builder := range builders {
		if _, err := builder.Instantiate(ctx); err != nil {
			t.Fatal(err)
		}
	}
	return runtime
}

func newMachine(t testing.TB, config wazero.RuntimeConfig, m *rewrite.Module) *machine {
	t.Helper()
	runtime := newRuntime(t, config, m.Imports)
	machine := &machine{runtime: runtime}
	refuel := func(_ context.Context, module api.Module) {
		if int64(module.ExportedGlobal(rewrite.StackGlobal).Get()) < 0 {
			panic(errExhausted)
		}
		panic(errNoFuel)
	}
	grow := func(_ context.Context, module api.Module, more uint32) uint32 {
		if pages, _ := module.Memory().Grow(0); uint64(pages)+uint64(more) > uint64(m.MaxPages) {
			machine.cramped = m.MaxPages == rewrite.MaxPages && uint64(pages)+uint64(more) <= 1<<16
			return math.MaxUint32
		}
		pages, _ := module.Memory().Grow(more)
		return pages
	}
	_, err := runtime.NewHostModuleBuilder(rewrite.HostModule).
		NewFunctionBuilder().WithFunc(refuel).Export(rewrite.Refuel).
		NewFunctionBuilder().WithFunc(grow).Export(rewrite.Grow).Instantiate(ctx)
	if err != nil {
		t.Fatal(err)
	}
	module, err := runtime.InstantiateWithConfig(ctx, m.Rewrite(), wazero.NewModuleConfig().WithStartFunctions())
	if err != nil {
		t.Fatalf("an accepted module does not run: %v", err)
	}
	for _, data := range m.Data {
		module.Memory().Write(data.Offset, data.Bytes)
	}
	machine.module = module
	return machine
}

// call returns an export's results, or the first line of why it trapped.
func (m *machine) call(t testing.TB, name string, fuel int64, args ...uint64) (results []uint64, trap string) {
	tank, stack := m.module.ExportedGlobal(rewrite.FuelGlobal), m.module.ExportedGlobal(rewrite.StackGlobal)
	tank.(api.MutableGlobal).Set(uint64(fuel))
	stack.(api.MutableGlobal).Set(rewrite.MaxStackWeight)
	results, trap = call(m.module, name, args...)
	m.burnt = fuel - int64(tank.Get())
	if trap == "" && stack.Get() != rewrite.MaxStackWeight {
		t.Fatalf("%s kept %d bytes of stack", name, rewrite.MaxStackWeight-int64(stack.Get()))
	}
	return results, trap
}

func call(module api.Module, name string, args ...uint64) (results []uint64, trap string) {
	function := module.ExportedFunction(name)
	results, err := function.Call(ctx, args...)
	if err != nil {
		trap, _, _ = strings.Cut(strings.TrimPrefix(err.Error(), "wasm error: "), "\n")
		return nil, strings.TrimSuffix(trap, " (recovered by wazero)")
	}
	for i, valueType := range function.Definition().ResultTypes() {
		if valueType == rewrite.I32 || valueType == rewrite.F32 {
			results[i] = uint64(uint32(results[i]))
		}
	}
	return results, ""
}
