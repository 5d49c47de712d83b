package module

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"iter"

	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/kv"
)

// Export is the writing of a state as `wasmd export` does it. A fault goes to Out, and ends every scan.
type Export struct {
	*Context
	Out  *jsontext.Writer
	Stop context.Context
}

// Exporting makes a keeper's method a Module's Export.
func Exporting[K any](run func(K, *Export)) func(*Export) {
	return func(e *Export) { run(KeeperOf[K](e.Context), e) }
}

// Under yields the keys that start with a prefix, without it, and their values.
func (e *Export) Under(prefix ...byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		cursor := e.Store.Scan(prefix, kv.PrefixEnd(prefix), false)
		defer cursor.Pause()
		for !e.Out.Fail(e.Stop.Err()) {
			if entry, ok := cursor.Next(); !ok || !yield([]byte(entry.Key[len(prefix):]), entry.Value) {
				return
			}
		}
	}
}

// List writes a member that is a list. Its body calls item before each one, which gets a line of its own.
func (e *Export) List(name string, body func(item func() *jsontext.Writer)) {
	count := 0
	e.Out.String(name).Raw(":[")
	body(func() *jsontext.Writer {
		count++
		return e.Out.Comma(count - 1).Raw("\n")
	})
	e.Out.Raw("]")
}

// WriteCoin writes a denom and an amount.
func WriteCoin(w *jsontext.Writer, coin tx.Coin) {
	w.Raw(`{"denom":`).String(coin.Denom).Raw(`,"amount":"`).Raw(coin.Amount.Dec()).Raw(`"}`)
}

type collector struct{ bytes.Buffer }

func (c *collector) Send(piece []byte, _ bool) error {
	_, err := c.Write(piece)
	return err
}

// Render returns a message as one JSON object, without spaces, so that an import keeps it exactly.
func (e *Export) Render(m pb.Message) []byte {
	var spaced collector
	var compact bytes.Buffer
	e.Out.Fail(jsontext.Send(&spaced, func(w *jsontext.Writer) { cosmos.TypeOf(m).WriteJSON(w, pb.Marshal(m)) }))
	if e.Out.Fail(json.Compact(&compact, spaced.Bytes())) {
		return []byte("{}")
	}
	return compact.Bytes()
}

// Decode reads a stored protobuf record, and reports whether all is still well.
func (e *Export) Decode(value []byte, into pb.Message) bool { return e.Sound(into.UnmarshalVT(value)) }

// Sound takes the error from reading a stored record, and reports whether all is still well.
func (e *Export) Sound(err error) bool {
	if err != nil {
		err = fmt.Errorf("the state is damaged: %w", err)
	}
	return !e.Out.Fail(err)
}
