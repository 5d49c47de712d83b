package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/holiman/uint256"
	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
)

const defaultWait = 2 * time.Minute

type txFlags struct {
	*clientFlags
	session.TxOptions
	sequence             uint64
	sign, deliver        choice
	generateOnly, dryRun bool
}

func txCommand() *cobra.Command {
	cmd := branch("tx", "Sign and send a transaction, and wait for its result")
	f := addTxFlags(cmd)
	bank := branch("bank", "Move coins")
	bank.AddCommand(f.sendCommand(), f.multiSendCommand(), f.setMetadataCommand())
	cmd.AddCommand(bank, f.wasmCommand(), f.authzCommand(), f.feegrantCommand(), f.tokenfactoryCommand())
	cmd.AddCommand(f.fileCommands()...)
	return cmd
}

func addTxFlags(cmd *cobra.Command) *txFlags {
	f := &txFlags{clientFlags: addClientFlags(cmd)}
	flags := cmd.PersistentFlags()
	flags.StringVar(&f.From, "from", "", "name or address of the key that signs; dev0 to dev9 need no set-up")
	flags.BoolVarP(&f.Yes, "yes", "y", false, "do not ask before signing")
	flags.StringVar(&f.Gas, "gas", "auto", "gas limit, or auto to simulate")
	flags.Float64Var(&f.GasAdjustment, "gas-adjustment", client.DefaultGasAdjustment, "factor on simulated gas")
	flags.StringVar(&f.Fees, "fees", "", "the whole fee, such as 5000ustake")
	flags.StringVar(&f.GasPrices, "gas-prices", "", "price of gas, such as 0.025ustake (default: the chain's minimum)")
	flags.StringVar(&f.Note, "note", "", "the transaction's memo")
	flags.Uint64Var(&f.TimeoutHeight, "timeout-height", 0, "last height at which the transaction may run")
	flags.DurationVar(&f.TimeoutDuration, "timeout-duration", 0, "how long from now the transaction may run")
	flags.StringVar(&f.FeePayer, "fee-payer", "", "the account that pays the fee, and signs too")
	flags.StringVar(&f.FeeGranter, "fee-granter", "", "the account that pays the fee, under the allowance that it has given")
	flags.Uint64VarP(&f.sequence, "sequence", "s", 0, "sign with this sequence (default: the next free one)")
	flags.DurationVar(&f.Timeout, "timeout", defaultWait, "how long to wait for the node and the result")
	flags.BoolVar(&f.dryRun, "dry-run", false, "only simulate, and print the gas")
	flags.BoolVar(&f.generateOnly, "generate-only", false, "print the transaction for 'tx sign', and send nothing")
	flags.BoolVar(&f.Offline, "offline", false, "reach no node: give --gas and --fees to write a transaction, and --chain-id and --sequence to sign one")
	flags.StringVar(&f.Prefix, "prefix", devnet.Prefix, "how addresses start, if neither a node nor --from tells")
	f.mayLackANode = func() bool { return f.generateOnly && f.Priced() }
	f.sign.add(cmd, "sign-mode", "", "what the signature covers", session.Direct, session.Amino)
	f.deliver.add(cmd, "broadcast-mode", "b", "block waits for the result; the others only until the node has the transaction", "block", "sync", "async")
	_ = cmd.RegisterFlagCompletionFunc("from", f.completeKeys)
	return f
}

func (f *txFlags) options(cmd *cobra.Command) session.TxOptions {
	options := f.TxOptions
	if options.Wait = f.deliver.picked == "block"; cmd.Flags().Changed("sign-mode") {
		options.SignMode = f.sign.picked
	}
	if cmd.Flags().Changed("sequence") {
		options.Sequence = &f.sequence
	}
	return options
}

func (f *txFlags) describe(result *client.Result) render.Object {
	if f.json() {
		return render.TxResponse(result)
	}
	return render.Summary(result)
}

// sending makes cmd send the message that build returns, or only write or simulate its transaction.
func (f *txFlags) sending(cmd *cobra.Command, build func(s *session.Session, sender string, args []string) (tx.Msg, error)) *cobra.Command {
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		options, message := f.options(cmd), func(sender string) (tx.Msg, error) { return build(s, sender, args) }
		if !f.dryRun && !f.generateOnly {
			result, err := s.Send(ctx, options, message)
			if result == nil {
				return nil, err
			}
			return f.describe(result), err
		} else if f.dryRun {
			options.Gas = "auto"
		}
		file, gas, err := s.Generate(ctx, options, message)
		if err != nil {
			return nil, err
		} else if f.dryRun {
			return render.Object{"gas_estimate": gas}, nil
		}
		return nil, printLines(cmd, file.JSON())
	})
}

// fromFirst has the key in cmd's first argument sign. As in wasmd, that overrides --from.
func (f *txFlags) fromFirst(cmd *cobra.Command) *cobra.Command {
	cmd.ValidArgsFunction = f.completeKeys
	cmd.PreRun = func(_ *cobra.Command, args []string) { f.From = args[0] }
	return cmd
}

func parseAmount(text string) (tx.Coins, error) {
	amount, err := tx.ParseCoins(text)
	if err == nil && len(amount) == 0 {
		err = errors.New("the amount must be positive, such as 1000ustake")
	}
	return amount, err
}

func (f *txFlags) sendCommand() *cobra.Command {
	cmd := leaf("send FROM TO AMOUNT", "Send coins, such as 1000ustake; FROM and TO are names of keys or addresses")
	cmd.Example = "  dittod tx bank send dev0 dev1 1000ustake -y"
	return f.sending(f.fromFirst(cmd), func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		to, toErr := s.Address(args[1])
		amount, amountErr := parseAmount(args[2])
		return tx.Send{Sender: sender, To: to, Amount: amount}, cmp.Or(toErr, amountErr)
	})
}

func (f *txFlags) multiSendCommand() *cobra.Command {
	cmd := leaf("multi-send FROM TO... AMOUNT", "Send the same coins to each of several accounts")
	split := cmd.Flags().Bool("split", false, "share AMOUNT among them, rounding down")
	return f.sending(f.fromFirst(cmd), func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		to, toErr := addressesOf(s, args[1:len(args)-1])
		amount, amountErr := parseAmount(args[len(args)-1])
		for i := 0; *split && i < len(amount); i++ {
			amount[i].Amount.Div(&amount[i].Amount, uint256.NewInt(uint64(len(to))))
		}
		return tx.MultiSend{Sender: sender, To: to, Amount: amount}, cmp.Or(toErr, amountErr)
	})
}
