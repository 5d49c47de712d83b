package wasm

import (
	"github.com/dittochain/ditto/vm/internal/wasm/memory"
	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

// WarmWeight is the total Cost.Weight of the codes that a chain may call without paying to load them.
// Changing it changes results.
//
// The chain drops the code that became warm first, and the caches the one that was used last longest ago.
// Between two calls of a warm code, others of twice this weight can therefore be called, and the caches
// hold that with a quarter to spare.
const WarmWeight = 768 << 20

const (
	defaultCodeBytes = 2 << 30
	defaultPoolBytes = 1 << 30

	// Compiled code is estimated from the effort of compiling it. The floor also bounds open files.
	footprintPerEffort = 12
	minFootprint       = 2 << 20
)

// Cost is what it takes to have a code loaded. It depends on the code alone.
type Cost struct {
	Weight uint64 // its share of the code cache, or one instance's of the pool if that is larger, in bytes of the former
	Gas    uint64 // the price of loading it from the disk cache
}

func codeFootprint(size int, effort uint64) uint64 {
	return max(minFootprint, uint64(size)+effort*footprintPerEffort)
}

func loadCost(size int, effort, pages, initializeGas uint64) Cost {
	image, instance := memory.Footprints(pages * rewrite.PageBytes)
	return Cost{
		Weight: max(codeFootprint(size, effort)+image, (instance+instanceOverhead)*(defaultCodeBytes/defaultPoolBytes)),
		Gas:    gasLoad + gasLoadByte*uint64(size) + gasLoadEffort*effort + gasLoadPage*pages + initializeGas,
	}
}
