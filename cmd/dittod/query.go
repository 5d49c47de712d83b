package main

import (
	"context"
	"encoding/base64"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/format/pb"
)

type queryFlags struct {
	*clientFlags
	height uint64
}

func queryCommand() *cobra.Command {
	cmd := branch("query", "Read accounts, contracts, transactions and blocks", "q")
	f := &queryFlags{clientFlags: addClientFlags(cmd)}
	cmd.AddCommand(f.authCommand(), f.bankCommand(), f.wasmCommand(), f.txCommand(), f.waitCommand(), f.searchCommand(), f.blockCommand())
	cmd.AddCommand(f.blockSearchCommand(), f.blockResultsCommand(), f.authzCommand(), f.feegrantCommand())
	cmd.AddCommand(f.tokenfactoryCommand())
	f.addVerify(cmd)
	return cmd
}

// stateBranch is a branch whose commands can read a past height.
func (f *queryFlags) stateBranch(use, short string) *cobra.Command {
	cmd := branch(use, short)
	cmd.PersistentFlags().Uint64Var(&f.height, "height", 0, "read the state after this block (default: the latest)")
	return cmd
}

// asking makes cmd send the request that build returns to a query path, and print the response.
func (f *queryFlags) asking(cmd *cobra.Command, path string, response pb.Message, build func(s *session.Session, args []string) (pb.Message, error)) *cobra.Command {
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		request, err := build(s, args)
		if err != nil {
			return nil, err
		}
		if _, err := s.Node.Query(ctx, path, f.height, request, response); err != nil {
			return nil, err
		}
		return render.Proto(response), nil
	})
}

// listing is asking with flags for paging. The SDK's own commands put "page-" before the flags' names, and
// wasmd's do not, so both work.
func (f *queryFlags) listing(cmd *cobra.Command, path string, response pb.Message, build func(*session.Session, []string, *pb.PageRequest) (pb.Message, error)) *cobra.Command {
	page := new(pb.PageRequest)
	key := cmd.Flags().String("page-key", "", "go on from the next_key of the page before")
	cmd.Flags().Uint64Var(&page.Limit, "limit", 100, "most entries on a page")
	cmd.Flags().Uint64Var(&page.Offset, "offset", 0, "entries to skip")
	cmd.Flags().BoolVar(&page.Reverse, "reverse", false, "list in descending order")
	cmd.Flags().BoolVar(&page.CountTotal, "count-total", false, "count the entries on all pages")
	for _, name := range []string{"limit", "offset", "reverse", "count-total"} {
		alias := *cmd.Flags().Lookup(name)
		alias.Name, alias.Hidden = "page-"+name, true
		cmd.Flags().AddFlag(&alias)
	}
	return f.asking(cmd, path, response, func(s *session.Session, args []string) (_ pb.Message, err error) {
		if page.Key, err = base64.StdEncoding.DecodeString(*key); err != nil {
			return nil, fmt.Errorf("invalid --page-key %q: copy next_key from the page before", *key)
		}
		return build(s, args, page)
	})
}

// plain is asking for a request that needs nothing but the arguments as they are.
func (f *queryFlags) plain(cmd *cobra.Command, path string, response pb.Message, build func(args []string) pb.Message) *cobra.Command {
	return f.asking(cmd, path, response, func(_ *session.Session, args []string) (pb.Message, error) { return build(args), nil })
}

func noRequest([]string) pb.Message { return nil }
