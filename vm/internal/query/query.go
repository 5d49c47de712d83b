// Package query answers clients on gRPC paths: those of the modules, and those about whole transactions.
package query

import (
	"cmp"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// Answer returns the protobuf response to a request. It may leave changes in the runner's store.
func Answer(r *exec.Runner, validity txn.Rules, path string, request []byte) ([]byte, error) {
	handle := r.Table.Query(path)
	switch path {
	case pb.PathConfig:
		return pb.Marshal(&pb.ConfigResponse{MinimumGasPrice: validity.Params.MinGasPrice + r.Denom}), nil
	case pb.PathAuthParams:
		return pb.Marshal(&pb.QueryAuthParamsResponse{Params: txn.AuthParams(r.Terms.Rules)}), nil
	case pb.PathSimulate:
		validity.Version = r.Terms.Rules // of the height in question
		handle = func(_ *module.Context, request []byte) (pb.Message, error) { return simulate(r, &validity, request) }
	}
	if handle == nil {
		return nil, fault.UnknownRequest.New("unknown query path")
	}
	response, err := handle(r.Context, request)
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

func simulate(r *exec.Runner, validity *txn.Rules, request []byte) (pb.Message, error) {
	var q pb.SimulateRequest
	if err := module.DecodeRequest(request, &q); err != nil {
		return nil, err
	}
	raw := q.TxBytes
	if len(raw) == 0 {
		raw = q.Tx
	}
	if len(raw) == 0 {
		return nil, module.Invalid("empty txBytes is not allowed")
	}
	var t txn.Tx
	if err := validity.DecodeUnsigned(&t, raw); err != nil {
		return nil, fault.Wrap(err, "rpc error: code = Unknown desc = invalid transaction")
	}
	validity.SetGas(&t, validity.Params.MaxTxGas)
	outcome, err := r.Simulate(&t)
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
