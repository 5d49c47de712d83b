package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/cmd/dittod/internal/verified"
	"github.com/dittochain/ditto/internal/home"
)

type provedQuery func(ctx context.Context, s *verified.Session, cmd *cobra.Command, args []string) (any, error)

// provedQueries holds the commands that take --verify, by their path below "query".
var provedQueries = map[string]provedQuery{
	"auth account": func(ctx context.Context, s *verified.Session, _ *cobra.Command, args []string) (any, error) {
		return s.Account(ctx, args[0])
	},
	"bank balance": func(ctx context.Context, s *verified.Session, _ *cobra.Command, args []string) (any, error) {
		return s.Balance(ctx, args[0], args[1])
	},
	"bank balances": func(ctx context.Context, s *verified.Session, cmd *cobra.Command, args []string) (any, error) {
		for _, paging := range []string{"key", "limit", "offset", "reverse", "count-total"} {
			if cmd.Flags().Changed(paging) || cmd.Flags().Changed("page-"+paging) {
				return nil, errors.New("a page of a list cannot be proved: leave out the paging flags, or --verify")
			}
		}
		return s.Balances(ctx, args[0])
	},
	"wasm contract-state raw": func(ctx context.Context, s *verified.Session, cmd *cobra.Command, args []string) (any, error) {
		set := func(flag string) bool { return cmd.Flag(flag).Value.String() == "true" }
		key, err := input.Encoding{ASCII: set("ascii"), Hex: set("hex"), Base64: set("b64")}.Decode("key", args[1])
		if err != nil {
			return nil, err
		}
		return s.Raw(ctx, args[0], key)
	},
	"tx": func(ctx context.Context, s *verified.Session, _ *cobra.Command, args []string) (any, error) {
		return s.Tx(ctx, args[0])
	},
}

type verifyFlags struct {
	*queryFlags
	genesis string
	maxAge  time.Duration
}

// addVerify gives --verify to all the commands under query, so that none can ignore it.
func (f *queryFlags) addVerify(query *cobra.Command) {
	v := &verifyFlags{queryFlags: f}
	query.PersistentFlags().StringVar(&v.genesis, "verify", "", "trust only this genesis file, and check the node's answer against a proof")
	query.PersistentFlags().DurationVar(&v.maxAge, "max-age", time.Minute, "with --verify, refuse state that is older than this")
	v.divert(query, nil)
}

func (v *verifyFlags) divert(cmd *cobra.Command, path []string) {
	for _, child := range cmd.Commands() {
		v.divert(child, append(path[:len(path):len(path)], child.Name()))
	}
	if cmd.HasSubCommands() {
		return
	}
	trusting, name := cmd.RunE, strings.Join(path, " ")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("verify") {
			return v.run(cmd, name, args)
		} else if cmd.Flags().Changed("max-age") {
			return errors.New("--max-age goes with --verify GENESIS_FILE")
		}
		return trusting(cmd, args)
	}
}

func (v *verifyFlags) run(cmd *cobra.Command, name string, args []string) error {
	query := provedQueries[name]
	switch {
	case name == "wasm contract-state smart":
		return errors.New("a smart query cannot be proved, since the node computes its answer: read the contract's storage with 'contract-state raw', or leave out --verify")
	case query == nil:
		return fmt.Errorf("'%s' cannot be proved: --verify works with auth account, bank balance, bank balances, wasm contract-state raw and tx", name)
	case name == "tx" && cmd.Flag("type").Value.String() != "hash":
		return errors.New("only a transaction that is named by its hash can be proved")
	case v.height != 0:
		return errors.New("a past height cannot be proved, since nodes keep only the latest certificate: leave out --height, or --verify")
	case v.maxAge <= 0:
		return errors.New("--max-age must be above zero, such as 30s")
	}
	genesis, err := home.ReadGenesis(v.genesis)
	if err != nil {
		return fmt.Errorf("--verify takes the chain's genesis file: %w", err)
	}
	return v.connected(new(cobra.Command), func(ctx context.Context, node *session.Session, args []string) (any, error) {
		s, err := verified.Open(node, v.Node, genesis, v.maxAge, cmd.ErrOrStderr())
		if err != nil {
			return nil, err
		}
		defer s.Close()
		return query(ctx, s, cmd, args)
	}).RunE(cmd, args)
}
