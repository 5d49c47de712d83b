package main

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/format/pb"
)

// listingOf is listing for a request about the one account that cmd is given.
func (f *queryFlags) listingOf(cmd *cobra.Command, path string, response pb.Message, build func(string, *pb.PageRequest) pb.Message) *cobra.Command {
	cmd.ValidArgsFunction = f.completeKeys
	return f.listing(cmd, path, response, func(s *session.Session, args []string, page *pb.PageRequest) (pb.Message, error) {
		address, err := s.Address(args[0])
		return build(address, page), err
	})
}

func (f *queryFlags) authzCommand() *cobra.Command {
	cmd := f.stateBranch("authz", "Read who may send whose messages")
	cmd.AddCommand(
		f.listing(leaf("grants GRANTER GRANTEE [TYPE_URL]", "List one account's grants to another"), pb.PathGrants, new(pb.QueryGrantsResponse),
			func(s *session.Session, args []string, page *pb.PageRequest) (pb.Message, error) {
				granter, granterErr := s.Address(args[0])
				grantee, granteeErr := s.Address(args[1])
				url := strings.TrimSpace(strings.Join(args[2:], ""))
				return &pb.QueryGrantsRequest{Granter: granter, Grantee: grantee, MsgTypeUrl: url, Pagination: page}, cmp.Or(granterErr, granteeErr)
			}),
		f.listingOf(leaf("grants-by-granter GRANTER", "List the grants that an account has given"), pb.PathGranterGrants, new(pb.QueryGranterGrantsResponse),
			func(address string, page *pb.PageRequest) pb.Message {
				return &pb.QueryGranterGrantsRequest{Granter: address, Pagination: page}
			}),
		f.listingOf(leaf("grants-by-grantee GRANTEE", "List the grants that an account has got"), pb.PathGranteeGrants, new(pb.QueryGranteeGrantsResponse),
			func(address string, page *pb.PageRequest) pb.Message {
				return &pb.QueryGranteeGrantsRequest{Grantee: address, Pagination: page}
			}),
	)
	return cmd
}

func (f *queryFlags) feegrantCommand() *cobra.Command {
	cmd := f.stateBranch("feegrant", "Read who pays whose fees")
	cmd.AddCommand(
		f.asking(leaf("grant GRANTER GRANTEE", "Show what is left of an allowance"), pb.PathAllowance, new(pb.QueryAllowanceResponse),
			func(s *session.Session, args []string) (pb.Message, error) {
				parties, err := addressesOf(s, args)
				return &pb.QueryAllowanceRequest{Granter: parties[0], Grantee: parties[1]}, err
			}),
		f.listingOf(leaf("grants-by-granter GRANTER", "List the allowances that an account has given"), pb.PathAllowancesByGranter,
			new(pb.QueryAllowancesByGranterResponse), func(address string, page *pb.PageRequest) pb.Message {
				return &pb.QueryAllowancesByGranterRequest{Granter: address, Pagination: page}
			}),
		f.listingOf(leaf("grants-by-grantee GRANTEE", "List the allowances that an account has got"), pb.PathAllowances, new(pb.QueryAllowancesResponse),
			func(address string, page *pb.PageRequest) pb.Message {
				return &pb.QueryAllowancesRequest{Grantee: address, Pagination: page}
			}),
	)
	return cmd
}
