package main

import (
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node"
)

const (
	defaultBasePort = 26656

	prefixDefault = " (default: the export's, or " + devnet.Prefix + ")"
	denomDefault  = " (default: the export's, or " + devnet.Denom + ")"
)

func initCommand() *cobra.Command {
	var options node.InitOptions
	var balances []string
	var imports *importFlags
	cmd := &cobra.Command{
		Use:   "init NAME",
		Short: "Set up a node's home directory",
		Long: `Set up a node's home directory, with its settings and a new identity.

With --genesis, the node follows that network.
With --chain-id, it founds a chain of which it is the only validator.
With neither, it is ready to found a network with others: see 'dittod ceremony'.

With --from-export, the chain begins with the accounts, coins and contracts of another, and goes on from its height.`,
		Args: usageArgs,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			for _, founding := range []string{"prefix", "denom", "address", "balance", "authority", "payout", "capability", "heir", "leave-code"} {
				if cmd.Flags().Changed(founding) && options.ChainID == "" {
					return fmt.Errorf("--%s describes a new chain: add --chain-id", founding)
				}
			}
			if options.ChainID != "" && len(balances) == 0 && imports.file == "" {
				return errors.New("nobody could pay a fee on that chain: add --balance ADDRESS=COINS")
			}
			if options.Balances, err = parsePairs("--balance", "ADDRESS=COINS", balances); err != nil {
				return err
			}
			options.Name = args[0]
			if err := imports.with(cmd, func(from *node.Export) error { return node.InitFrom(cmd.Context(), options, from) }, "heir"); err != nil {
				return err
			}
			return reportInit(cmd, options)
		},
	}
	addHomeFlag(cmd, &options.Home)
	flags := cmd.Flags()
	flags.StringVar(&options.GenesisFile, "genesis", "", "the genesis.json of the network to follow")
	flags.StringVar(&options.ChainID, "chain-id", "", "the id of the chain to found")
	flags.StringVar(&options.Prefix, "prefix", "", "the new chain's address prefix"+prefixDefault)
	flags.StringVar(&options.Denom, "denom", "", "the new chain's fee denom"+denomDefault)
	flags.StringVar(&options.Address, "address", "127.0.0.1:26656", "where followers of the new chain dial this node")
	flags.StringArrayVar(&balances, "balance", nil, "ADDRESS=COINS that the new chain starts with; repeat it for more")
	flags.StringVar(&options.Authority, "authority", "", "the address that may administer the new chain")
	flags.StringVar(&options.Payout, "payout", "", "the address that gets the new chain's fees")
	addCapabilityFlag(cmd, &options.Capabilities)
	imports = addFoundingImportFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("genesis", "chain-id")
	return cmd
}

// parsePairs reads the values of a flag that is repeated, each in a form such as KEY=VALUE.
func parsePairs(flag, form string, values []string) (map[string]string, error) {
	pairs := map[string]string{}
	for _, pair := range values {
		key, value, found := strings.Cut(pair, "=")
		if key = strings.TrimSpace(key); !found || pairs[key] != "" {
			return nil, fmt.Errorf("%s %q must be %s, once for each %s", flag, pair, form, strings.ToLower(form[:strings.Index(form, "=")]))
		}
		pairs[key] = strings.TrimSpace(value)
	}
	return pairs, nil
}

func reportInit(cmd *cobra.Command, options node.InitOptions) error {
	identity, err := home.Dir(options.Home).Identity()
	if err != nil {
		return err
	}
	next := "dittod start --home " + options.Home
	if options.GenesisFile == "" && options.ChainID == "" {
		next = "dittod ceremony --help"
	}
	reportImported(cmd, home.Dir(options.Home))
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s\nIdentity: %s\nNext: %s\n", options.Home, base64.StdEncoding.EncodeToString(identity[32:]), next)
	return err
}

// reportImported says where a chain that began with an imported state begins in this home.
func reportImported(cmd *cobra.Command, dir home.Dir) {
	g, err := home.ReadGenesis(dir.GenesisFile())
	if err != nil || g.Imported == nil {
		return
	} else if _, err := os.Stat(dir.StateFile()); err != nil {
		fmt.Fprintln(cmd.OutOrStdout(), "This node will begin at a snapshot from its peers. To begin at the first block, copy in their genesis.state.")
		return
	}
	fmt.Fprintf(cmd.OutOrStdout(), "%s begins at height %d, with fees in %s.\nState: %s\n", g.ChainID, g.Imported.InitialHeight, g.Denom, g.Imported.SHA256)
	if g.Imported.Heir != "" {
		fmt.Fprintln(cmd.OutOrStdout(), "Heir:", g.Imported.Heir)
	}
}

func testnetCommand() *cobra.Command {
	var o node.TestnetOptions
	var imports *importFlags
	cmd := &cobra.Command{
		Use:   "testnet",
		Short: "Write the development chain for separate processes on this machine",
		Args:  usageArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if o.Out == "" {
				return errors.New("say where to write the nodes with --out DIR")
			}
			write := func(from *node.Export) error {
				return node.TestnetFrom(cmd.Context(), o, from)
			}
			if err := imports.with(cmd, write, "denom", "admin-of-all"); err != nil {
				return err
			}
			fmt.Fprintln(cmd.OutOrStdout(), "Start each of these in a terminal of its own:")
			for i := range o.Validators {
				fmt.Fprintf(cmd.OutOrStdout(), "  dittod start --home %s    # RPC at http://127.0.0.1:%d\n", filepath.Join(o.Out, fmt.Sprint("node", i)), o.BasePort+10*i+1)
			}
			return nil
		},
	}
	cmd.Flags().IntVar(&o.Validators, "validators", 4, "how many validators to write")
	cmd.Flags().StringVar(&o.Out, "out", "", "the directory for node0, node1 and so on")
	cmd.Flags().IntVar(&o.BasePort, "base-port", defaultBasePort, "node i has its peer port at this plus 10i, and its RPC one above")
	addCapabilityFlag(cmd, &o.Capabilities)
	imports = addDevImportFlags(cmd, &o.Denom)
	return cmd
}

func addCapabilityFlag(cmd *cobra.Command, names *[]string) {
	cmd.Flags().StringSliceVar(names, "capability", nil, "a further capability that codes on the chain may require, such as neutron; repeat it for more")
}
