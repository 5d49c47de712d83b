package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/consensus/sim"
)

func simCommand() *cobra.Command {
	var scenario sim.Scenario
	var attack string
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "sim",
		Short:   "Measure one protocol under steady load, in simulated time",
		Example: "  dittolab sim --protocol jolteon --validators 20 --network wan --attack leaders",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch limited := cmd.Flags().Changed("attack-for"); {
			case attack != "" && attack != "leaders":
				return fmt.Errorf("unknown attack %q: use leaders", attack)
			case attack == "" && limited:
				return errors.New("--attack-for needs --attack leaders")
			case attack != "" && !limited:
				scenario.Attack = scenario.Duration
			}
			report, err := sim.Measure(cmd.Context(), scenario)
			if err != nil {
				return err
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(report)
			}
			printReport(cmd.OutOrStdout(), report)
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar((*string)(&scenario.Protocol), "protocol", string(sim.Ditto), "ditto, jolteon, diembft or vaba")
	flags.IntVar(&scenario.Validators, "validators", 4, "number of validators")
	flags.IntVar(&scenario.Crashed, "crashed", 0, "validators that are down from the start")
	flags.StringVar(&attack, "attack", "", "\"leaders\" holds back every steady-state proposal past the timeout")
	flags.DurationVar(&scenario.Attack, "attack-for", 0, "end the attack after this long (default: never)")
	flags.StringVar((*string)(&scenario.Network), "network", string(sim.Uniform), "uniform, or wan for five regions with limited bandwidth")
	flags.DurationVar(&scenario.Delay, "delay", 100*time.Millisecond, "message delay on the uniform network, and the unit of the reported delays")
	flags.DurationVar(&scenario.Timeout, "timeout", 5*time.Second, "how long validators wait for a leader")
	flags.DurationVar(&scenario.Duration, "duration", 2*time.Minute, "simulated time")
	flags.IntVar(&scenario.Rate, "rate", 10_000, "512-byte transactions a second, over all validators")
	flags.DurationVar(&scenario.BatchWait, "batch-wait", 100*time.Millisecond, "the longest that a batch waits to reach 500 KB")
	flags.Uint64Var(&scenario.Seed, "seed", 1, "the same seed gives the same output")
	flags.BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func printReport(out io.Writer, r sim.Report) {
	if r.CommittedBlocks == 0 {
		fmt.Fprintln(out, "committed   nothing")
		return
	}
	fmt.Fprintf(out, "committed   %d blocks, %d transactions (%.0f a second)\n", r.CommittedBlocks, r.CommittedTxs, r.TxsPerSecond)
	fmt.Fprintf(out, "commit      %.0f ms after the proposal, or %.2f delays\n", r.CommitMillis, r.CommitDelays)
	fmt.Fprintf(out, "latency     p50 %.0f ms, p99 %.0f ms\n", r.Latency.P50, r.Latency.P99)
	fmt.Fprintf(out, "per block   %.1f messages, %.0f bytes\n", r.MessagesPerBlock, r.BytesPerBlock)
	if r.Fallbacks > 0 {
		fmt.Fprintf(out, "fallbacks   %d, of %.2f delays each\n", r.Fallbacks, r.FallbackDelays)
	}
	if r.RecoveryMillis != nil {
		fmt.Fprintf(out, "recovery    on the fast path %.0f ms after the attack\n", *r.RecoveryMillis)
	}
}
