package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/node"
)

func recoverCommand() *cobra.Command {
	var options node.Options
	cmd := leaf("recover", "Let a stopped validator that has lost its signing record sign again, safely")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := node.Recover(cmd.Context(), options); err != nil {
			return err
		}
		fmt.Fprintln(cmd.OutOrStdout(), "Make sure that no other copy of this validator runs or can start, then start this one.\n"+
			"It stays silent until the chain is past all that it could have signed, and logs when it has recovered.")
		return nil
	}
	addHomeFlag(cmd, &options.Home)
	return cmd
}
