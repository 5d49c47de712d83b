package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/textfile"
	"github.com/dittochain/ditto/node"
)

func devCommand() *cobra.Command {
	var options node.DevOptions
	var attack, pprof, denom string
	var imports *importFlags
	cmd := &cobra.Command{
		Use:   "dev",
		Short: "Run a development chain with funded accounts, and nothing to set up",
		Args:  usageArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if options.AttackLeaders = attack == "leaders"; attack != "" && !options.AttackLeaders {
				return fmt.Errorf("unknown attack %q: the only one is --attack leaders", attack)
			}
			if !cmd.Flags().Changed("validators") {
				options.Validators = 0
			} else if options.Validators < 1 {
				return errors.New("--validators must be at least 1")
			}
			if err := servePprof(pprof); err != nil {
				return err
			}
			tuneRuntime()
			return imports.with(cmd, func(from *node.Export) error {
				if from == nil {
					return runDev(cmd, options, options.Home)
				}
				return runDevFrom(cmd, options, denom, from)
			}, "denom", "admin-of-all")
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&options.Validators, "validators", 4, "how many validators to run; with an export, 1")
	flags.StringVar(&options.RPC, "rpc", devnet.RPCAddress, "where the RPC listens")
	flags.StringVar(&options.Home, "home", "", "keep the chain in this directory (default: a temporary one)")
	flags.StringVar(&attack, "attack", "", `"leaders" holds back every steady-state proposal past the timeout`)
	flags.StringVar(&options.Protocol, "protocol", "ditto", "ditto, or jolteon, diembft or vaba to compare")
	addCapabilityFlag(cmd, &options.Capabilities)
	addPprofFlag(cmd, &pprof)
	imports = addDevImportFlags(cmd, &denom)
	return cmd
}

// runDevFrom has one validator unless it is asked for more, since each has a copy of the state.
func runDevFrom(cmd *cobra.Command, options node.DevOptions, denom string, from *node.Export) (err error) {
	kept := options.Home
	if kept == "" {
		if options.Home, err = os.MkdirTemp("", "ditto-dev-"); err != nil {
			return err
		}
		defer os.RemoveAll(options.Home)
	} else if firstDevHome(kept).Exists() {
		return fmt.Errorf("%s holds a chain already: leave out --from-export to go on with it, or choose another home", kept)
	}
	chain := node.TestnetOptions{
		Out: options.Home, Validators: max(options.Validators, 1), BasePort: defaultBasePort, Denom: denom, Capabilities: options.Capabilities,
	}
	if err := node.TestnetFrom(cmd.Context(), chain, from); err != nil {
		return err
	}
	return runDev(cmd, options, kept)
}

func firstDevHome(dir string) home.Dir { return home.Dir(filepath.Join(dir, "node0")) }

// runDev runs the chain in options.Home. kept is that too, or empty if the chain is temporary.
func runDev(cmd *cobra.Command, options node.DevOptions, kept string) error {
	out := cmd.OutOrStdout()
	options.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	options.OnBlock = func(block node.DevBlock) {
		if block.Txs > 0 {
			fmt.Fprintln(out, describeBlock(block))
		}
	}
	options.OnPrint = func(contract, line string) {
		fmt.Fprintf(out, "  %s printed: %s\n", contract, textfile.Printable(line))
	}
	chain, err := node.StartDev(options)
	if err != nil {
		return errors.New(strings.ReplaceAll(err.Error(), "--rpc.listen", "--rpc"))
	}
	welcome(out, chain, options, kept)
	select {
	case <-cmd.Context().Done():
	case err = <-chain.Failed():
	}
	return cmp.Or(err, chain.Close())
}

func welcome(out io.Writer, chain *node.Dev, options node.DevOptions, kept string) {
	url, g := chain.URL(0), &home.Genesis{Prefix: devnet.Prefix, Denom: devnet.Denom}
	if options.Home != "" {
		if read, err := home.ReadGenesis(firstDevHome(options.Home).GenesisFile()); err == nil {
			g = read
		}
	}
	address := func(account int) string { return devnet.Key(account).Address(g.Prefix) }
	fmt.Fprintf(out, "%s is running: %s, protocol %s", devnet.ChainID, plural(chain.Validators(), "validator"), options.Protocol)
	if options.AttackLeaders {
		fmt.Fprint(out, ", every leader under attack")
	}
	fmt.Fprintf(out, "\n\nRPC        %s\nWebsocket  ws%s/websocket\nExplorer   %[1]s/explorer\n", url, strings.TrimPrefix(url, "http"))
	fmt.Fprintf(out, "Data       %s\n", cmp.Or(kept, "temporary; --home DIR keeps it"))
	if im := g.Imported; im != nil {
		fmt.Fprintf(out, "State      of %s, from height %d on\n", textfile.Printable(im.ChainIDs[len(im.ChainIDs)-1]), im.InitialHeight)
		fmt.Fprintf(out, "Authority  %s: it may call sudo on any contract, and is the heir of what belonged to modules\n", devnet.Name(0))
	}
	fmt.Fprintf(out, "\nFunded accounts, from the public mnemonic %q:\n", devnet.Mnemonic)
	for i := range devnet.Accounts {
		fmt.Fprintf(out, "  %s  %s\n", devnet.Name(i), address(i))
	}
	fmt.Fprintf(out, "\nTry this in another terminal:\n  dittod tx bank send %s %s 100%s -y", devnet.Name(0), address(1), g.Denom)
	if url != "http://"+devnet.RPCAddress {
		fmt.Fprint(out, " --node ", url)
	}
	fmt.Fprint(out, "\n\n")
}

func describeBlock(block node.DevBlock) string {
	line := fmt.Sprintf("block %d: %s", block.Height, plural(block.Txs, "transaction"))
	if block.Failed > 0 {
		line += fmt.Sprintf(" (%d failed)", block.Failed)
	}
	if block.Fallback {
		return fmt.Sprintf("%s, %d gas, by the fallback", line, block.Gas)
	}
	return fmt.Sprintf("%s, %d gas, on the fast path", line, block.Gas)
}

func plural(count int, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprint(count, " ", noun)
}
