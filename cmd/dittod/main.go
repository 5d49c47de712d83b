// Command dittod is Ditto's validator, follower and client.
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
	// After the first signal, a second one ends the process at once.
	context.AfterFunc(ctx, stop)
	if err := rootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "Error:", err)
		os.Exit(1)
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "dittod",
		Short:         "Run a Ditto chain and talk to it",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
	})
	root.AddCommand(
		devCommand(), startCommand(), initCommand(), testnetCommand(),
		snapshotCommand(), compareCommand(), recoverCommand(), changeCommand(),
		keysCommand(), txCommand(), queryCommand(), statusCommand(), watchCommand(),
		contractCommand(), ceremonyCommand(),
		versionCommand(),
	)
	return root
}
