package price

import "math"

// wasmd charges about an eightieth of our prices for computation, and much more for each call. So that limits
// which were chosen for it suffice, a transaction that calls contracts buys work at a discount.
const (
	// FullPriceGas buys one unit of work for each. It is about what a token transfer is given on wasmd, and keeps
	// ordinary calls from weighing more than their gas when they are ordered.
	FullPriceGas = 150_000
	// WorkPerGas is what each further unit of gas buys.
	WorkPerGas = 12
	// MaxInnerWork ends the discount on a submessage's limit, so that a callee which spins leaves work for the reply.
	MaxInnerWork = 50_000_000
)

// Tariff turns gas into work. It is the gas that is sold at the full price.
type Tariff uint64

// The tariffs of a transaction that gets no discount, of one that does, and of a submessage or a hook.
const (
	Flat       Tariff = math.MaxUint64
	Discounted Tariff = FullPriceGas
	Marginal   Tariff = 0
)

// Work returns what gas buys.
func (t Tariff) Work(gas uint64) uint64 {
	if full := uint64(t); gas > full {
		return full + min(gas-full, math.MaxUint64/WorkPerGas-full)*WorkPerGas
	}
	return gas
}

// Gas returns the least gas that buys so much work.
func (t Tariff) Gas(work uint64) uint64 {
	if full := uint64(t); work > full {
		return full + (work-full-1)/WorkPerGas + 1
	}
	return work
}
