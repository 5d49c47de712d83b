package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/format/pb"
)

func (f *queryFlags) bankCommand() *cobra.Command {
	cmd := f.stateBranch("bank", "Read balances and supplies")
	balances := leaf("balances NAME_OR_ADDRESS", "List an account's coins", "spendable-balances") // none are ever locked
	balance := leaf("balance NAME_OR_ADDRESS DENOM", "Show an account's coins of one denomination", "spendable-balance")
	balance.ValidArgsFunction = f.completeKeys
	metadata := leaf("denom-metadata [DENOM]", "Show how wallets present a denomination", "denom-metadata-by-query-string")
	owners := leaf("denom-owners [DENOM]", "List who holds a denomination", "denom-owners-by-query")
	metadataDenom, ownersDenom := addDenomFlag(metadata), addDenomFlag(owners)
	cmd.AddCommand(
		f.listingOf(balances, pb.PathAllBalances, new(pb.QueryAllBalancesResponse), func(address string, page *pb.PageRequest) pb.Message {
			return &pb.QueryAllBalancesRequest{Address: address, Pagination: page}
		}),
		f.asking(balance, pb.PathBalance, new(pb.QueryBalanceResponse), func(s *session.Session, args []string) (pb.Message, error) {
			address, err := s.Address(args[0])
			return &pb.QueryBalanceRequest{Address: address, Denom: args[1]}, err
		}),
		f.listing(leaf("total-supply", "List all coins that exist", "total"), pb.PathTotalSupply, new(pb.QueryTotalSupplyResponse),
			func(_ *session.Session, _ []string, page *pb.PageRequest) (pb.Message, error) {
				return &pb.QueryTotalSupplyRequest{Pagination: page}, nil
			}),
		f.plain(leaf("total-supply-of DENOM", "Show how much of one denomination exists"), pb.PathSupplyOf, new(pb.QuerySupplyOfResponse),
			func(args []string) pb.Message { return &pb.QuerySupplyOfRequest{Denom: args[0]} }),
		f.asking(metadata, pb.PathDenomMetadata, new(pb.QueryDenomMetadataResponse), func(_ *session.Session, args []string) (pb.Message, error) {
			denom, err := metadataDenom(args)
			return &pb.QueryDenomMetadataRequest{Denom: denom}, err
		}),
		f.listing(owners, pb.PathDenomOwners, new(pb.QueryDenomOwnersResponse), func(_ *session.Session, args []string, page *pb.PageRequest) (pb.Message, error) {
			denom, err := ownersDenom(args)
			return &pb.QueryDenomOwnersRequest{Denom: denom, Pagination: page}, err
		}),
		f.listing(leaf("send-enabled [DENOM...]", "List the denominations that cannot be sent, of which there are none"), pb.PathSendEnabled,
			new(pb.QuerySendEnabledResponse), func(_ *session.Session, args []string, page *pb.PageRequest) (pb.Message, error) {
				return &pb.QuerySendEnabledRequest{Denoms: args, Pagination: page}, nil
			}),
		f.plain(leaf("params", "Show that coins can be sent"), pb.PathBankParams, new(pb.QueryBankParamsResponse), noRequest),
		f.listing(leaf("denoms-metadata", "List the metadata of all denominations"), pb.PathDenomsMetadata, new(pb.QueryDenomsMetadataResponse),
			func(_ *session.Session, _ []string, page *pb.PageRequest) (pb.Message, error) {
				return &pb.QueryDenomsMetadataRequest{Pagination: page}, nil
			}),
	)
	return cmd
}

// addDenomFlag returns a function that reads a denomination from the argument, or from the flag that wasmd's longer names have.
func addDenomFlag(cmd *cobra.Command) func(args []string) (string, error) {
	flag := cmd.Flags().String("denom", "", "in place of the argument")
	return func(args []string) (string, error) {
		if (len(args) > 0) == (*flag != "") {
			return "", errors.New("give one denomination, such as ustake")
		}
		return append(args, *flag)[0], nil
	}
}
