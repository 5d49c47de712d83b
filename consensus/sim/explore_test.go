package sim

import (
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

var seeds = flag.Uint64("seeds", 300, "how many seeds TestSeeds runs")

// skipUnderRace spares a long test the race detector, which makes it ten times slower and can find
// nothing on one goroutine.
func skipUnderRace(t *testing.T) {
	t.Helper()
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("runs without -race")
	}
}

func TestSeeds(t *testing.T) {
	skipUnderRace(t)
	defer debug.SetGCPercent(debug.SetGCPercent(1000))
	for seed := uint64(1); seed <= *seeds; seed++ {
		if _, err := Explore(t.Context(), Trial{Seed: seed}); err != nil {
			t.Fatalf("seed %d: %v\nReplay it with: go run ./cmd/dittolab soak --seed %[1]d --seeds 1 --trace", seed, err)
		}
	}
}

func traceOf(t *testing.T, seed uint64) (digest [sha256.Size]byte, outcome Outcome) {
	t.Helper()
	hash := sha256.New()
	outcome, err := Explore(t.Context(), Trial{Seed: seed, Trace: hash})
	if err != nil {
		t.Fatal(err)
	}
	return [sha256.Size]byte(hash.Sum(nil)), outcome
}

func TestASeedReplaysExactly(t *testing.T) {
	seen := map[[sha256.Size]byte]bool{}
	for seed := uint64(1); seed <= 6; seed++ {
		first, outcome := traceOf(t, seed)
		if again, _ := traceOf(t, seed); again != first {
			t.Errorf("seed %d gave two different traces", seed)
		}
		if untraced, _ := Explore(t.Context(), Trial{Seed: seed}); untraced != outcome {
			t.Errorf("seed %d: %+v with a trace and %+v without", seed, outcome, untraced)
		}
		if seen[first] {
			t.Errorf("seed %d repeats an earlier one", seed)
		}
		seen[first] = true
	}
}

// planned returns an adversary for Ditto at four validators, one of them faulty, as changed by adjust.
func planned(seed uint64, adjust func(*plan)) *adversary {
	d := dice(0).about(seed)
	p := newPlan(&d, Ditto)
	p.validators, p.faulty, p.vices, p.steps = 4, 1, (1<<vices-1)&^twins, 1500
	p.realKeys, p.handsOver, p.observer = false, false, false
	adjust(&p)
	return newAdversary(p, d)
}

func TestRealKeys(t *testing.T) {
	for _, protocol := range protocols {
		outcome, err := planned(1, func(p *plan) { p.protocol, p.realKeys, p.steps, p.staysOn, p.skew = protocol, true, 250, false, 0 }).play(t.Context())
		if err != nil || outcome.Blocks == 0 {
			t.Errorf("%s: %+v, %v", protocol, outcome, err)
		}
	}
}

// A search that never gets to the seams passes whatever the protocol does there.
func TestTheSearchGetsToTheSeams(t *testing.T) {
	skipUnderRace(t)
	var trace strings.Builder
	missing := []string{
		"LockedValue", "VoteYes", "VoteNo", "unlocks=2", "Page", "RoundTimeout", "tc=", "Follow", "Report", "garbage",
		"crashes, and keeps 0 of 1", "goes down", "takes a snapshot", "loses its disk", "retires",
	}
	for seed := uint64(1); seed <= 300 && len(missing) > 0; seed++ {
		trace.Reset()
		if _, err := Explore(t.Context(), Trial{Seed: seed, Trace: &trace}); err != nil {
			t.Fatal(err)
		}
		missing = slices.DeleteFunc(missing, func(sign string) bool { return strings.Contains(trace.String(), sign) })
	}
	if len(missing) > 0 {
		t.Errorf("no trace has %q", missing)
	}
}

func TestExploreStopsWhenAskedTo(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := planned(1, func(p *plan) { p.steps = 1 << 30 }).play(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
