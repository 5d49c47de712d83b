package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/internal/version"
)

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version and commit",
		Args:  cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) {
			fmt.Fprintf(cmd.OutOrStdout(), "dittod %s (commit %s)\n", version.Number, version.Commit())
		},
	}
}
