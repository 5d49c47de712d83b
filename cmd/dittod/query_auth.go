package main

import (
	"context"
	"encoding/base64"
	"encoding/hex"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/format/pb"
)

func (f *queryFlags) authCommand() *cobra.Command {
	cmd := f.stateBranch("auth", "Read accounts")
	cmd.AddCommand(
		f.accountCommand(),
		f.asking(leaf("account-info NAME_OR_ADDRESS", "The same, in the shape that REST has"), pb.PathAccountInfo, new(pb.QueryAccountInfoResponse),
			func(s *session.Session, args []string) (pb.Message, error) {
				address, err := s.Address(args[0])
				return &pb.QueryAccountRequest{Address: address}, err
			}),
		f.listing(leaf("accounts", "List all accounts"), pb.PathAccounts, new(pb.QueryAccountsResponse),
			func(_ *session.Session, _ []string, page *pb.PageRequest) (pb.Message, error) {
				return &pb.QueryAccountsRequest{Pagination: page}, nil
			}),
		f.plain(leaf("module-accounts", "List the chain's own accounts"), pb.PathModuleAccounts, new(pb.QueryModuleAccountsResponse), noRequest),
		f.plain(leaf("module-account NAME", "Show one of them"), pb.PathModuleAccountByName, new(pb.QueryModuleAccountByNameResponse),
			func(args []string) pb.Message { return &pb.QueryModuleAccountByNameRequest{Name: args[0]} }),
		f.plain(leaf("params", "Show the limits and prices of a transaction's frame"), pb.PathAuthParams, new(pb.QueryAuthParamsResponse), noRequest),
		f.plain(leaf("bech32-prefix", "Show how addresses start"), pb.PathBech32Prefix, new(pb.Bech32PrefixResponse), noRequest),
		f.plain(leaf("address-string-to-bytes ADDRESS", "Show an address in base64"), pb.PathAddressStringToBytes, new(pb.AddressStringToBytesResponse),
			func(args []string) pb.Message { return &pb.AddressStringToBytesRequest{AddressString: args[0]} }),
		f.asking(leaf("address-bytes-to-string BYTES", "Spell an address that is in hex or base64"), pb.PathAddressBytesToString,
			new(pb.AddressBytesToStringResponse), addressBytesRequest),
	)
	return cmd
}

func (f *queryFlags) accountCommand() *cobra.Command {
	cmd := leaf("account NAME_OR_ADDRESS", "Show an account's sequence and public key")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		address, err := s.Address(args[0])
		if err != nil {
			return nil, err
		}
		account, err := s.Node.Account(ctx, address, f.height)
		if err != nil {
			return nil, err
		}
		return render.Account(account), nil
	})
}

func addressBytesRequest(_ *session.Session, args []string) (pb.Message, error) {
	raw, err := hex.DecodeString(args[0])
	if err != nil {
		if raw, err = base64.StdEncoding.DecodeString(args[0]); err != nil {
			return nil, fmt.Errorf("%q is neither hex nor base64", args[0])
		}
	}
	return &pb.AddressBytesToStringRequest{AddressBytes: raw}, nil
}
