package contract

import (
	"encoding/binary"
	"slices"
)

// QueryGRPC asks the chain on a gRPC path, such as "/cosmos.bank.v1beta1.Query/Balance".
// The request and the answer are protobuf.
func (v *View) QueryGRPC(path string, request Proto) ([]byte, error) {
	answer, err := v.ask(&wireQuery{GRPC: &grpcQuery{path, request}})
	return answer, wrap("querying "+path, err)
}

// QueryStargate is [View.QueryGRPC] with the answer in JSON, as the chain's
// REST server spells it. It decodes that into what answer points to.
func (v *View) QueryStargate(path string, request Proto, answer any) error {
	return wrap("querying "+path, v.askInto(&wireQuery{Stargate: &grpcQuery{path, request}}, answer))
}

type grpcQuery struct {
	Path string `json:"path"`
	Data []byte `json:"data"`
}

// Proto is a protobuf message. Its methods return it with one more field, so
// that a request needs no generated code:
//
//	contract.Proto{}.Text(1, string(owner)).Text(2, "ustake")
type Proto []byte

// Uint adds an unsigned number, an enum, or a bool as 0 or 1.
func (p Proto) Uint(field uint32, value uint64) Proto {
	return binary.AppendUvarint(binary.AppendUvarint(slices.Clip(p), uint64(field)<<3), value)
}

// Text adds a string.
func (p Proto) Text(field uint32, value string) Proto { return p.Bytes(field, []byte(value)) }

// Bytes adds bytes, or another Proto.
func (p Proto) Bytes(field uint32, value []byte) Proto {
	const delimited = 2
	p = binary.AppendUvarint(slices.Clip(p), uint64(field)<<3|delimited)
	return append(binary.AppendUvarint(p, uint64(len(value))), value...)
}
