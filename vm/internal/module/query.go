package module

import (
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/fault"
)

// Query answers a client's protobuf request. It may leave changes in the store.
type Query struct {
	Open   bool // to contracts
	since  rules.Feature
	handle Handler
}

// Handler is the work of a Query.
type Handler func(c *Context, request []byte) (pb.Message, error)

// Asking makes a Query of a keeper's method.
func Asking[K, T any, P interface {
	*T
	pb.Message
}](handle func(K, P) (pb.Message, error)) Query {
	return Query{handle: func(c *Context, encoded []byte) (pb.Message, error) {
		request := P(new(T))
		if err := DecodeRequest(encoded, request); err != nil {
			return nil, err
		}
		return handle(KeeperOf[K](c), request)
	}}
}

// Telling makes a Query of a keeper's method that needs no request.
func Telling[K any](tell func(K) pb.Message) Query {
	return Query{handle: func(c *Context, _ []byte) (pb.Message, error) { return tell(KeeperOf[K](c)), nil }}
}

// DecodeRequest reads a client's request.
func DecodeRequest(encoded []byte, request pb.Message) error {
	if request.UnmarshalVT(encoded) != nil {
		return fault.InvalidRequest.New("the request is not a protobuf %s", request.ProtoReflect().Descriptor().Name())
	}
	return nil
}

// Invalid returns the fault for a client's bad argument.
func Invalid(format string, args ...any) error {
	return fault.InvalidRequest.New("rpc error: code = InvalidArgument desc = "+format, args...)
}

// QueryAddress reads an address in a client's request.
func (c *Context) QueryAddress(text string) (Address, error) {
	address, err := c.ParseAddress(text)
	if err != nil {
		return Address{}, Invalid("%v", err)
	}
	return address, nil
}
