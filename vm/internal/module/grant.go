package module

import (
	"time"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
)

// Authorization is a kind of limit on one type of message that an account lets another send.
type Authorization struct {
	// For is the type URL of that message.
	For string
	// Check finds what is wrong with a limit whatever the state, and respells its addresses.
	Check func(c *Checker, limit pb.Message) error
	// Accept takes a message off a limit, or refuses it. A limit that is used up goes with its grant.
	Accept func(c *Context, limit pb.Message, m Body) (usedUp bool, err error)

	url string
}

// Authorizing describes the limit of type L on the messages of one type, whose Body is an M.
func Authorizing[L pb.Message, M Body](
	limit L, msg pb.Message, check func(*Checker, L) error, accept func(*Context, L, M) (usedUp bool, err error),
) Authorization {
	return Authorization{
		url: pb.URL(limit), For: pb.URL(msg),
		Check:  func(c *Checker, limit pb.Message) error { return check(c, limit.(L)) },
		Accept: func(c *Context, limit pb.Message, m Body) (bool, error) { return accept(c, limit.(L), m.(M)) },
	}
}

// Authorization returns the kind of limit with a type URL, or nil.
func (t *Table) Authorization(url string) *Authorization { return t.authorizations[url] }

// Knows reports whether the rules in force have a type of message.
func (c *Context) Knows(url string) bool {
	kind := c.Table.kinds[url]
	return kind != nil && c.Has(kind.Since)
}

// Whole reads a small part of a message with generated code, which takes its one encoding and no other.
func (r *Reader) Whole(into pb.Message, maxBytes int) Nested {
	return func(encoded []byte) {
		switch name := into.ProtoReflect().Descriptor().Name(); {
		case len(encoded) > maxBytes:
			r.Fail(fault.TxParse.New("%s: it has %d bytes, and may have %d", name, len(encoded), maxBytes))
		case !pb.ReadCanonical(encoded, into):
			r.Fail(fault.TxParse.New("%s: it is not canonical protobuf, or has unknown fields", name))
		}
	}
}

// Unpack returns what an Any holds, or nil if that is unknown or not canonical.
func Unpack(packed *pb.Any) pb.Message {
	if m := pb.New(packed.GetTypeUrl()); m != nil && pb.ReadCanonical(packed.Value, m) {
		return m
	}
	return nil
}

// Now returns the block's time.
func (h *Header) Now() time.Time { return time.Unix(0, int64(h.Time)).UTC() }

// Past reports whether the block is later than a deadline, which is nil for none.
func (h *Header) Past(deadline *pb.Timestamp) bool {
	return deadline != nil && h.Now().After(deadline.Time())
}

// PairKey returns the key of a record about two addresses.
func PairKey(table byte, first, second []byte, rest string) []byte {
	return append(append(append(schema.AppendAddress(nil, table, first), byte(len(second))), second...), rest...)
}

// SplitPairKey takes a PairKey without its table and first address.
func SplitPairKey(key []byte) (second []byte, rest string) {
	return key[1 : 1+key[0]], string(key[1+key[0]:])
}

// ChargeListed charges for a grant of so many bytes that a list had to look up, whether or not it shows it.
func (c *Context) ChargeListed(size int) error {
	return c.Spend(price.Read+price.GrantByte*uint64(size), "listing grants")
}

// LoadMessage decodes the protobuf record under a key into m.
func (c *Context) LoadMessage(key []byte, m pb.Message) (exists bool) {
	c.Key = append(c.Key[:0], key...)
	_, exists = Load(c, func(value []byte) (pb.Message, error) { return m, m.UnmarshalVT(value) })
	return exists
}
