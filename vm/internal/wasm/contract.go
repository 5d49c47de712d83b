package wasm

import (
	"errors"
	"fmt"

	"github.com/dittochain/ditto/vm/internal/wasm/diskcache"
	"github.com/dittochain/ditto/vm/internal/wasm/memory"
	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

// A contract is compiled code, and the state in which every call finds it.
type contract struct {
	*program
	arities  map[string]int // of the entry points
	globals  []string
	maxPages uint32

	start  snapshot
	broken error           // how initialization failed, which every call then does
	source *rewrite.Module // kept only if each instance initializes itself

	callGas   uint64
	footprint int
	cost      Cost
}

// A snapshot is all the state of an instance after initialization.
type snapshot struct {
	image   *memory.Image
	globals []uint64
	world   world
}

func loadContract(code []byte, config Config, disk *diskcache.Cache) (*contract, error) {
	module, info, err := inspect(code)
	if err != nil {
		return nil, fmt.Errorf("the code is invalid: %w", err)
	}
	c := &contract{arities: map[string]int{}, globals: module.Globals(), maxPages: module.MaxPages, callGas: gasCall}
	for _, name := range info.EntryPoints {
		c.arities[name] = len(exported(module, name).Params)
	}
	if c.program, err = compile(module, config.Interpreter, disk); err != nil {
		return nil, err
	}
	c.footprint = int(codeFootprint(len(code), module))
	meter := NewMeter(initializeGasLimit)
	in, err := c.initialized(module, meter)
	if _, fatal := errors.AsType[*Fatal](err); fatal {
		c.close()
		return nil, err
	}
	if c.broken = err; err != nil {
		c.cost = loadCost(len(code), module, uint64(module.Pages), meter.Used())
		return c, nil
	}
	defer in.close()
	c.start = in.snapshot(!config.NoTracking)
	c.footprint += c.start.image.Footprint()
	c.callGas = callGas(in.pages())
	c.cost = loadCost(len(code), module, in.pages(), meter.Used())
	if config.NoPool {
		c.source = module
	}
	return c, nil
}

// initialized builds an instance from the module alone.
func (c *contract) initialized(module *rewrite.Module, meter *Meter) (*instance, error) {
	blank := memory.Blank()
	blank.Grow(int(module.Pages) * rewrite.PageBytes)
	for _, data := range module.Data {
		copy(blank.Bytes()[data.Offset:], data.Bytes)
	}
	in, err := c.instantiate(blank)
	if err != nil {
		return nil, &Fatal{err}
	}
	if err := in.initialize(initializers(module), meter); err != nil {
		in.close()
		return nil, err
	}
	return in, nil
}

func (c *contract) newInstance() (*instance, error) {
	if c.source != nil {
		return c.initialized(c.source, NewMeter(initializeGasLimit))
	}
	in, err := c.instantiate(c.start.image.Open())
	if err == nil {
		in.restoreVariables()
	}
	return in, err
}

func (c *contract) close() {
	c.program.close()
	if c.start.image != nil {
		c.start.image.Close()
	}
}
