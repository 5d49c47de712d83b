package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/node"
)

func changeCommand() *cobra.Command {
	var dir string
	draft := leaf("draft FILE", "Write the rules version, limits and validators in force as those of the next epoch, to edit")
	draft.RunE = func(cmd *cobra.Command, args []string) error {
		if err := node.DraftChange(dir, args[0]); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Edit it, and have a quorum of the validators run 'dittod change approve' on it.\n", args[0])
		return nil
	}
	show := leaf("show FILE", "Check a change and list what it does, without approving it")
	show.RunE = func(cmd *cobra.Command, args []string) error {
		differences, err := node.DescribeChange(dir, args[0])
		if err == nil {
			printDifferences(cmd, "Once a quorum of the validators approves this change:", differences)
		}
		return err
	}
	approve := leaf("approve FILE", "Have this validator approve a change on chain")
	approve.RunE = func(cmd *cobra.Command, args []string) error {
		differences, err := node.ApproveChange(dir, args[0])
		if err == nil {
			printDifferences(cmd, "Approved. The running validator puts this on chain, and a quorum of approvals starts it:", differences)
		}
		return err
	}
	cmd := branch("change", "Change the chain's rules, validators or limits, or stop it for an upgrade")
	for _, sub := range []*cobra.Command{draft, show, approve} {
		addHomeFlag(sub, &dir)
		cmd.AddCommand(sub)
	}
	return cmd
}

func printDifferences(cmd *cobra.Command, heading string, differences []string) {
	fmt.Fprintln(cmd.OutOrStdout(), heading)
	for _, difference := range differences {
		fmt.Fprintln(cmd.OutOrStdout(), " ", difference)
	}
}
