// Command dittolab simulates Ditto's consensus, searches it for faults, and benchmarks real chains.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // so that a second signal kills
	if err := labCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "Error:", err)
		os.Exit(1)
	}
}

func labCommand() *cobra.Command {
	lab := &cobra.Command{Use: "dittolab", Short: "Simulate, attack and benchmark Ditto", SilenceErrors: true, SilenceUsage: true}
	lab.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
	})
	lab.AddCommand(loadCommand(), simCommand(), soakCommand(), paperCommand())
	return lab
}
