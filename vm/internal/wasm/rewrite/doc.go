// Package rewrite validates a Wasm module and makes it safe and deterministic to run.
//
// Parse is the only judge of what is accepted, so that no verdict depends on the runtime's version.
// It takes Wasm 1.0 with sign extension, saturating truncation, memory.copy and memory.fill.
// Rewrite then adds, beyond the indexes that the original can name:
//
//   - Fuel. Each straight run of instructions subtracts its price from a global before it starts.
//     Function entries, loop heads and bulk memory call the host's Refuel once that is negative.
//   - Stack. Each frame takes its weight from a second global, under the same check.
//   - Fixed bits for every NaN that an instruction produces.
//
// It also hands memory.grow, the data segments and the start function to the host,
// and drops dead code and custom sections.
package rewrite

// What a rewritten module imports from and exports to its host.
const (
	HostModule = "ditto:"
	Refuel     = "refuel" // func(): raise FuelGlobal and StackGlobal to zero or more, or end the call
	Grow       = "grow"   // func(pages i32) i32: memory.grow

	FuelGlobal    = HostModule + "fuel"  // i64
	StackGlobal   = HostModule + "stack" // i64, in bytes of weight
	StartFunction = HostModule + "start"
	globalPrefix  = HostModule + "global"
)
