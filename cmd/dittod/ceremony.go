package main

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node"
)

func ceremonyCommand() *cobra.Command {
	cmd := branch("ceremony", "Make a chain's key with other operators, or pass it on to a new set")
	cmd.Long = `Make a chain's key with other operators, or pass it on to a new set. Nobody sees another's share.

To found a network:
  1. Each operator runs 'dittod init NAME' and 'dittod ceremony member HOST:PORT'.
  2. One puts those lines in a file, runs 'dittod ceremony plan' on it and sends everyone the plan.
  3. Each checks the plan, and then all run 'dittod ceremony run' at about the same time.`
	cmd.AddCommand(memberCommand(), planCommand(), foundCommand(), reshareCommand())
	return cmd
}

func memberCommand() *cobra.Command {
	var dir string
	cmd := leaf("member HOST:PORT", "Print this node's line for a list of members; the others will dial HOST:PORT")
	addHomeFlag(cmd, &dir)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		line, err := home.Dir(dir).MemberLine(args[0])
		if err == nil {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), line)
		}
		return err
	}
	return cmd
}

func planCommand() *cobra.Command {
	cmd := leaf("plan MEMBERS_FILE", "Write a new chain's genesis without its keys, for all members to agree on")
	flags := cmd.Flags()
	chainID := flags.String("chain-id", "", "the id of the chain to found (required)")
	prefix := flags.String("prefix", "", "its address prefix"+prefixDefault)
	denom := flags.String("denom", "", "its fee denom"+denomDefault)
	funds := flags.StringArray("balance", nil, "ADDRESS=COINS that it starts with (required without an export); repeat it for more")
	authority := flags.String("authority", "", "the address that may administer it")
	payees := flags.StringArray("payout", nil, "NAME=ADDRESS that gets that validator's share of the fees; repeat it for more")
	var capabilities []string
	addCapabilityFlag(cmd, &capabilities)
	out := flags.String("out", "plan.json", "the file to write")
	imports := addFoundingImportFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *chainID == "" || (len(*funds) == 0 && imports.file == "") {
			return errors.New("a chain needs --chain-id, and a --balance ADDRESS=COINS from which to pay fees")
		}
		balances, balancesErr := parsePairs("--balance", "ADDRESS=COINS", *funds)
		payouts, payoutsErr := parsePairs("--payout", "NAME=ADDRESS", *payees)
		if err := errors.Join(balancesErr, payoutsErr); err != nil {
			return err
		}
		g := home.NewGenesis(*chainID, *prefix, *denom)
		g.Authority, g.Capabilities = strings.TrimSpace(*authority), capabilities
		for _, address := range slices.Sorted(maps.Keys(balances)) {
			g.Balances = append(g.Balances, home.Balance{Address: address, Coins: balances[address]})
		}
		plan := func(from *node.Export) error { return node.Plan(cmd.Context(), *out, g, args[0], payouts, from) }
		if err := imports.with(cmd, plan, "heir"); err != nil {
			return err
		}
		more := ""
		if g.Imported != nil {
			more = " --from-export FILE"
		}
		_, err := fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s, with %d validators.\nNext, each of them: dittod ceremony run %[1]s%[3]s\n", *out, len(g.Validators), more)
		return err
	}
	return cmd
}

// addCeremonyFlags returns a function that gives the options once the flags are parsed.
func addCeremonyFlags(cmd *cobra.Command, usualListen string) func() node.CeremonyOptions {
	var options node.CeremonyOptions
	addHomeFlag(cmd, &options.Home)
	cmd.Flags().StringVar(&options.Listen, "listen", "", "where to listen for the other members (default: "+usualListen+")")
	cmd.Flags().DurationVar(&options.Timeout, "timeout", 10*time.Minute, "how long to wait for the others, in each round")
	return func() node.CeremonyOptions {
		options.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		return options
	}
}

func foundCommand() *cobra.Command {
	cmd := leaf("run PLAN_FILE", "Make the chain's key with the plan's other validators, and write the genesis")
	options := addCeremonyFlags(cmd, "p2p.listen")
	imports := addImportFlag(cmd, "the export, in this `FILE`, whose state the plan names")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		o := options()
		if err := imports.with(cmd, func(from *node.Export) error { return node.PrepareFounding(cmd.Context(), o.Home, args[0], from) }); err != nil {
			return err
		}
		hash, err := node.Found(cmd.Context(), o, args[0])
		if err == nil {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s and this validator's share.\nGenesis hash: %s\nNext: dittod start --home %s\n",
				home.Dir(o.Home).GenesisFile(), hash, o.Home)
		}
		return err
	}
	return cmd
}

func reshareCommand() *cobra.Command {
	cmd := leaf("reshare MEMBERS_FILE", "Pass the chain's key on to a list of members, and write that change for approval")
	options := addCeremonyFlags(cmd, "two ports above p2p.listen")
	out := cmd.Flags().String("out", "change.json", "the file to write")
	replace := cmd.Flags().Bool("replace", false, "give up the share and the file of an earlier resharing that nobody has approved")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		err := node.Reshare(cmd.Context(), options(), args[0], *out, *replace)
		if err == nil {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s.\nNext, each of the present validators: dittod change approve %[1]s\n", *out)
		}
		return err
	}
	return cmd
}
