package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittolab/internal/jobs"
	"github.com/dittochain/ditto/consensus/sim"
)

func soakCommand() *cobra.Command {
	var runner jobs.Runner
	var first sim.Trial
	var seeds int
	var trace bool
	cmd := &cobra.Command{
		Use:   "soak",
		Short: "Search many seeds for a break of safety or progress",
		Long: `Each seed picks a protocol, a size, faulty validators and a hostile schedule, and runs the real
consensus machines under them. The search stops at the first failure, and prints how to replay it.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if seeds < 1 {
				return fmt.Errorf("seeds must be at least 1, not %d", seeds)
			}
			if first.Protocol != "" {
				if err := first.Protocol.Check(); err != nil {
					return err
				}
			}
			out := bufio.NewWriter(cmd.OutOrStdout())
			defer out.Flush()
			if runner.Progress = cmd.ErrOrStderr(); trace {
				if seeds != 1 {
					return errors.New("--trace needs --seeds 1")
				}
				first.Trace, runner.Progress = out, io.Discard
			}
			debug.SetGCPercent(1000) // a run keeps a megabyte or two, so the default collects far too often
			covered := coverage{protocols: map[sim.Protocol]int{}}
			err := runner.Run(cmd.Context(), seeds, func(ctx context.Context, i int) error {
				trial := first
				trial.Seed += uint64(i)
				outcome, err := sim.Explore(ctx, trial)
				if err != nil && ctx.Err() == nil {
					return fmt.Errorf("seed %d: %w\nReplay it with: %s", trial.Seed, err, replayCommand(trial))
				}
				covered.add(outcome)
				return ctx.Err()
			})
			if err == nil {
				fmt.Fprintf(out, "Seeds %d to %d passed.\n", first.Seed, first.Seed+uint64(seeds)-1)
				covered.print(out)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&seeds, "seeds", 1000, "how many seeds to run")
	flags.Uint64Var(&first.Seed, "seed", 1, "the first seed")
	flags.StringVar((*string)(&first.Protocol), "protocol", "", "ditto, jolteon, diembft or vaba (default: each seed picks one)")
	flags.IntVar(&runner.Workers, "workers", runtime.GOMAXPROCS(0), "seeds to run at once")
	flags.BoolVar(&trace, "trace", false, "print every delivery, commit and fault of one seed")
	return cmd
}

func replayCommand(trial sim.Trial) string {
	command := fmt.Sprintf("dittolab soak --seed %d --seeds 1 --trace", trial.Seed)
	if trial.Protocol != "" {
		command += " --protocol " + string(trial.Protocol)
	}
	return command
}

// coverage adds up what a search has gone through.
type coverage struct {
	mutex                                sync.Mutex
	protocols                            map[sim.Protocol]int
	realKeys, blocks, fallbacks, crashes int
	severalWaves, mostWaves              int
}

func (c *coverage) add(outcome sim.Outcome) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.protocols[outcome.Protocol]++
	c.blocks += outcome.Blocks
	c.fallbacks += outcome.Fallbacks
	c.crashes += outcome.Crashes
	c.mostWaves = max(c.mostWaves, outcome.Waves)
	if outcome.RealKeys {
		c.realKeys++
	}
	if outcome.Waves > 1 {
		c.severalWaves++
	}
}

func (c *coverage) print(out io.Writer) {
	for _, protocol := range slices.Sorted(maps.Keys(c.protocols)) {
		fmt.Fprintf(out, "%10d runs of %s\n", c.protocols[protocol], protocol)
	}
	fmt.Fprintf(out, "%10d runs with real BLS keys\n", c.realKeys)
	fmt.Fprintf(out, "%10d runs with a fallback of several waves (at most %d)\n", c.severalWaves, c.mostWaves)
	fmt.Fprintf(out, "%10d blocks\n%10d fallbacks\n%10d crashes\n", c.blocks, c.fallbacks, c.crashes)
}
