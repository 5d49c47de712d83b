package chain

import (
	"crypto/sha256"

	"github.com/dittochain/ditto/internal/format/codec"
)

// Attribute is one key and value of an Event.
type Attribute struct{ Key, Value string }

// Event is something that a transaction announced.
type Event struct {
	Type       string
	Attributes []Attribute
}

// TxResult is the outcome of an executed transaction. Code 0 means success.
type TxResult struct {
	Code      uint32
	Codespace string
	Data      []byte // a protobuf TxMsgData
	Log       string
	GasWanted uint64
	GasUsed   uint64
	Events    []Event
}

// Digest is the transaction's leaf in the results root. Log and Events stay outside every hash, so
// their wording can improve without a fork.
func (r *TxResult) Digest(tx Hash) Hash {
	b := append(make([]byte, 0, 192), tx[:]...)
	b = codec.AppendUint(b, uint64(r.Code))
	b = codec.AppendBytes(b, r.Codespace)
	b = codec.AppendBytes(b, r.Data)
	b = codec.AppendUint(b, r.GasWanted)
	b = codec.AppendUint(b, r.GasUsed)
	return sha256.Sum256(b)
}

// Error is a refusal with a Cosmos error code, which clients match on.
type Error struct {
	Codespace string
	Code      uint32
	Log       string
}

func (e *Error) Error() string { return e.Log }
