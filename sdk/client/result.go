package client

import (
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/rpcclient"
)

// Result is a transaction that has run. One that failed has paid its fee and changed nothing else.
type Result struct {
	Hash               string
	Height             uint64
	Tx                 []byte // as it was signed
	Failure            *Error // nil if it succeeded
	GasWanted, GasUsed uint64
	Events             []Event
	Data               []byte // a protobuf TxMsgData, which Responses decodes
}

// Event is something that a transaction announced. A contract's own have the type "wasm" or "wasm-...".
type Event struct {
	Type       string
	Attributes []Attribute
}

// Attribute is one key and value of an Event.
type Attribute struct{ Key, Value string }

// Response is what one message returned. Fields that do not apply to its type are zero.
type Response struct {
	CodeID   uint64 // of StoreCode
	Contract string // of Instantiate and Instantiate2
	Data     []byte // what the contract returned
}

func newResult(found *rpcclient.Executed) *Result {
	r := &Result{
		Hash: found.Hash, Height: found.Height, Tx: found.Tx,
		GasWanted: found.GasWanted, GasUsed: found.GasUsed, Data: found.Data,
	}
	if found.Code != 0 {
		r.Failure = &Error{Codespace: found.Codespace, Code: found.Code, Log: found.Log}
	}
	for _, event := range found.Events {
		attributes := make([]Attribute, len(event.Attributes))
		for i, attribute := range event.Attributes {
			attributes[i] = Attribute(attribute)
		}
		r.Events = append(r.Events, Event{event.Type, attributes})
	}
	return r
}

// Attribute returns the first value of that key in an event of that type, or "".
func (r *Result) Attribute(eventType, key string) string {
	for _, event := range r.Events {
		for _, attribute := range event.Attributes {
			if event.Type == eventType && attribute.Key == key {
				return attribute.Value
			}
		}
	}
	return ""
}

// Responses returns one Response for each message of a transaction that succeeded.
func (r *Result) Responses() []Response {
	var data pb.TxMsgData
	if data.UnmarshalVT(r.Data) != nil {
		return nil
	}
	responses := make([]Response, len(data.MsgResponses))
	for i, packed := range data.MsgResponses {
		if decodeResponse(packed, &responses[i]) != nil {
			return nil
		}
	}
	return responses
}

func decodeResponse(packed *pb.Any, into *Response) (err error) {
	const suffix = "Response"
	switch packed.TypeUrl {
	case pb.TypeStoreCode + suffix:
		var stored pb.MsgStoreCodeResponse
		err = stored.UnmarshalVT(packed.Value)
		into.CodeID = stored.CodeId
	case pb.TypeInstantiate + suffix, pb.TypeInstantiate2 + suffix:
		var created pb.MsgInstantiateContractResponse
		err = created.UnmarshalVT(packed.Value)
		into.Contract, into.Data = created.Address, created.Data
	case pb.TypeExecute + suffix, pb.TypeMigrate + suffix, pb.URL(new(pb.MsgSudoContract)) + suffix:
		var called pb.MsgExecuteContractResponse // the others have the same layout
		err = called.UnmarshalVT(packed.Value)
		into.Data = called.Data
	}
	return err
}
