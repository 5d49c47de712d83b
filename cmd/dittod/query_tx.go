package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/sdk/client"
)

// describeTx returns a result to print beside err.
func describeTx(ctx context.Context, s *session.Session, result *client.Result, err error) (any, error) {
	if result == nil {
		return nil, err
	}
	described, describeErr := s.Describe(ctx, result)
	if describeErr != nil {
		return nil, describeErr
	}
	return described[0], err
}

func (f *queryFlags) txCommand() *cobra.Command {
	cmd := leaf("tx HASH", "Show a transaction and its result, or say that it is pending or was dropped")
	new(choice).add(cmd, "type", "", "what the argument is", "hash")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		hash, err := input.Hash(args[0])
		if err != nil {
			return nil, err
		}
		result, err := s.Lookup(ctx, hash)
		return describeTx(ctx, s, result, err)
	})
}

func (f *queryFlags) waitCommand() *cobra.Command {
	cmd := leaf("wait-tx [HASH]", "Wait for a transaction's result; without HASH, read a tx command's output", "event-query-tx-for")
	timeout := cmd.Flags().Duration("timeout", defaultWait, "how long to wait")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		hash, err := s.Console.TxHash(args)
		if err != nil {
			return nil, err
		}
		limited, cancel := context.WithTimeout(ctx, *timeout)
		defer cancel()
		result, err := s.Wait(limited, hash)
		return describeTx(ctx, s, result, err)
	})
}

func (f *queryFlags) searchCommand() *cobra.Command {
	cmd := leaf("txs", "Search transactions by their events")
	cmd.Example = `  dittod query txs --query "message.action='/cosmos.bank.v1beta1.MsgSend' AND tx.height>=1"`
	var search client.Search
	var order choice
	cmd.Flags().StringVar(&search.Query, "query", "", "conditions on events, joined by AND (required)")
	cmd.Flags().IntVar(&search.Page, "page", 1, "which page to show")
	cmd.Flags().IntVar(&search.PerPage, "limit", client.MaxPerPage, "transactions on a page")
	order.add(cmd, "order_by", "", "oldest or newest first", "asc", "desc")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, _ []string) (any, error) {
		if search.Query == "" {
			return nil, errors.New(`--query is missing: write it like --query "tx.height=5"`)
		}
		search.NewestFirst = order.picked == "desc"
		return s.SearchPage(ctx, search)
	})
}

func (f *queryFlags) blockCommand() *cobra.Command {
	cmd := leaf("block [HEIGHT_OR_HASH]", "Show a block, by default the latest")
	new(choice).add(cmd, "type", "", "not needed: the argument's length tells", "height", "hash")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		return s.Block(ctx, append(args, "")[0])
	})
}
