package contracttest

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/dittochain/ditto/sdk/contract"
)

type object = map[string]any

// response is CosmWasm's Response, as the chain reads it.
type response struct {
	Messages   []subMsg             `json:"messages"`
	Attributes []contract.Attribute `json:"attributes"`
	Events     []contract.Event     `json:"events"`
	Data       []byte               `json:"data,omitempty"`
}

type subMsg struct {
	ID      uint64    `json:"id"`
	Msg     cosmosMsg `json:"msg"`
	ReplyOn string    `json:"reply_on"`
	Payload []byte    `json:"payload,omitempty"`
}

// cosmosMsg maps a message's name to its body, under one of three modules.
type cosmosMsg struct {
	Bank   map[string]contract.RawJSON `json:"bank,omitempty"`
	Wasm   map[string]contract.RawJSON `json:"wasm,omitempty"`
	Custom map[string]contract.RawJSON `json:"custom,omitempty"`
}

var messageTypes = map[string]func([]byte) contract.Msg{
	"send":         decodeAs[contract.Send],
	"burn":         decodeAs[contract.Burn],
	"execute":      decodeAs[contract.Execute],
	"instantiate":  decodeAs[contract.Instantiate],
	"instantiate2": decodeAs[contract.Instantiate],
	"migrate":      decodeAs[contract.Migrate],
	"update_admin": decodeAs[contract.UpdateAdmin],
	"clear_admin":  decodeAs[contract.UpdateAdmin],

	"create_denom":         decodeAs[contract.CreateDenom],
	"mint_tokens":          decodeAs[contract.MintTokens],
	"burn_tokens":          decodeAs[contract.BurnTokens],
	"change_admin":         decodeAs[contract.ChangeDenomAdmin],
	"set_denom_metadata":   decodeAs[contract.SetDenomMetadata],
	"set_before_send_hook": decodeAs[contract.SetBeforeSendHook],
}

// typed panics on a message that package contract cannot have written.
func (m cosmosMsg) typed() contract.Msg {
	for _, module := range []map[string]contract.RawJSON{m.Bank, m.Wasm, m.Custom} {
		for name, body := range module {
			return messageTypes[name](body)
		}
	}
	panic("an empty message")
}

func decodeAs[M contract.Msg](body []byte) contract.Msg {
	var msg M
	if err := contract.Decode(body, &msg); err != nil {
		panic(err)
	}
	return msg
}

// events returns the event of the entry point, and then the contract's own.
func (r *response) events(entry string, self contract.Address) ([]contract.Event, error) {
	events := []contract.Event{newEvent(entry, "_contract_address", string(self))}
	add := func(kind string, attributes []contract.Attribute) error {
		event := newEvent(kind, "_contract_address", string(self))
		for _, attribute := range attributes {
			key := strings.TrimSpace(attribute.Key)
			if key == "" || key[0] == '_' {
				return fmt.Errorf("attribute key %q is empty or starts with an underscore", attribute.Key)
			}
			event.Attributes = append(event.Attributes, contract.Attribute{Key: key, Value: strings.TrimSpace(attribute.Value)})
		}
		events = append(events, event)
		return nil
	}
	if len(r.Attributes) > 0 {
		if err := add("wasm", r.Attributes); err != nil {
			return nil, err
		}
	}
	for _, event := range r.Events {
		kind := strings.TrimSpace(event.Type)
		if len(kind) < 3 {
			return nil, fmt.Errorf("event type %q is shorter than three bytes", event.Type)
		}
		if err := add("wasm-"+kind, event.Attributes); err != nil {
			return nil, err
		}
	}
	return events, nil
}

// sortAttributes does to the events of a submessage what the chain does.
func sortAttributes(events []contract.Event) {
	for _, event := range events {
		slices.SortStableFunc(event.Attributes, func(a, b contract.Attribute) int { return strings.Compare(a.Key, b.Key) })
	}
}

func newEvent(kind string, keysAndValues ...string) contract.Event {
	event := contract.Event{Type: kind}
	for i := 0; i < len(keysAndValues); i += 2 {
		event.Attributes = append(event.Attributes, contract.Attribute{Key: keysAndValues[i], Value: keysAndValues[i+1]})
	}
	return event
}

// report is CosmWasm's SubMsgResponse. The chain shows no events of the bank's messages.
func (o outcome) report(withEvents bool) object {
	report := object{}
	if withEvents {
		report["events"] = o.Events
	}
	fields := [][]byte{o.Data}
	if o.created != "" {
		fields = [][]byte{[]byte(o.created), o.Data}
	}
	var protobuf []byte
	for i, field := range fields {
		if len(field) > 0 {
			protobuf = append(binary.AppendUvarint(append(protobuf, byte(i+1)<<3|2), uint64(len(field))), field...)
		}
	}
	if o.response != "" {
		report["msg_responses"] = []object{{"type_url": o.response, "value": protobuf}}
	}
	return report
}
