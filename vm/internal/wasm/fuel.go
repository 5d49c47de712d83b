package wasm

import (
	"math"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

// tank converts between the meter and the fuel global. Wasm gets its fuel in slices, and whenever
// control is in Go the meter is up to date. Where a slice ends changes neither state nor gas.
type tank struct {
	meter       *Meter
	issued      int64  // the fuel global's value when it was last set or settled
	rate        uint64 // at which that fuel counts
	fraction    uint64 // fuel that is burnt, but less than one unit of gas
	stackWeight int64  // granted so far
	grown       uint64 // pages added so far
}

func (in *instance) openTank(meter *Meter) {
	in.tank = tank{meter: meter, stackWeight: freeStack}
	in.stack.Set(freeStack)
}

// fill hands out the next slice. Wasm overdraws it exactly when the slice is spent or the meter is.
func (in *instance) fill() {
	slice := uint64(fuelSlice)
	if left := in.meter.Left(); left < fuelSlice/fuelPerGas {
		slice = (left+1)*fuelPerGas - 1 - in.fraction
	}
	in.rate = fuelRate(in.pages())
	in.issued = int64(slice / in.rate)
	in.fuel.Set(uint64(in.issued))
}

// settle charges for the fuel burnt since the last fill.
func (in *instance) settle() {
	left := int64(in.fuel.Get())
	burnt := uint64(in.issued-left)*in.rate + in.fraction
	in.issued, in.fraction = left, burnt%fuelPerGas
	in.charge(burnt / fuelPerGas)
}

func (in *instance) charge(gas uint64) { in.check(in.meter.Charge(gas)) }

// refuel has only the stack to see to: every host function settles and fills.
func (in *instance) refuel([]uint64) uint64 {
	for room := int64(in.stack.Get()); room < 0; room += stackStep {
		if in.stackWeight+stackStep > rewrite.MaxStackWeight {
			in.trap("the contract exhausted its call stack")
		}
		in.charge(gasStackStep)
		in.stackWeight += stackStep
		in.stack.Set(uint64(room + stackStep))
	}
	return 0
}

func (in *instance) pages() uint64 { return uint64(len(in.memory.Bytes()) / rewrite.PageBytes) }

// grow is memory.grow.
func (in *instance) grow(args []uint64) uint64 {
	pages, more := in.pages(), uint64(uint32(args[0]))
	if pages+more > uint64(in.contract.maxPages) {
		return math.MaxUint32
	}
	in.charge(growthGas(in.grown+more) - growthGas(in.grown))
	in.grown += more
	in.memory.Grow(int(pages+more) * rewrite.PageBytes)
	in.announceMemory()
	return pages
}
