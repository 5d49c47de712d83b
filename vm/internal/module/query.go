package module

import (
	"slices"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/kv"
)

// Query answers a client's protobuf request. It may leave changes in the store.
type Query func(c *Context, request []byte) (pb.Message, error)

// Asking makes a Query of a keeper's method.
func Asking[K, T any, P interface {
	*T
	pb.Message
}](handle func(K, P) (pb.Message, error)) Query {
	return func(c *Context, encoded []byte) (pb.Message, error) {
		request := P(new(T))
		if err := DecodeRequest(encoded, request); err != nil {
			return nil, err
		}
		return handle(KeeperOf[K](c), request)
	}
}

// Telling makes a Query of a keeper's method that needs no request.
func Telling[K any](tell func(K) pb.Message) Query {
	return func(c *Context, _ []byte) (pb.Message, error) { return tell(KeeperOf[K](c)), nil }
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

const (
	maxPageEntries = 100 // as on wasmd
	maxPageBytes   = 4 << 20
)

// PageRange returns the keys under prefix from a page's key on, in either direction.
func PageRange(prefix, key []byte, reverse bool) (start, end []byte) {
	start, end = prefix, kv.PrefixEnd(prefix)
	if from := slices.Concat(prefix, key); !reverse {
		start = from
	} else if len(key) > 0 {
		end = append(from, 0)
	}
	return start, end
}

// Page reads one page of the keys under prefix. Item gets each key without the prefix.
func Page[T any](c *Context, prefix []byte, request *pb.PageRequest, item func(key, value []byte) (T, error)) ([]T, *pb.PageResponse, error) {
	if request.GetOffset() != 0 || request.GetCountTotal() {
		return nil, nil, Invalid("offset and count queries not supported")
	}
	limit := request.GetLimit()
	if limit == 0 || limit > maxPageEntries {
		limit = maxPageEntries
	}
	start, end := PageRange(prefix, request.GetKey(), request.GetReverse())
	cursor := c.Store.Scan(start, end, request.GetReverse())
	defer cursor.Pause()
	var items []T
	for size := 0; ; {
		entry, ok := cursor.Next()
		if !ok {
			return items, new(pb.PageResponse), nil
		}
		// An empty key would read as the end of the list, so it never starts a page.
		key := []byte(entry.Key[len(prefix):])
		if len(key) > 0 && (uint64(len(items)) >= limit || size >= maxPageBytes) {
			return items, &pb.PageResponse{NextKey: key}, nil
		}
		next, err := item(key, entry.Value)
		if err != nil {
			return nil, nil, err
		}
		items, size = append(items, next), size+len(key)+len(entry.Value)
	}
}
