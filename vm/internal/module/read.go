package module

import (
	"github.com/dittochain/ditto/internal/format/amino"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// Reader decodes messages under one version of the rules.
type Reader struct {
	wire.Decoder
	Table *Table
	Rules rules.Version
	depth int
}

// Msg reads a message, which may lie within another. Unless Err is set then, the caller must Check it.
func (r *Reader) Msg(typeURL, value []byte) Msg {
	kind := r.Table.kinds[string(typeURL)]
	switch {
	case kind == nil || !r.Rules.Has(kind.Since):
		r.Fail(fault.TxParse.New("this chain has no message of type %+.100q", typeURL))
	case r.depth > amino.MaxNesting:
		r.Fail(fault.TxParse.New("messages are nested more than %d deep", amino.MaxNesting))
	default:
		m := Msg{kind, kind.empty()}
		r.depth++
		m.Read(r, r.Open(kind.URL, value))
		r.depth--
		return m
	}
	return Msg{}
}

// Fields says, by field number, where each field goes: a pointer, Nested or Each.
type Fields []any

type (
	// Nested reads a field that is a message.
	Nested func(encoded []byte)
	// Each reads one element of a list of messages.
	Each func(encoded []byte)
)

// Fill reads a whole message, and refuses a field that has no place.
func (r *Reader) Fill(f wire.Fields, places Fields) {
	for f.Next() {
		var place any
		if f.Number < uint64(len(places)) {
			place = places[f.Number]
		}
		switch to := place.(type) {
		case *Address:
			to.Text = f.Text()
		case *string:
			*to = f.Text()
		case *[]byte:
			*to = f.Bytes()
		case *uint64:
			*to = f.Uint()
		case *uint32:
			*to = f.Uint32()
		case *bool:
			*to = f.Bool()
		case *tx.Coins:
			*to = append(*to, f.Coin(f.Item()))
		case *[]string:
			*to = f.AppendText(*to)
		case *[]uint64:
			*to = f.AppendUints(*to)
		case Nested:
			to(f.Message())
		case Each:
			to(f.Item())
		default:
			f.Unknown()
		}
	}
}
