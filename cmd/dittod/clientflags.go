package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/textfile"
)

const nodeVariable = "DITTO_NODE"

// clientFlags are the flags that the commands which use a node or a keyring share.
type clientFlags struct {
	session.Options
	output       choice
	mayLackANode func() bool // or nil
}

// choice is a flag that takes one of a few words, the first by default.
type choice struct {
	words  []string
	picked string
}

func (c *choice) String() string { return c.picked }
func (c *choice) Type() string   { return strings.Join(c.words, "|") }

func (c *choice) Set(word string) error {
	if !slices.Contains(c.words, word) {
		return fmt.Errorf("use %s", strings.Join(c.words, " or "))
	}
	c.picked = word
	return nil
}

func (c *choice) add(cmd *cobra.Command, name, short, usage string, words ...string) {
	*c = choice{words, words[0]}
	cmd.PersistentFlags().VarP(c, name, short, usage)
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

// addKeyringFlags gives cmd and its subcommands the flags that find keys, and --output.
func addKeyringFlags(cmd *cobra.Command) *clientFlags {
	f := new(clientFlags)
	cmd.PersistentFlags().StringVar(&f.Home, "home", defaultHome(), "folder that holds the keyring and client.toml")
	cmd.PersistentFlags().StringVar(&f.KeyringDir, "keyring-dir", "", "folder that holds the keyring (default: --home)")
	cmd.PersistentFlags().StringVar(&f.Backend, "keyring-backend", "file", "file (keys under a passphrase; os means the same) or test (no passphrase)")
	f.output.add(cmd, "output", "o", "form of the output", "text", "json")
	cmd.PersistentPreRunE = f.applyDefaults
	return f
}

// addClientFlags adds those that find the node too.
func addClientFlags(cmd *cobra.Command) *clientFlags {
	f := addKeyringFlags(cmd)
	node := cmp.Or(os.Getenv(nodeVariable), "http://"+devnet.RPCAddress)
	cmd.PersistentFlags().StringVarP(&f.Node, "node", "n", node, "the node's RPC address; DITTO_NODE sets the default")
	cmd.PersistentFlags().StringVar(&f.ChainID, "chain-id", "", "stop unless the node is on this chain")
	return f
}

func (f *clientFlags) json() bool { return f.output.picked == "json" }

func (f *clientFlags) print(cmd *cobra.Command, value any) error {
	if f.json() {
		return render.JSON(cmd.OutOrStdout(), value)
	}
	return render.YAML(cmd.OutOrStdout(), value)
}

func consoleOf(cmd *cobra.Command) *input.Console {
	return input.NewConsole(cmd.Context(), cmd.InOrStdin(), cmd.ErrOrStderr())
}

func (f *clientFlags) open(cmd *cobra.Command) (*session.Session, error) {
	s, err := session.Open(cmd.Context(), f.Options, consoleOf(cmd))
	if errors.Is(err, rpcclient.ErrUnreachable) && f.mayLackANode != nil && f.mayLackANode() {
		f.Offline = true
		return f.open(cmd)
	}
	return s, err
}

// connected makes cmd run with an open session. Whatever run returns is printed, even beside an error.
func (f *clientFlags) connected(cmd *cobra.Command, run func(ctx context.Context, s *session.Session, args []string) (any, error)) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := f.open(cmd)
		if err == nil {
			defer s.Close()
			var value any
			if value, err = run(cmd.Context(), s, args); !render.IsNothing(value) {
				err = cmp.Or(err, f.print(cmd, value))
			}
		}
		return textfile.PrintableError(err)
	}
	return cmd
}

// completeKeys offers the names of keys.
func (f *clientFlags) completeKeys(cmd *cobra.Command, _ []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	if keys, err := f.Keys(consoleOf(cmd)); err == nil {
		entries, _ := keys.List()
		for _, entry := range entries {
			names = append(names, entry.Name)
		}
	}
	for i := range devnet.Accounts {
		names = append(names, devnet.Name(i))
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// leaf returns a command that takes the arguments that use names. Those in brackets are optional, and dots allow more.
func leaf(use, short string, aliases ...string) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Aliases: aliases, Args: usageArgs}
}

func usageArgs(cmd *cobra.Command, args []string) error {
	most := len(strings.Fields(cmd.Use)) - 1
	least := most - strings.Count(cmd.Use, "[")
	if strings.Contains(cmd.Use, "...") {
		most = math.MaxInt
	}
	if len(args) < least || len(args) > most {
		return fmt.Errorf("wrong number of arguments (%d); usage: %s", len(args), cmd.UseLine())
	}
	return nil
}

// branch returns a command that holds others. Unlike cobra's default, it fails on a word that it does not know.
func branch(use, short string, aliases ...string) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short, Aliases: aliases,
		SuggestionsMinimumDistance: 2, FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			advice := fmt.Sprintf("see '%s --help'", cmd.CommandPath())
			if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
				advice = "did you mean " + strings.Join(similar, " or ") + "?"
			}
			return fmt.Errorf("unknown command %q for '%s'; %s", args[0], cmd.CommandPath(), advice)
		},
	}
}

// addEncodingFlags adds wasmd's flags for how an argument spells bytes.
func addEncodingFlags(cmd *cobra.Command, what string) *input.Encoding {
	e := new(input.Encoding)
	cmd.Flags().BoolVar(&e.ASCII, "ascii", false, "the "+what+" is plain text")
	cmd.Flags().BoolVar(&e.Hex, "hex", false, "the "+what+" is in hex")
	cmd.Flags().BoolVar(&e.Base64, "b64", false, "the "+what+" is in base64")
	cmd.MarkFlagsMutuallyExclusive("ascii", "hex", "b64")
	return e
}
