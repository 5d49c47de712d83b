package contract

import (
	"slices"

	"github.com/dittochain/ditto/sdk/contract/internal/abi"
	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

// An Event is something that a transaction reports, and that clients can search for.
type Event struct {
	Type       string      `json:"type"`
	Attributes []Attribute `json:"attributes"`
}

// An Attribute is one fact of an [Event].
type Attribute struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// response is CosmWasm's Response.
type response struct {
	Messages   []wireSubMsg `json:"messages"`
	Attributes []Attribute  `json:"attributes"`
	Events     []Event      `json:"events"`
	Data       []byte       `json:"data,omitzero"`
}

var responseCodec = typedjson.For[response]()

// Annotate adds attributes to this call's "wasm" event, as alternating keys and values:
//
//	ctx.Annotate("action", "mint", "to", recipient, "amount", amount)
//
// A value is a string, has a String method, or is written as JSON. The chain
// refuses a key that is empty or starts with an underscore.
func (c *Context) Annotate(keysAndValues ...any) {
	c.response.Attributes = appendAttributes(c.response.Attributes, keysAndValues)
}

// Emit adds an event of the type "wasm-" + kind, with attributes as for
// [Context.Annotate]. The chain refuses a kind shorter than three bytes.
func (c *Context) Emit(kind string, keysAndValues ...any) {
	c.response.Events = append(c.response.Events, Event{kind, appendAttributes(nil, keysAndValues)})
}

// SetData sets the bytes that this call returns to its sender.
func (c *Context) SetData(data []byte) { c.response.Data = data }

func appendAttributes(out []Attribute, keysAndValues []any) []Attribute {
	if len(keysAndValues)%2 != 0 {
		panic("attributes come in pairs of key and value")
	}
	out = slices.Grow(out, len(keysAndValues)/2)
	for i := 0; i < len(keysAndValues); i += 2 {
		out = append(out, Attribute{describe(keysAndValues[i]), describe(keysAndValues[i+1])})
	}
	return out
}

// describe spares the usual values a search for their methods.
func describe(value any) string {
	switch value := value.(type) {
	case Address:
		return string(value)
	case Amount:
		return value.String()
	}
	return abi.Describe(value)
}
