package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/node"
)

func changeCommand() *cobra.Command {
	var dir string
	draft := leaf("draft FILE", "Write the limits and validators in force as those of the next epoch, to edit")
	draft.RunE = func(cmd *cobra.Command, args []string) error {
		if err := node.DraftChange(dir, args[0]); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Edit it, and have a quorum of the validators run 'dittod change approve' on it.\n", args[0])
		return nil
	}
	approve := leaf("approve FILE", "Have this validator approve a change on chain")
	approve.RunE = func(cmd *cobra.Command, args []string) error {
		differences, err := node.ApproveChange(dir, args[0])
		if err != nil {
			return err
		}
		fmt.Fprintln(cmd.OutOrStdout(), "Approved. The running validator puts this on chain, and a quorum of approvals starts it:")
		for _, difference := range differences {
			fmt.Fprintln(cmd.OutOrStdout(), " ", difference)
		}
		return nil
	}
	addHomeFlag(draft, &dir)
	addHomeFlag(approve, &dir)
	cmd := branch("change", "Change the chain's validators or limits, or stop it for an upgrade")
	cmd.AddCommand(draft, approve)
	return cmd
}
