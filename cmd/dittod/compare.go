package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/node"
)

func compareCommand() *cobra.Command {
	var options node.Options
	var peer string
	cmd := &cobra.Command{
		Use:   "compare",
		Short: "Name the first key in which a stopped node's state differs from the certified one",
		Args:  usageArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			d, err := node.Compare(cmd.Context(), options, peer)
			if err != nil {
				return err
			}
			if d.Key == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "At height %d the states agree, so a transaction's result differs: compare block_results up to there\n", d.Height)
			} else {
				fmt.Fprintf(cmd.OutOrStdout(), "At height %d the first key that differs is %s\n  here:      %s\n  certified: %s\n",
					d.Height, showBytes(d.Key), showBytes(d.Ours), showBytes(d.Theirs))
			}
			return nil
		},
	}
	addHomeFlag(cmd, &options.Home)
	cmd.Flags().StringVar(&peer, "peer", "", "the name of the validator to compare with (default: any)")
	return cmd
}

func showBytes(b []byte) string {
	if b == nil {
		return "absent"
	}
	return fmt.Sprintf("%.256X (%+.256[1]q)", b)
}
