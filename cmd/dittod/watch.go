package main

import (
	"context"
	"encoding/json"
	"io"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/textfile"
)

func statusCommand() *cobra.Command {
	cmd := leaf("status", "Show a node's chain, latest block and whether it is catching up")
	f := addClientFlags(cmd)
	f.output.picked, cmd.Flag("output").DefValue = "json", "json" // as in wasmd
	// No session, which would query the state: a node in trouble must still answer.
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		node, err := rpcclient.New(f.Node)
		if err != nil {
			return err
		}
		defer node.Close()
		var status json.RawMessage
		if err := node.Call(cmd.Context(), "status", nil, &status); err != nil {
			return textfile.PrintableError(session.Advise(err))
		}
		return f.print(cmd, status)
	}
	return cmd
}

func watchCommand() *cobra.Command {
	cmd := leaf("watch", "Print blocks and their transactions as they come, until interrupted")
	f := addClientFlags(cmd)
	from := cmd.Flags().Uint64("from-height", 0, "start with this block (default: the next)")
	to := cmd.Flags().Uint64("to-height", 0, "stop after this block")
	empty := cmd.Flags().Bool("empty", false, "print blocks without transactions too")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, _ []string) (any, error) {
		cmd.PrintErrf("Watching %q at %s. Ctrl-C stops.\n", s.ChainID(), s.Node.URL())
		for block, err := range s.Blocks(ctx, *from) {
			switch {
			case ctx.Err() != nil:
				return nil, nil
			case err != nil:
			case *to != 0 && block.Height > *to, len(block.Txs) == 0 && !*empty:
			case f.json():
				err = f.print(cmd, render.Block(block))
			default:
				_, err = io.WriteString(cmd.OutOrStdout(), render.BlockLines(block))
			}
			if err != nil || *to != 0 && block.Height >= *to {
				return nil, err
			}
		}
		return nil, nil
	})
}
