package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/rpcclient"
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
	var kind choice
	kind.add(cmd, "type", "", "what the argument is: a hash, ADDRESS/SEQUENCE, or a signature in base64", "hash", "acc_seq", "signature")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		if kind.picked != "hash" {
			result, err := s.FindBy(ctx, kind.picked, args[0])
			return describeTx(ctx, s, result, err)
		}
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
	return f.searching(cmd, "tx.height=5", (*session.Session).SearchPage)
}

func (f *queryFlags) searching(cmd *cobra.Command, example string, page func(*session.Session, context.Context, client.Search) (render.Object, error)) *cobra.Command {
	var search client.Search
	var order choice
	cmd.Flags().StringVar(&search.Query, "query", "", "conditions on events, joined by AND (required)")
	cmd.Flags().IntVar(&search.Page, "page", 1, "which page to show")
	cmd.Flags().IntVar(&search.PerPage, "limit", client.MaxPerPage, "matches on a page")
	order.add(cmd, "order_by", "", "oldest or newest first", "asc", "desc")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, _ []string) (any, error) {
		if search.Query == "" {
			return nil, fmt.Errorf("--query is missing: write it like --query %q", example)
		} else if search.Page < 1 || search.PerPage < 1 || search.PerPage > client.MaxPerPage {
			return nil, fmt.Errorf("--page counts from 1, and --limit is from 1 to %d", client.MaxPerPage)
		}
		search.NewestFirst = order.picked == "desc"
		return page(s, ctx, search)
	})
}

func (f *queryFlags) blockSearchCommand() *cobra.Command {
	cmd := leaf("blocks", "Search blocks by their heights")
	return f.searching(cmd, "block.height>=5", (*session.Session).BlocksPage)
}

func (f *queryFlags) blockResultsCommand() *cobra.Command {
	cmd := leaf("block-results [HEIGHT]", "Show the results of a block's transactions, by default the latest")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		params := rpcclient.Params{}
		if len(args) > 0 {
			params["height"] = strings.TrimSpace(args[0])
		}
		var results json.RawMessage
		err := s.Node.Call(ctx, "block_results", params, &results)
		return results, err
	})
}

func (f *queryFlags) blockCommand() *cobra.Command {
	cmd := leaf("block [HEIGHT_OR_HASH]", "Show a block, by default the latest")
	new(choice).add(cmd, "type", "", "not needed: the argument's length tells", "height", "hash")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		return s.Block(ctx, append(args, "")[0])
	})
}
