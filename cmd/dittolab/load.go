package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittolab/internal/load"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/textfile"
)

func loadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Measure the throughput and latency of a running chain, Ditto or wasmd",
		Long: `Measure the throughput and latency of a running chain, Ditto or wasmd.

The chain must fund the first account of the development mnemonic, with the prefix wasm, the denomination
ustake and a gas price of at most 0.025. Only transactions that commit and succeed count, and every balance
that they touch is checked afterwards. Run the token and compute workloads at the repository's root.`,
		Example: "  dittolab load --workload send --duration 20s\n  dittolab load --workload token --rate 10 --accounts 100 --json",
		Args:    cobra.NoArgs,
	}
	var config load.Config
	flags := cmd.Flags()
	flags.StringSliceVar(&config.URLs, "rpc", []string{"http://" + devnet.RPCAddress}, "the nodes to send to, separated by commas")
	flags.StringVar(&config.Workload, "workload", "send", "send (coins), cw20 (the --cw20 token), token (the Go token) or compute (Argon2 hashes)")
	flags.Float64Var(&config.Rate, "rate", 0, "transactions to offer each second (default: as many as the chain takes)")
	flags.DurationVar(&config.Duration, "duration", 20*time.Second, "how long to send")
	flags.IntVar(&config.Accounts, "accounts", 10_000, "accounts to fund; each has at most one transaction in flight")
	cw20 := flags.String("cw20", "", "file of cw20_base.wasm, gzipped or not")
	asJSON := flags.Bool("json", false, "print the report as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if *cw20 != "" {
			if config.CW20, err = os.ReadFile(*cw20); err != nil {
				return err
			}
		}
		config.Progress = func(line string) { cmd.PrintErrln(line) }
		report, err := load.Run(cmd.Context(), config)
		var printErr error
		if report != nil && *asJSON {
			printErr = json.NewEncoder(cmd.OutOrStdout()).Encode(report)
		} else if report != nil {
			_, printErr = fmt.Fprint(cmd.OutOrStdout(), report)
		}
		return textfile.PrintableError(cmp.Or(err, printErr))
	}
	return cmd
}
