// Package query answers clients on the gRPC paths of the Cosmos SDK and wasmd.
package query

import (
	"cmp"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// Context is the state at one height, and the rules in force.
type Context struct {
	*exec.Runner
	Rules *txn.Rules
}

type handler func(r Context, request []byte) (pb.Message, error)

var handlers = map[string]handler{
	pb.PathConfig:       config,
	pb.PathBech32Prefix: bech32Prefix,
	pb.PathSimulate:     decoding(simulate),
	pb.PathAccount:      decoding(account),

	pb.PathBalance:     decoding(balance),
	pb.PathAllBalances: decoding(allBalances),
	pb.PathTotalSupply: decoding(totalSupply),
	pb.PathSupplyOf:    decoding(supplyOf),

	pb.PathPinnedCodes:        pinnedCodes,
	pb.PathWasmParams:         wasmParams,
	pb.PathBuildAddress:       decoding(buildAddress),
	pb.PathCode:               decoding(code),
	pb.PathCodeInfo:           decoding(codeInfo),
	pb.PathCodes:              decoding(codes),
	pb.PathContractInfo:       decoding(contractInfo),
	pb.PathContractHistory:    decoding(contractHistory),
	pb.PathContractsByCode:    decoding(contractsByCode),
	pb.PathContractsByCreator: decoding(contractsByCreator),
	pb.PathAllContractState:   decoding(allContractState),
	pb.PathRawContractState:   decoding(rawContractState),
	pb.PathSmartContractState: decoding(smartContractState),
}

// Answer returns the protobuf response to a request. It may leave changes in the runner's store.
func Answer(r Context, path string, request []byte) ([]byte, error) {
	handle, known := handlers[path]
	if !known {
		return nil, fault.UnknownRequest.New("unknown query path")
	}
	response, err := handle(r, request)
	if err := cmp.Or(r.Err(), recode(err)); err != nil {
		return nil, err
	}
	return pb.Marshal(response), nil
}

// recode leaves only the codes that the Cosmos SDK gives to failed queries.
func recode(err error) error {
	if failure := fault.As(err); failure != nil && !fault.KeyNotFound.Is(err) && !fault.InvalidRequest.Is(err) {
		return fault.UnknownRequest.New("%v", failure)
	}
	return err
}

func decoding[T any, P interface {
	*T
	pb.Message
}](handle func(Context, P) (pb.Message, error)) handler {
	return func(r Context, encoded []byte) (pb.Message, error) {
		request := P(new(T))
		if err := request.UnmarshalVT(encoded); err != nil {
			return nil, fault.InvalidRequest.New("the request is not a protobuf %s", request.ProtoReflect().Descriptor().Name())
		}
		return handle(r, request)
	}
}

func invalid(format string, args ...any) error {
	return fault.InvalidRequest.New("rpc error: code = InvalidArgument desc = "+format, args...)
}

func address(r Context, text string) (txn.Address, error) {
	raw, err := tx.DecodeAddress(r.Prefix, text)
	if err != nil {
		return txn.Address{}, invalid("%v", err)
	}
	return txn.Address{Text: text, Raw: raw}, nil
}

func config(r Context, _ []byte) (pb.Message, error) {
	return &pb.ConfigResponse{MinimumGasPrice: r.Rules.Params.MinGasPrice + r.Denom}, nil
}

func bech32Prefix(r Context, _ []byte) (pb.Message, error) {
	return &pb.Bech32PrefixResponse{Bech32Prefix: r.Prefix}, nil
}

func simulate(r Context, q *pb.SimulateRequest) (pb.Message, error) {
	raw := q.TxBytes
	if len(raw) == 0 {
		raw = q.Tx
	}
	var t txn.Tx
	if err := r.Rules.DecodeUnsigned(&t, raw); err != nil {
		return nil, fault.Wrap(err, "rpc error: code = Unknown desc = invalid transaction")
	}
	outcome, err := r.Simulate(&t, r.Rules.Params.MaxTxGas)
	if failure := fault.As(err); failure != nil {
		outcome.Log = failure.Error()
	} else if err != nil {
		return nil, err
	}
	if outcome.Log != "" {
		return nil, fault.Undefined.New("rpc error: code = Unknown desc = %s with gas used: '%d'", outcome.Log, outcome.GasUsed)
	}
	var data pb.TxMsgData
	if err := data.UnmarshalVT(outcome.Data); err != nil {
		return nil, err
	}
	result := &pb.Result{Data: outcome.Data, MsgResponses: data.MsgResponses}
	for _, event := range outcome.Events {
		attributes := make([]*pb.EventAttribute, len(event.Attributes))
		for i, a := range event.Attributes {
			attributes[i] = &pb.EventAttribute{Key: a.Key, Value: a.Value, Index: true}
		}
		result.Events = append(result.Events, &pb.Event{Type: event.Type, Attributes: attributes})
	}
	return &pb.SimulateResponse{GasInfo: &pb.GasInfo{GasWanted: outcome.GasWanted, GasUsed: outcome.GasUsed}, Result: result}, nil
}
