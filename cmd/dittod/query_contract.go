package main

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/cmd/dittod/internal/session"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

func (f *queryFlags) wasmCommand() *cobra.Command {
	cmd := f.stateBranch("wasm", "Read codes and contracts")
	cmd.AddCommand(f.codeQueries()...)
	cmd.AddCommand(f.contractQueries()...)
	cmd.AddCommand(f.contractStateCommand(), f.downloadCommand(), f.wasmParamsCommand(), buildAddressCommand())
	return cmd
}

func (f *queryFlags) codeQueries() []*cobra.Command {
	return []*cobra.Command{
		f.listing(leaf("list-code", "List the stored codes", "list-codes", "codes", "lco"), pb.PathCodes, new(pb.QueryCodesResponse),
			func(_ *session.Session, _ []string, page *pb.PageRequest) (pb.Message, error) {
				return &pb.QueryCodesRequest{Pagination: page}, nil
			}),
		f.asking(leaf("code-info CODE_ID", "Show a code's creator, checksum and permission"), pb.PathCodeInfo, new(pb.QueryCodeInfoResponse),
			func(_ *session.Session, args []string) (pb.Message, error) {
				id, err := input.CodeID(args[0])
				return &pb.QueryCodeRequest{CodeId: id}, err
			}),
		f.listing(leaf("pinned", "List the pinned codes"), pb.PathPinnedCodes, new(pb.QueryPinnedCodesResponse),
			func(_ *session.Session, _ []string, page *pb.PageRequest) (pb.Message, error) {
				return &pb.QueryPinnedCodesRequest{Pagination: page}, nil
			}),
	}
}

func (f *queryFlags) contractQueries() []*cobra.Command {
	byCode := leaf("list-contract-by-code CODE_ID", "List a code's contracts", "list-contracts-by-code", "list-contracts", "contracts", "lca")
	byCreator := leaf("list-contracts-by-creator NAME_OR_ADDRESS", "List the contracts that an account created")
	info := leaf("contract CONTRACT", "Show a contract's code, creator, admin and label", "meta", "c")
	history := leaf("contract-history CONTRACT", "List a contract's creation and migrations", "history", "hist", "ch")
	return []*cobra.Command{
		f.listing(byCode, pb.PathContractsByCode, new(pb.QueryContractsByCodeResponse),
			func(_ *session.Session, args []string, page *pb.PageRequest) (pb.Message, error) {
				id, err := input.CodeID(args[0])
				return &pb.QueryContractsByCodeRequest{CodeId: id, Pagination: page}, err
			}),
		f.listing(byCreator, pb.PathContractsByCreator, new(pb.QueryContractsByCreatorResponse),
			func(s *session.Session, args []string, page *pb.PageRequest) (pb.Message, error) {
				creator, err := s.Address(args[0])
				return &pb.QueryContractsByCreatorRequest{CreatorAddress: creator, Pagination: page}, err
			}),
		f.asking(info, pb.PathContractInfo, new(pb.QueryContractInfoResponse), func(s *session.Session, args []string) (pb.Message, error) {
			contract, err := s.Contract(args[0])
			return &pb.QueryContractInfoRequest{Address: contract}, err
		}),
		f.listing(history, pb.PathContractHistory, new(pb.QueryContractHistoryResponse),
			func(s *session.Session, args []string, page *pb.PageRequest) (pb.Message, error) {
				contract, err := s.Contract(args[0])
				return &pb.QueryContractHistoryRequest{Address: contract, Pagination: page}, err
			}),
	}
}

func (f *queryFlags) contractStateCommand() *cobra.Command {
	cmd := branch("contract-state", "Ask a contract, or read its storage", "state", "cs", "s")
	smart := leaf("smart CONTRACT JSON", "Ask a contract")
	smart.Long, smart.Example = smart.Short+".\n"+jsonHelp, `  dittod query wasm contract-state smart wasm1... '{"get_count":{}}'`
	raw := leaf("raw CONTRACT KEY", "Show one value of a contract's storage; KEY is hex by default")
	queryEncoding, keyEncoding := addEncodingFlags(smart, "query"), addEncodingFlags(raw, "key")
	cmd.AddCommand(
		f.asking(smart, pb.PathSmartContractState, new(pb.QuerySmartContractStateResponse), func(s *session.Session, args []string) (pb.Message, error) {
			contract, contractErr := s.Contract(args[0])
			query, err := s.Console.EncodedJSON(args[1], *queryEncoding)
			return &pb.QuerySmartContractStateRequest{Address: contract, QueryData: query}, cmp.Or(contractErr, err)
		}),
		f.asking(raw, pb.PathRawContractState, new(pb.QueryRawContractStateResponse), func(s *session.Session, args []string) (pb.Message, error) {
			contract, contractErr := s.Contract(args[0])
			key, err := keyEncoding.Decode("key", args[1])
			return &pb.QueryRawContractStateRequest{Address: contract, QueryData: key}, cmp.Or(contractErr, err)
		}),
		f.listing(leaf("all CONTRACT", "List a contract's storage"), pb.PathAllContractState, new(pb.QueryAllContractStateResponse),
			func(s *session.Session, args []string, page *pb.PageRequest) (pb.Message, error) {
				contract, err := s.Contract(args[0])
				return &pb.QueryAllContractStateRequest{Address: contract, Pagination: page}, err
			}),
	)
	return cmd
}

func (f *queryFlags) downloadCommand() *cobra.Command {
	cmd := leaf("code CODE_ID FILE", "Download a code", "source-code", "source")
	return f.connected(cmd, func(ctx context.Context, s *session.Session, args []string) (any, error) {
		id, err := input.CodeID(args[0])
		if err != nil {
			return nil, err
		}
		var response pb.QueryCodeResponse
		if _, err := s.Node.Query(ctx, pb.PathCode, f.height, &pb.QueryCodeRequest{CodeId: id}, &response); err != nil {
			return nil, err
		}
		if err := os.WriteFile(args[1], response.Data, 0o644); err != nil {
			return nil, err
		}
		cmd.PrintErrf("Wrote %d bytes to %s.\n", len(response.Data), args[1])
		return nil, nil
	})
}

func (f *queryFlags) wasmParamsCommand() *cobra.Command {
	return f.connected(leaf("params", "Show who may upload and instantiate"), func(ctx context.Context, s *session.Session, _ []string) (any, error) {
		var response pb.QueryWasmParamsResponse
		if _, err := s.Node.Query(ctx, pb.PathWasmParams, f.height, nil, &response); err != nil {
			return nil, err
		}
		return render.Proto(response.Params), nil
	})
}

func buildAddressCommand() *cobra.Command {
	cmd := leaf("build-address CHECKSUM CREATOR SALT [JSON]", "Print the address that instantiate2 would give; JSON goes with --fix-msg", "address")
	encoding := addEncodingFlags(cmd, "salt")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		hash, hashErr := input.Hash(args[0])
		prefix, creator, creatorErr := input.AnyAddress(args[1])
		salt, err := encoding.Salt(args[2])
		var msg []byte
		if len(args) == 4 && err == nil {
			msg, err = consoleOf(cmd).JSON(args[3])
		}
		if err = cmp.Or(hashErr, creatorErr, err); err != nil {
			return err
		}
		checksum, _ := hex.DecodeString(hash)
		_, err = fmt.Fprintln(cmd.OutOrStdout(), tx.EncodeAddress(prefix, tx.PredictAddress(checksum, creator, salt, msg)))
		return err
	}
	return cmd
}
