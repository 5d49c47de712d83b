package price

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

func TestGasIsTheLeastThatBuysTheWork(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tariff, work := rapid.SampledFrom([]Tariff{Flat, Discounted, Marginal}).Draw(t, "tariff"), rapid.Uint64Range(1, 1<<40).Draw(t, "work")
		if gas := tariff.Gas(work); gas > work || tariff.Work(gas) < work || tariff.Work(gas-1) >= work || tariff.Work(math.MaxUint64) < 1<<63 {
			t.Fatalf("%d gas buys %d", gas, tariff.Work(gas))
		}
	})
}
