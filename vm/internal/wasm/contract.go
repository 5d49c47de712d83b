package wasm

import (
	"errors"
	"fmt"

	"github.com/dittochain/ditto/vm/internal/wasm/diskcache"
	"github.com/dittochain/ditto/vm/internal/wasm/memory"
	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

const (
	// Compiled code is estimated from the effort of compiling it. The floor also bounds open files.
	footprintPerEffort = 12
	minFootprint       = 2 << 20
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
	c.footprint = max(minFootprint, len(code)+int(module.Effort())*footprintPerEffort)
	in, err := c.initialized(module)
	if _, fatal := errors.AsType[*Fatal](err); fatal {
		c.close()
		return nil, err
	}
	if c.broken = err; err != nil {
		return c, nil
	}
	defer in.close()
	c.start = in.snapshot(!config.NoTracking)
	c.footprint += c.start.image.Footprint()
	c.callGas = callGas(in.pages())
	if config.NoPool {
		c.source = module
	}
	return c, nil
}

// initialized builds an instance from the module alone.
func (c *contract) initialized(module *rewrite.Module) (*instance, error) {
	blank := memory.Blank()
	blank.Grow(int(module.Pages) * rewrite.PageBytes)
	for _, data := range module.Data {
		copy(blank.Bytes()[data.Offset:], data.Bytes)
	}
	in, err := c.instantiate(blank)
	if err != nil {
		return nil, &Fatal{err}
	}
	if err := in.initialize(initializers(module)); err != nil {
		in.close()
		return nil, err
	}
	return in, nil
}

func (c *contract) newInstance() (*instance, error) {
	if c.source != nil {
		return c.initialized(c.source)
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
