package wasm

import (
	"github.com/dittochain/ditto/vm/internal/wasm/memory"
	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

// Prices in gas. In its worst use one unit stands for at most about 15 ns; BenchmarkGas measures each.
// The prices of instructions are in package rewrite. Changing a price changes results.
const (
	// fuelPerGas is the rate at which instructions turn into gas.
	fuelPerGas = 32

	gasCall      = 2_000  // taking an instance, and resetting it
	gasImagePage = 400    // for each 64 KiB of initial memory, which a reset may have to rewrite
	gasKeptPage  = 1_200  // for each 64 KiB that memory.grow adds within memory.KeptBytes
	gasGrowPage  = 12_000 // and beyond, where the system must map it anew
	gasStackStep = 15_000

	gasHostCall  = 40
	gasAllocate  = 30 // entering the contract's allocate
	bytesPerGas  = 16 // across the border, either way
	gasPrintByte = 1

	gasSecp256k1Verify  = 40_000
	gasSecp256k1Recover = 44_000
	gasSecp256r1Verify  = 20_000
	gasSecp256r1Recover = 22_000
	gasEd25519Verify    = 13_000
	hashedBytesPerGas   = 2
	gasG1Point          = 15_000
	gasG2Point          = 25_000
	gasPairing          = 160_000
	gasPair             = 80_000
	gasHashToG1         = 22_000
	gasHashToG2         = 100_000

	// Loading code from the disk cache. Initialization adds the gas that it uses.
	gasLoad       = 300_000
	gasLoadByte   = 3
	gasLoadEffort = 2
	gasLoadPage   = 20_000

	// Uploads have a budget of their own, since at the rate of instructions an ordinary one would cost many times
	// what it does on wasmd. The price of its bytes covers more effort than compilers' output needs.
	effortPerByte = 6 // microseconds of compiling
	effortPerGas  = 3
	gasInitialize = 200_000
)

const (
	// initializeGasLimit bounds the start function and _initialize together. They run when code is
	// loaded: an upload pays gasInitialize for that, and a later load what they use.
	initializeGasLimit = 20_000_000

	// fuelSlice is the most fuel that Wasm burns before it returns to Go, where it can be preempted.
	fuelSlice = 1 << 20
	// A call starts with freeStack of stack weight, and each gasStackStep adds stackStep.
	freeStack = 1536 << 10
	stackStep = 128 << 10
)

// A Rust contract starts with 17 pages. Up to smallPages, much of a memory stays in a core's own cache, and up
// to cachedPages in the one that cores share. Beyond those a load can take ten times as long.
const (
	smallPages  = 24
	cachedPages = 64
)

// fuelRate is how many times fuel counts in a memory of that size.
func fuelRate(pages uint64) uint64 {
	if pages <= smallPages {
		return 1
	}
	return min(2+beyond(pages, cachedPages)/10, 12)
}

// callGas is the price of a call to a contract that starts with that much memory.
func callGas(pages uint64) uint64 {
	return gasCall + gasImagePage*(pages+beyond(pages, smallPages)+beyond(pages, cachedPages))
}

// growthGas is the price of the first so many pages that a call adds to its memory.
func growthGas(pages uint64) uint64 {
	const kept = memory.KeptBytes / rewrite.PageBytes
	return gasKeptPage*min(pages, kept) + gasGrowPage*beyond(pages, kept)
}

func compileGas(size int, effort uint64) uint64 {
	return beyond(effort, effortPerByte*uint64(size)) / effortPerGas
}

func beyond(n, free uint64) uint64 { return max(n, free) - free }

// InspectGas is the price of calling Inspect on size bytes.
func InspectGas(size int) uint64 { return uint64(size) }
