package amino

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dittochain/ditto/internal/format/pb"
)

// Package tx checks whole signed transactions against CosmJS.

func docOf(packed *pb.Any) (string, error) {
	doc, err := SignDoc("c", 0, 1, &pb.TxBody{Messages: []*pb.Any{packed}}, &pb.Fee{GasLimit: 2})
	return string(doc), err
}

func execute(msg string) *pb.Any {
	return pb.Pack(pb.TypeExecute, &pb.MsgExecuteContract{Sender: "s", Contract: "k", Msg: []byte(msg)})
}

func TestNumbersKeepEveryDigit(t *testing.T) {
	got, err := docOf(execute(`{"b":18446744073709551615,"a":[1.0,1E2,-0]}`))
	want := `{"account_number":"0","chain_id":"c","fee":{"amount":[],"gas":"2"},"memo":"","msgs":[{"type":"wasm/MsgExecuteContract",` +
		`"value":{"contract":"k","funds":[],"msg":{"a":[1.0,1E2,-0],"b":18446744073709551615},"sender":"s"}}],"sequence":"1"}`
	if err != nil || got != want {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
}

func TestSecondSpellingsAreRefused(t *testing.T) {
	unknownField, repeatedField := execute("{}"), execute("{}")
	unknownField.Value = append(unknownField.Value, 0x78, 1)
	repeatedField.Value = append(repeatedField.Value, 0x0a, 1, 's')
	coin := new(pb.Coin)
	coin.ProtoReflect().SetUnknown([]byte{0x78, 1})
	for packed, want := range map[*pb.Any]string{
		execute(`{"a": 1}`):          "JSON.stringify",
		execute(`{} `):               "JSON.stringify",
		execute(`"\u0061"`):          "JSON.stringify",
		execute(`"\u003c"`):          "JSON.stringify",
		execute(`"\u001F"`):          "JSON.stringify",
		execute(`"\ud800"`):          "JSON.stringify",
		execute(`[{"a":1,"a":2}]`):   `repeats the key "a"`,
		execute("\"\xff\""):          "not valid JSON",
		execute(`{},"sender":"you"`): "not valid JSON",
		execute(``):                  "not valid JSON",
		execute(strings.Repeat("[", maxDepth+1) + strings.Repeat("]", maxDepth+1)): "nested more than 64",
		unknownField:  "unknown fields",
		repeatedField: "not canonical",
		pb.Pack(pb.TypeSend, &pb.MsgSend{Amount: []*pb.Coin{coin}}):                                           "unknown fields",
		pb.Pack(pb.TypeInstantiate2, &pb.MsgInstantiateContract2{Msg: []byte(`{"b":1,"a":1}`), FixMsg: true}): "must be sorted",
		{TypeUrl: "/other"}: "unknown type",
	} {
		if _, err := docOf(packed); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", packed.Value, err, want)
		}
	}
	if _, err := docOf(pb.PackMsg(&pb.AcceptedMessagesFilter{Messages: [][]byte{[]byte(`{"b":1,"a":2}`)}})); err == nil {
		t.Error("a relay could change which message a grant allows")
	}
	if _, err := SignDoc("c", 0, 0, &pb.TxBody{Memo: "\xff"}, nil); err == nil {
		t.Error("a memo that is not UTF-8 passes")
	}
	if _, err := SignDoc("c", 0, 0, &pb.TxBody{TimeoutTimestamp: &pb.Timestamp{Nanos: 1e9}}, nil); err == nil {
		t.Error("a second spelling of a time passes")
	}
}

// A field that the document left out could be changed by anyone.
func TestEveryFieldOfEveryMessageIsSigned(t *testing.T) {
	for _, typeURL := range append(pb.MsgURLs(), pb.PartURLs()...) {
		msg := pb.New(typeURL)
		if field := msg.ProtoReflect().Descriptor().Fields().ByName("msg"); field != nil && pb.IsContractJSON(field) {
			msg.ProtoReflect().Set(field, protoreflect.ValueOfBytes([]byte("{}")))
		}
		seen := map[string]bool{}
		check := func(field protoreflect.Name) {
			doc, err := docOf(pb.Pack(typeURL, msg))
			if err != nil || seen[doc] {
				t.Errorf("%s: setting %s does not change the document (%v)", typeURL, field, err)
			}
			seen[doc] = true
		}
		check("nothing")
		setEachField(msg.ProtoReflect(), check)
	}
}

func setEachField(m protoreflect.Message, changed func(protoreflect.Name)) {
	values := map[protoreflect.Kind]any{
		protoreflect.StringKind: "x", protoreflect.BytesKind: []byte("1"), protoreflect.Uint64Kind: uint64(1),
		protoreflect.Int64Kind: int64(1), protoreflect.Int32Kind: int32(1),
		protoreflect.Uint32Kind: uint32(1), protoreflect.BoolKind: true, protoreflect.EnumKind: protoreflect.EnumNumber(2),
	}
	for i := range m.Descriptor().Fields().Len() {
		field := m.Descriptor().Fields().Get(i)
		var inner protoreflect.Message
		switch value := protoreflect.ValueOf(values[field.Kind()]); {
		case field.IsList() && field.Message() != nil:
			inner = m.Mutable(field).List().AppendMutable().Message()
		case field.IsList():
			m.Mutable(field).List().Append(value)
		case field.Message() != nil:
			inner = m.Mutable(field).Message()
		default:
			m.Set(field, value)
		}
		if inner != nil && inner.Descriptor().Name() == "Any" {
			inner.Interface().(*pb.Any).TypeUrl, inner = pb.TypeSend, nil
		}
		changed(field.Name())
		if inner != nil {
			setEachField(inner, changed)
		}
	}
}

func FuzzRespellingKeepsTheValue(f *testing.F) {
	f.Add([]byte(` { "b" : [ 1 , "\u00e9\n" , { } , [ ] ] , "10" : -1e5 , "9" : null } `))
	f.Add([]byte(`true`))
	decode := func(text []byte) (value any) {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		_ = decoder.Decode(&value)
		return value
	}
	f.Fuzz(func(t *testing.T, msg []byte) {
		compact := Compact(msg)
		sorted, err := sortedJSON(compact)
		if err != nil {
			if strings.Contains(err.Error(), "JSON.stringify") {
				t.Fatalf("%q compacts to %q, which is refused", msg, compact)
			}
			return
		}
		if len(sorted) != len(compact) || !json.Valid(sorted) || !reflect.DeepEqual(decode(sorted), decode(msg)) {
			t.Fatalf("%q became %q", msg, sorted)
		}
	})
}
