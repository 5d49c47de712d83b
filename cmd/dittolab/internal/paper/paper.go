// Package paper repeats the experiments of "Jolteon and Ditto" in the simulator, and draws the
// paper's five figures above the authors' own measurements.
package paper

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dittochain/ditto/cmd/dittolab/internal/jobs"
	"github.com/dittochain/ditto/consensus/sim"
)

// A setting is one panel's conditions.
type setting struct {
	validators, crashed int
	attack              bool
}

// A curve is one protocol in one setting, at rising loads.
type curve struct {
	protocol sim.Protocol
	setting
}

// curveOf makes one curve of VABA's two, since it has no leaders for the attack to touch.
func curveOf(protocol sim.Protocol, s setting) curve {
	s.attack = s.attack || protocol == sim.VABA
	return curve{protocol, s}
}

// A point is one load on a curve: offered and committed transactions a second, and the mean
// milliseconds from submission and from proposal to commit.
type point struct{ offered, committed, latency, commit float64 }

var rates = []int{10_000, 20_000, 25_000, 35_000, 60_000, 100_000, 140_000, 180_000}

// A curve ends at the first load of which less than this share commits.
const saturated = 0.8

// File is a result to be saved.
type File struct {
	Name    string
	Content []byte
}

// Reproduce simulates every point for the given time, and returns the figures and a table.
func Reproduce(ctx context.Context, runner jobs.Runner, duration time.Duration) ([]File, error) {
	var curves []curve
	for _, figure := range figures {
		for _, c := range figure.curves() {
			if !slices.Contains(curves, c) {
				curves = append(curves, c)
			}
		}
	}
	traces := make([][]point, len(curves))
	err := runner.Run(ctx, len(curves), func(ctx context.Context, i int) (err error) {
		traces[i], err = curves[i].trace(ctx, duration)
		return err
	})
	if err != nil {
		return nil, err
	}
	simulated := map[curve][]point{}
	table := []byte("protocol,validators,crashed,attack,offered_txs_per_second,txs_per_second,mean_latency_ms,commit_ms\n")
	for i, c := range curves {
		simulated[c] = traces[i]
		for _, p := range traces[i] {
			table = fmt.Appendf(table, "%s,%d,%d,%t,%.0f,%.0f,%.0f,%.0f\n", c.protocol, c.validators, c.crashed, c.attack, p.offered, p.committed, p.latency, p.commit)
		}
	}
	var files []File
	for _, figure := range figures {
		files = append(files, File{figure.name + ".svg", figure.draw(simulated)})
	}
	return append(files, File{"points.csv", table}), nil
}

func (c curve) trace(ctx context.Context, duration time.Duration) ([]point, error) {
	scenario := sim.Scenario{
		Protocol: c.protocol, Validators: c.validators, Crashed: c.crashed, Network: sim.WAN,
		Delay: 100 * time.Millisecond, Timeout: 5 * time.Second, Duration: duration, Seed: 1,
		BatchWait: 10 * time.Second, // enough for every batch to fill
	}
	if c.validators == 50 {
		scenario.Timeout = 10 * time.Second // as in the paper
	}
	if c.attack {
		scenario.Attack = duration
	}
	var points []point
	for _, scenario.Rate = range rates {
		report, err := sim.Measure(ctx, scenario)
		if err != nil {
			return nil, fmt.Errorf("%s with %d validators: %w", c.protocol, c.validators, err)
		}
		points = append(points, point{float64(scenario.Rate), report.TxsPerSecond, report.Latency.Mean, report.CommitMillis})
		if report.TxsPerSecond < saturated*float64(scenario.Rate) {
			break
		}
	}
	return points, nil
}
