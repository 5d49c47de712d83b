package wasm

import (
	"fmt"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/frozen"
	"github.com/dittochain/ditto/vm/internal/price"
)

// answerGRPC answers a grpc query in protobuf, and a stargate query in JSON.
func (k *Keeper) answerGRPC(q *abi.Request) ([]byte, error) {
	path := q.TypeURL
	ask := k.ContractQuery(path)
	shapes, described := frozen.Find(path)
	if ask == nil || !described {
		return nil, unsupported(fmt.Sprintf("'%s' path is not allowed from the contract", path))
	}
	if err := k.Spend(price.GRPC, "contract sub-query"); err != nil {
		return nil, err
	}
	request, ok := shapes.Request.Cut(q.Data)
	if !ok {
		return nil, fault.Undefined.New("the request is not protobuf")
	}
	response, err := ask(request)
	if err != nil {
		return nil, grpcError(err, q, request)
	}
	answer, ok := shapes.Response.Cut(pb.Marshal(response))
	if !ok {
		return nil, fmt.Errorf("the answer of %s does not have its frozen shape", path)
	}
	if err := k.Spend(price.GRPCByte*uint64(len(answer)), "contract sub-query"); err != nil {
		return nil, err
	}
	if q.Module == "stargate" {
		return shapes.Response.AppendJSON(nil, answer), nil
	}
	return answer, nil
}

// grpcError gives every refusal one code, as wasmd does with gRPC's, so that those for clients are free to change.
// Only a missing contract or code is named, and the first field of its request is what q then tells of.
func grpcError(err error, q *abi.Request, request []byte) error {
	switch {
	case fault.NoSuchContract.Is(err), fault.NoSuchCode.Is(err):
		id, address := frozen.Last(request, 1)
		q.CodeID, q.Address = id, string(address)
	case fault.As(err) != nil && !fault.OutOfGas.Is(err):
		return fault.Undefined.New("%v", err)
	}
	return err
}
