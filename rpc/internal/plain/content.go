package plain

import (
	"errors"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
)

// writeContent writes the members memo, fee and messages.
func writeContent(w *jsontext.Writer, tx []byte) {
	var (
		raw  pb.TxRaw
		body pb.TxBody
		auth pb.AuthInfo
	)
	if w.Fail(raw.UnmarshalVT(tx)) || w.Fail(errors.Join(body.UnmarshalVT(raw.BodyBytes), auth.UnmarshalVT(raw.AuthInfoBytes))) {
		return
	}
	WriteCoins(w.Raw(`,"memo":`).String(body.Memo).Raw(`,"fee":`), auth.Fee.GetAmount())
	w.Raw(`,"messages":[`)
	for i, packed := range body.Messages {
		writeMessage(w.Comma(i), packed)
	}
	w.Raw("]")
}

// writeMessage recurses as deep as a valid transaction nests.
func writeMessage(w *jsontext.Writer, message any) {
	switch m := message.(type) {
	case *pb.Timestamp:
		w.Time(m.Time())
	case *pb.Duration:
		w.String(m.Text())
	case *pb.Any:
		w.Raw(`{"@type":`).String(m.TypeUrl)
		if held := pb.New(m.TypeUrl); held != nil && held.UnmarshalVT(m.Value) == nil {
			writeFields(w, held.ProtoReflect(), 1)
		}
		w.Raw("}")
	case pb.Message:
		writeFields(w.Raw("{"), m.ProtoReflect(), 0)
		w.Raw("}")
	}
}

// WriteCoins writes a list of coins.
func WriteCoins(w *jsontext.Writer, coins []*pb.Coin) {
	w.Raw("[")
	for i, coin := range coins {
		w.Comma(i).Raw(`{"denom":`).String(coin.Denom).Raw(`,"amount":`).String(coin.Amount).Raw("}")
	}
	w.Raw("]")
}

// writeFields writes the fields that are set, after the members that are written already.
func writeFields(w *jsontext.Writer, message protoreflect.Message, written int) {
	fields := message.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		if !message.Has(field) {
			continue
		}
		w.Comma(written)
		written++
		switch value := message.Get(field); {
		case field.Name() == "wasm_byte_code":
			w.Raw(`"wasm_byte_code_size":`).Int(len(value.Bytes()))
		case field.IsList():
			w.String(string(field.Name())).Raw(":[")
			for j := range value.List().Len() {
				writeValue(w.Comma(j), field, value.List().Get(j))
			}
			w.Raw("]")
		default:
			writeValue(w.String(string(field.Name())).Raw(":"), field, value)
		}
	}
}

func writeValue(w *jsontext.Writer, field protoreflect.FieldDescriptor, value protoreflect.Value) {
	switch v := value.Interface().(type) {
	case protoreflect.Message:
		writeMessage(w, v.Interface())
	case protoreflect.EnumNumber: // the messages have only this one
		w.String(pb.AccessType(v).LegacyName())
	case string:
		w.String(v)
	case []byte:
		if pb.IsContractJSON(field) {
			w.Embed(v)
		} else {
			w.Base64(v)
		}
	default:
		w.Value(v)
	}
}
