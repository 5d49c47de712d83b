package contract

import (
	"encoding/binary"
	"errors"

	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

// A Reply is the outcome of a [SubMsg].
type Reply struct {
	// Err is set if the message failed and was undone. It has the text of a
	// contract's own error, and only a code for any other failure.
	Err error
	// Events are what the message emitted.
	Events []Event
	// Data is what the called contract gave to [Context.SetData].
	Data []byte
	// Contract is the instance that an [Instantiate] created.
	Contract Address
	GasUsed  uint64
}

type wireReply struct {
	ID      uint64 `json:"id"`
	Payload []byte `json:"payload,omitempty"`
	GasUsed uint64 `json:"gas_used,omitempty"`
	Result  struct {
		Error string `json:"error,omitempty"`
		OK    *struct {
			Events    []Event `json:"events,omitempty"`
			Responses []struct {
				TypeURL string `json:"type_url"`
				Value   []byte `json:"value,omitempty"`
			} `json:"msg_responses,omitempty"`
		} `json:"ok"`
	} `json:"result"`
}

var replyCodec = typedjson.For[wireReply]()

func (w *wireReply) reply() *Reply {
	if w.Result.OK == nil {
		return &Reply{Err: errors.New(w.Result.Error), GasUsed: w.GasUsed}
	}
	reply := &Reply{Events: w.Result.OK.Events, GasUsed: w.GasUsed}
	for _, response := range w.Result.OK.Responses {
		switch response.TypeURL {
		case "/cosmwasm.wasm.v1.MsgInstantiateContractResponse", "/cosmwasm.wasm.v1.MsgInstantiateContract2Response":
			reply.Contract, reply.Data = Address(bytesField(response.Value, 1)), bytesField(response.Value, 2)
		case "/cosmwasm.wasm.v1.MsgExecuteContractResponse", "/cosmwasm.wasm.v1.MsgMigrateContractResponse":
			reply.Data = bytesField(response.Value, 1)
		}
	}
	return reply
}

// bytesField returns a field of a protobuf message that has only strings and
// bytes with low numbers, as those above do.
func bytesField(message []byte, number byte) []byte {
	for len(message) > 0 {
		length, size := binary.Uvarint(message[1:])
		if size <= 0 || length > uint64(len(message)-1-size) {
			break
		}
		end := 1 + size + int(length)
		if message[0]>>3 == number {
			return message[1+size : end]
		}
		message = message[end:]
	}
	return nil
}
