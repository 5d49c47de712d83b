package main

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
)

func (f *txFlags) tokenfactoryCommand() *cobra.Command {
	cmd := branch("tokenfactory", "Make coins of your own")
	cmd.Example = `  dittod tx tokenfactory create-denom gold --from dev0 -y
  dittod tx tokenfactory mint 1000factory/$(dittod keys show dev0 -a)/gold dev1 --from dev0 -y`
	cmd.AddCommand(
		f.sending(leaf("create-denom SUBDENOM", "Make the denomination factory/SENDER/SUBDENOM, and be its admin"),
			func(_ *session.Session, sender string, args []string) (tx.Msg, error) {
				return tx.CreateDenom{Sender: sender, Subdenom: strings.TrimSpace(args[0])}, nil
			}),
		f.sending(leaf("mint AMOUNT [TO]", "Make coins, for the sender unless TO is given"),
			func(s *session.Session, sender string, args []string) (tx.Msg, error) {
				coin, to, err := coinAndHolder(s, args)
				return tx.Mint{Sender: sender, To: to, Amount: coin}, err
			}),
		f.sending(leaf("burn AMOUNT [FROM]", "Destroy coins of the admin's own; FROM can only be the sender"),
			func(s *session.Session, sender string, args []string) (tx.Msg, error) {
				coin, from, err := coinAndHolder(s, args)
				if err == nil && cmp.Or(from, sender) != sender {
					err = errors.New("an admin can burn only its own coins: leave out FROM")
				}
				return tx.Burn{Sender: sender, Amount: coin}, err
			}),
		f.sending(leaf("change-admin DENOM NEW_ADMIN", "Hand a denomination over"),
			func(s *session.Session, sender string, args []string) (tx.Msg, error) {
				if strings.TrimSpace(args[1]) == "" { // an unset variable must not give it away for ever
					return nil, errors.New("NEW_ADMIN is empty; to leave the denomination without an admin, use renounce-admin")
				}
				admin, err := s.Address(args[1])
				return tx.ChangeDenomAdmin{Sender: sender, Denom: strings.TrimSpace(args[0]), NewAdmin: admin}, err
			}),
		f.sending(leaf("renounce-admin DENOM", "Leave a denomination without an admin for ever: nobody can mint it or change its hook"),
			func(_ *session.Session, sender string, args []string) (tx.Msg, error) {
				return tx.ChangeDenomAdmin{Sender: sender, Denom: strings.TrimSpace(args[0])}, nil
			}),
		f.sending(leaf("set-beforesend-hook DENOM CONTRACT", `Have a contract asked before the coins move; "" removes it`, "set-before-send-hook"),
			func(s *session.Session, sender string, args []string) (_ tx.Msg, err error) {
				m := tx.SetBeforeSendHook{Sender: sender, Denom: strings.TrimSpace(args[0])}
				if args[1] != "" {
					m.Contract, err = s.Contract(args[1])
				}
				return m, err
			}),
		f.describeDenomCommand(), f.factoryParamsCommand(),
	)
	return cmd
}

// coinAndHolder reads the arguments of mint and burn. The holder may be empty.
func coinAndHolder(s *session.Session, args []string) (coin tx.Coin, holder string, err error) {
	coins, err := parseAmount(args[0])
	switch {
	case err != nil:
		return coin, "", err
	case len(coins) > 1:
		return coin, "", errors.New("give the coins of one denomination at a time")
	case len(args) > 1 && args[1] != "":
		holder, err = s.Address(args[1])
	}
	return coins[0], holder, err
}

func (f *txFlags) describeDenomCommand() *cobra.Command {
	cmd := leaf("set-denom-metadata JSON", "Say how wallets show a denomination")
	cmd.Long = cmd.Short + ".\n" + jsonHelp
	cmd.Example = `  dittod tx tokenfactory set-denom-metadata '{"base":"'$DENOM'","display":"gold","name":"Gold","symbol":"GOLD",
    "denom_units":[{"denom":"'$DENOM'"},{"denom":"gold","exponent":6}]}' --from dev0`
	return f.sending(cmd, func(s *session.Session, sender string, args []string) (tx.Msg, error) {
		metadata, err := parseMetadata(s, args[0])
		return tx.DescribeDenom{Sender: sender, Metadata: metadata}, err
	})
}

func (f *txFlags) factoryParamsCommand() *cobra.Command {
	cmd := leaf("update-params", "Say what a new denomination costs"+ofAuthority)
	cmd.Example = "  dittod tx tokenfactory update-params --creation-fee 1000000ustake --from authority"
	fee := cmd.Flags().String("creation-fee", "", "coins of the fee denomination, which the validators get (default: none)")
	gas := cmd.Flags().Uint64("creation-gas", schema.DefaultDenomCreationGas, "gas that it uses up")
	cmd.MarkFlagsOneRequired("creation-fee", "creation-gas")
	return f.sending(cmd, func(_ *session.Session, sender string, _ []string) (tx.Msg, error) {
		coins, err := tx.ParseCoins(*fee)
		return tx.UpdateFactoryParams{Sender: sender, Fee: coins, Gas: *gas}, err
	})
}

func (f *queryFlags) tokenfactoryCommand() *cobra.Command {
	cmd := f.stateBranch("tokenfactory", "Read who makes which coins")
	cmd.AddCommand(
		f.asking(leaf("params", "Show what a new denomination costs"), pb.PathFactoryParams, new(pb.QueryFactoryParamsResponse),
			func(*session.Session, []string) (pb.Message, error) { return new(pb.QueryFactoryParamsRequest), nil }),
		f.asking(leaf("denom-authority-metadata DENOM", "Show a denomination's admin"), pb.PathDenomAdmin, new(pb.QueryDenomAuthorityMetadataResponse),
			func(_ *session.Session, args []string) (pb.Message, error) {
				return &pb.QueryDenomAuthorityMetadataRequest{Denom: strings.TrimSpace(args[0])}, nil
			}),
		f.asking(leaf("denoms-from-creator CREATOR", "List the denominations that an account or a contract has made"), pb.PathDenomsFromCreator,
			new(pb.QueryDenomsFromCreatorResponse), func(s *session.Session, args []string) (pb.Message, error) {
				creator, err := s.Address(args[0])
				return &pb.QueryDenomsFromCreatorRequest{Creator: creator}, err
			}),
		f.asking(leaf("denom-before-send-hook DENOM", "Show a denomination's hook"), pb.PathDenomHook, new(pb.QueryBeforeSendHookAddressResponse),
			func(_ *session.Session, args []string) (pb.Message, error) {
				return &pb.QueryBeforeSendHookAddressRequest{Denom: strings.TrimSpace(args[0])}, nil
			}),
		f.asking(leaf("all-before-send-hooks", "List the denominations that have a hook, and their hooks"), pb.PathDenomHooks,
			new(pb.QueryAllBeforeSendHooksAddressesResponse), func(*session.Session, []string) (pb.Message, error) {
				return new(pb.QueryAllBeforeSendHooksAddressesRequest), nil
			}),
	)
	return cmd
}
