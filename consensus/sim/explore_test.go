package sim

import (
	"flag"
	"testing"
)

var seeds = flag.Uint64("seeds", 300, "how many seeds TestSeeds runs")

func TestSeeds(t *testing.T) {
	for seed := uint64(1); seed <= *seeds; seed++ {
		if _, err := Explore(t.Context(), Trial{Seed: seed}); err != nil {
			t.Fatalf("seed %d: %v\nReplay it with: go run ./cmd/dittolab soak --seed %[1]d --seeds 1 --trace", seed, err)
		}
	}
}
