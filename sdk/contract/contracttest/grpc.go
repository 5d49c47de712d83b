package contracttest

import (
	"fmt"

	"github.com/dittochain/ditto/sdk/contract"
)

// OnGRPC says how the chain answers a gRPC path: in protobuf for QueryGRPC, or
// in JSON for QueryStargate. This chain answers no path by itself; package
// vmtest has the real ones.
func (c *Chain) OnGRPC(path string, answer func(request []byte) ([]byte, error)) {
	if c.grpc == nil {
		c.grpc = map[string]func([]byte) ([]byte, error){}
	}
	c.grpc[path] = answer
}

// answerGRPC returns CosmWasm's SystemResult, or nil for another kind of query.
func (c *Chain) answerGRPC(request []byte) object {
	var kinds map[string]struct {
		Path string `json:"path,omitempty"`
		Data []byte `json:"data,omitempty"`
	}
	if contract.Decode(request, &kinds) != nil {
		return nil
	}
	q, is := kinds["grpc"]
	if !is {
		if q, is = kinds["stargate"]; !is {
			return nil
		}
	}
	answer := c.grpc[q.Path]
	if answer == nil {
		return object{"error": object{"unsupported_request": object{"kind": fmt.Sprintf("'%s' path is not allowed from the contract", q.Path)}}}
	}
	return queryResult(answer(q.Data))
}
