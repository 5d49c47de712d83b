package contract

import "github.com/dittochain/ditto/sdk/contract/internal/typedjson"

// Encode returns value as JSON. It panics if JSON cannot hold the value.
func Encode(value any) []byte { return typedjson.Append(newBuffer(), value) }

// Message returns {"name": body} as JSON: an execute message or a query for
// another contract. A nil body is {}.
func Message(name string, body any) []byte {
	if body == nil {
		body = struct{}{}
	}
	out := append(typedjson.AppendString(append(newBuffer(), '{'), name), ':')
	return append(typedjson.Append(out, body), '}')
}

// Decode reads JSON into what pointer points to, and passes over unknown fields.
// It suits what other contracts answer. For what users send, see
// [View.DecodeMessage].
func Decode(data []byte, pointer any) error { return leniently.Decode(data, pointer) }

// DecodeMessage reads JSON as a handler's message is read: it refuses unknown
// fields and validates each [Address]. Use it for a message within a message.
func (v *View) DecodeMessage(data []byte, pointer any) error {
	return v.strictly().Decode(data, pointer)
}

var (
	leniently    typedjson.Options
	addressCodec = typedjson.For[Address]()
)

func (v *View) strictly() typedjson.Options {
	return typedjson.Options{Closed: true, Checked: addressCodec, Check: v.validateAddress}
}

// newBuffer has room for most messages, since growing a slice costs gas.
func newBuffer() []byte { return make([]byte, 0, 384) }

// RawJSON is a JSON value of any shape, kept as its text.
type RawJSON []byte

// MarshalJSON returns r, or null if r is empty.
func (r RawJSON) MarshalJSON() ([]byte, error) {
	if len(r) == 0 {
		return []byte("null"), nil
	}
	return r, nil
}

// UnmarshalJSON copies data into r.
func (r *RawJSON) UnmarshalJSON(data []byte) error {
	*r = append(RawJSON(nil), data...)
	return nil
}
