package cosmos

import (
	"fmt"
	"iter"
	"strconv"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
)

// WriteJSON writes an encoded message as the Cosmos SDK's REST server does: with every field, under its declared
// name, and null for no bytes.
func (t *Type) WriteJSON(w *jsontext.Writer, encoded []byte) { t.write(w, encoded, 0) }

type discard struct{}

func (discard) Send([]byte, bool) error { return nil }

// Check returns the fault that WriteJSON would meet.
func (t *Type) Check(encoded []byte) error {
	return jsontext.Send(discard{}, func(w *jsontext.Writer) { t.WriteJSON(w, encoded) })
}

// value is one occurrence of a field.
type value struct {
	number uint64
	bytes  []byte
}

func (f *field) isNumber() bool {
	return f.message == nil && f.Kind() != protoreflect.StringKind && f.Kind() != protoreflect.BytesKind
}

// values yields a field's occurrences in a message, and reports a fault to w.
func (f *field) values(w *jsontext.Writer, encoded []byte) iter.Seq[value] {
	return func(yield func(value) bool) {
		for len(encoded) > 0 && !w.Fail(nil) {
			number, kind, length := protowire.ConsumeField(encoded)
			if length < 0 {
				w.Fail(fmt.Errorf("a %s is not protobuf", f.Parent().Name()))
				return
			}
			_, _, tag := protowire.ConsumeTag(encoded)
			content := encoded[tag:length]
			if encoded = encoded[length:]; number != f.Number() {
				continue
			}
			if kind == protowire.BytesType {
				content, _ = protowire.ConsumeBytes(content)
			}
			switch {
			case !f.isNumber() && kind == protowire.BytesType:
				if !yield(value{bytes: content}) {
					return
				}
			case f.isNumber() && (kind == protowire.VarintType || (kind == protowire.BytesType && f.IsList())):
				if !f.numbers(w, content, yield) {
					return
				}
			default:
				w.Fail(fmt.Errorf("%s has the wrong wire type", f.Name()))
			}
		}
	}
}

func (f *field) numbers(w *jsontext.Writer, packed []byte, yield func(value) bool) bool {
	for len(packed) > 0 {
		number, length := protowire.ConsumeVarint(packed)
		if length < 0 {
			w.Fail(fmt.Errorf("%s has a broken number", f.Name()))
			return false
		}
		if packed = packed[length:]; !yield(value{number: number}) {
			return false
		}
	}
	return true
}

func (f *field) last(w *jsontext.Writer, encoded []byte) (last value, present bool) {
	for v := range f.values(w, encoded) {
		last, present = v, true
	}
	return last, present
}

func (t *Type) write(w *jsontext.Writer, encoded []byte, depth int) {
	switch {
	case depth > maxDepth:
		w.Fail(errTooDeep)
	case t.name == timestampName:
		seconds, _ := t.fields[0].last(w, encoded)
		nanos, _ := t.fields[1].last(w, encoded)
		w.Time(time.Unix(int64(seconds.number), int64(int32(nanos.number))))
	case t.name == durationName:
		seconds, _ := t.fields[0].last(w, encoded)
		nanos, _ := t.fields[1].last(w, encoded)
		w.String((&pb.Duration{Seconds: int64(seconds.number), Nanos: int32(nanos.number)}).Text())
	case t.name == anyName:
		url, _ := t.fields[0].last(w, encoded)
		content, _ := t.fields[1].last(w, encoded)
		w.Raw(`{"@type":`).Text(url.bytes)
		if packed := packedType(string(url.bytes)); packed != nil {
			packed.writeFields(w, content.bytes, 1, depth)
		} else {
			w.Raw(`,"value":`).Base64(content.bytes)
		}
		w.Raw("}")
	default:
		t.writeFields(w.Raw("{"), encoded, 0, depth)
		w.Raw("}")
	}
}

func (t *Type) writeFields(w *jsontext.Writer, encoded []byte, written, depth int) {
	for _, f := range t.fields {
		v, present := f.last(w, encoded)
		if !present && f.ContainingOneof() != nil {
			continue
		}
		w.Comma(written).String(string(f.Name())).Raw(":")
		switch written++; {
		case f.IsList():
			f.writeList(w, encoded, depth)
		case !present && f.nullable():
			w.Raw("null")
		default:
			f.write(w, v, depth)
		}
	}
}

func (f *field) nullable() bool {
	return !f.IsList() && (f.message != nil || (f.Kind() == protoreflect.BytesKind && !f.hex))
}

func (f *field) writeList(w *jsontext.Writer, encoded []byte, depth int) {
	w.Raw("[")
	i := 0
	for v := range f.values(w, encoded) {
		f.write(w.Comma(i), v, depth)
		w.Spill()
		i++
	}
	w.Raw("]")
}

func (f *field) write(w *jsontext.Writer, v value, depth int) {
	switch kind := f.Kind(); {
	case f.message != nil:
		f.message.write(w, v.bytes, depth+1)
	case f.hex:
		w.Hex(v.bytes)
	case f.inlineJSON:
		w.Embed(v.bytes)
	case kind == protoreflect.BytesKind:
		w.Base64(v.bytes)
	case kind == protoreflect.StringKind:
		w.Text(v.bytes)
	case kind == protoreflect.BoolKind:
		w.Bool(v.number != 0)
	case kind == protoreflect.Uint64Kind:
		w.Quoted(v.number)
	case kind == protoreflect.Int64Kind:
		w.String(strconv.FormatInt(int64(v.number), 10))
	case kind == protoreflect.Uint32Kind:
		w.Uint(uint64(uint32(v.number)))
	case kind == protoreflect.EnumKind && f.Enum().Values().ByNumber(protoreflect.EnumNumber(v.number)) != nil:
		w.String(enumName(f.Enum().Values().ByNumber(protoreflect.EnumNumber(v.number))))
	default:
		w.Int(int(int32(v.number)))
	}
}
