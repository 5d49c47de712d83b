package module

import (
	"math"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

// budget is what a transaction, a query or a submessage may use. Every price is work, which stands for time. What
// nodes go on keeping is also footprint, on which there is no discount. The gas is whichever of the two needs more.
type budget struct {
	work      *wasm.Meter
	footprint wasm.Meter
	tariff    price.Tariff
	gas       uint64
	spilled   bool // the footprint has run out

	// Within another budget, the limit on work is the lesser of these.
	own, outerLeft uint64
}

// SetGas gives what follows this much gas, with no discount.
func (c *Context) SetGas(gas uint64) { c.SetBudget(gas, gas, price.Flat) }

// SetBudget gives what follows this much gas, and at most so much of the work that it buys.
func (c *Context) SetBudget(gas, work uint64, tariff price.Tariff) {
	c.budget = budget{work: wasm.NewMeter(work), footprint: *wasm.NewMeter(gas), tariff: tariff, gas: gas}
}

// Meter returns the work that is left, for the engine.
func (c *Context) Meter() *wasm.Meter { return c.budget.work }

// GasUsed returns the least gas that pays for all since the budget was set.
func (c *Context) GasUsed() uint64 {
	return max(c.budget.tariff.Gas(c.budget.work.Used()), c.budget.footprint.Used())
}

// Charge pays for something that lasts.
func (c *Context) Charge(gas uint64, location string) error { return c.Pay(gas, gas, location) }

// Spend pays for something that only takes time.
func (c *Context) Spend(work uint64, location string) error { return c.Pay(work, 0, location) }

// Pay uses work, of which some is footprint too. If either runs out, no work is left.
func (c *Context) Pay(work, footprint uint64, location string) error {
	b := &c.budget
	if b.work.Charge(work) != nil {
		return c.OutOfGas(location)
	} else if b.footprint.Charge(footprint) != nil {
		b.spilled, _ = true, b.work.Charge(math.MaxUint64)
		return c.OutOfGas(location)
	}
	return nil
}

// OutOfGas returns the fault for having run out.
func (c *Context) OutOfGas(location string) error {
	const text = "out of gas in location: %s; gasWanted: %d, gasUsed: %d"
	if b := &c.budget; b.tariff == price.Discounted && c.GasUsed() < b.gas {
		return fault.OutOfGas.New(text+"; more gas would not help, since no transaction may do more work than max_tx_gas, which is %d",
			location, b.gas, c.GasUsed(), b.work.Limit())
	}
	return fault.OutOfGas.New(text, location, c.budget.gas, c.GasUsed())
}

// Within runs something under a gas limit of its own. It is starved if it runs into the outer limit instead. Nothing
// is then left, so that no sender can make a part fail and the rest go on.
func (c *Context) Within(gas uint64, run func() error) (starved bool, _ error) {
	outer, tariff := c.budget, price.Marginal
	if !c.Has(rules.DiscountedWork) { // not by the outer tariff, which a sender can choose by when it sends
		tariff = price.Flat
	}
	own := min(tariff.Work(gas), max(gas, price.MaxInnerWork))
	c.budget = budget{work: wasm.NewMeter(min(own, outer.work.Left())), tariff: tariff, gas: gas, own: own, outerLeft: outer.work.Left()}
	c.budget.footprint = *wasm.NewMeter(min(gas, outer.footprint.Left()))
	err := run()
	inner := c.budget
	c.budget = outer
	_ = c.Pay(inner.work.Used(), inner.footprint.Used(), "") // it had no more than is left
	spilled := inner.spilled && inner.footprint.Limit() < gas
	if !spilled && (inner.own <= inner.outerLeft || inner.work.Left() > 0 || inner.spilled || !fault.OutOfGas.Is(err)) {
		return false, err
	}
	c.budget.spilled, _ = spilled, outer.work.Charge(math.MaxUint64)
	return true, c.OutOfGas("a call with a limit of its own")
}

// Widen lets what runs Within a limit do so much more work, if the outer limit has it.
func (c *Context) Widen(work uint64) {
	c.budget.own += work
	c.budget.work.Raise(min(c.budget.own, c.budget.outerLeft))
}
