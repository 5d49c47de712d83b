package wasm

import (
	"github.com/dittochain/ditto/vm/internal/wasm/memory"
	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

// WarmWeight is the total Cost.Weight of the codes that a chain may call without paying to load them.
// Changing it changes results. The caches hold a third more, for cold codes and further instances.
const WarmWeight = 1536 << 20

const (
	defaultCodeBytes = 2 << 30
	defaultPoolBytes = 2 << 30

	// minFootprint also bounds open files.
	minFootprint = 2 << 20

	// Compilers' output weighs less than this.
	usualWeight        = 6 << 20
	usualWeightPerByte = 20
)

// Cost is what it takes to have a code loaded. It depends on the code alone.
type Cost struct {
	Weight uint64 // the most bytes that it takes of the code cache, or that one instance takes of the pool
	Gas    uint64 // the price of loading it from the disk cache
	Bulky  bool   // it weighs more than its size suggests, and so more than its upload paid for
}

func codeFootprint(size int, module *rewrite.Module) uint64 {
	return max(minFootprint, uint64(size)+module.MachineBytes())
}

// loadCost takes the memory's size after initialization, and the gas that this used.
func loadCost(size int, module *rewrite.Module, pages, initializeGas uint64) Cost {
	written := pages
	if len(initializers(module)) == 0 {
		written = 0
		for _, data := range module.Data {
			written += uint64(len(data.Bytes))/rewrite.PageBytes + 2
		}
	}
	image, instance := memory.Footprints(pages*rewrite.PageBytes, written*rewrite.PageBytes)
	weight := max(codeFootprint(size, module)+image, instance+instanceOverhead)
	return Cost{
		Weight: weight,
		Gas:    gasLoad + gasLoadByte*uint64(size) + gasLoadEffort*module.Effort() + gasLoadPage*pages + initializeGas,
		Bulky:  weight > usualWeight+usualWeightPerByte*uint64(size),
	}
}
