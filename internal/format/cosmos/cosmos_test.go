package cosmos

import (
	"bytes"
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

type buffer struct{ bytes.Buffer }

func (b *buffer) Send(piece []byte, _ bool) error {
	_, err := b.Write(piece)
	return err
}

func jsonOf(t *Type, encoded []byte) ([]byte, error) {
	var b buffer
	err := jsontext.Send(&b, func(w *jsontext.Writer) { t.WriteJSON(w, encoded) })
	return b.Bytes(), err
}

var txType = TypeOf(new(pb.Tx))

func sampleTx(t testing.TB) []byte {
	sender := devnet.Address(0)
	raw, err := tx.Tx{Memo: "<é>", Gas: 7, Fee: tx.Coins{tx.NewCoin(5, "ustake")}, Msgs: []tx.Msg{
		tx.Execute{Sender: sender, Contract: sender, Msg: []byte(`{"add":1}`)},
		tx.StoreCode{Sender: sender, Wasm: []byte{0xfb, 0xff}, Access: &tx.Access{Everybody: true}},
	}}.Sign(devnet.ChainID, tx.Signer{Key: devnet.Key(0), Sequence: 3})
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

// The codec knows only what the proto files use today. This fails when they start to use more.
func TestTheProtoFilesStayWithinWhatIsHandled(t *testing.T) {
	handled := []protoreflect.Kind{
		protoreflect.MessageKind, protoreflect.StringKind, protoreflect.BytesKind, protoreflect.BoolKind, protoreflect.EnumKind,
		protoreflect.Uint64Kind, protoreflect.Int64Kind, protoreflect.Uint32Kind, protoreflect.Int32Kind,
	}
	for name, message := range known().types {
		for i, f := range message.fields {
			if !slices.Contains(handled, f.Kind()) || f.IsMap() || (i > 0 && f.Number() < message.fields[i-1].Number()) {
				t.Errorf("%s.%s is of another kind, or out of order", name, f.Name())
			}
		}
	}
	routes := map[string]bool{}
	for _, m := range Routes() {
		variables, _ := m.Variables()
		if routes[m.Verb+m.Route] || slices.ContainsFunc(variables, func(name string) bool { return m.Request.find(name) < 0 }) {
			t.Errorf("%s has the route %q", m.Path(), m.Route)
		}
		routes[m.Verb+m.Route] = true
	}
}

func TestJSONIsWasmds(t *testing.T) {
	for want, message := range map[string]pb.Message{
		`{"models":[{"key":"AB","value":null}],"pagination":{"next_key":null,"total":"0"}}`: &pb.QueryAllContractStateResponse{
			Models: []*pb.Model{{Key: []byte{0xab}}}, Pagination: new(pb.PageResponse),
		},
		`{"data":{"n":123456789012345678901234567890}}`:    &pb.QuerySmartContractStateResponse{Data: []byte(`{"n":123456789012345678901234567890}`)},
		`{"data":"1},\"x\":{"}`:                            &pb.QuerySmartContractStateResponse{Data: []byte(`1},"x":{`)},
		`{"code_ids":["1","300"],"pagination":null}`:       &pb.QueryPinnedCodesResponse{CodeIds: []uint64{1, 300}},
		`{"permission":"Nobody","addresses":[]}`:           &pb.AccessConfig{Permission: pb.AccessType_ACCESS_TYPE_NOBODY},
		`{"single":{"mode":-9}}`:                           &pb.ModeInfo{Single: &pb.ModeInfo_Single{Mode: -9}},
		`{"height":"-1"}`:                                  &pb.GetBlockByHeightRequest{Height: -1},
		`"1970-01-01T00:00:01.000000005Z"`:                 &pb.Timestamp{Seconds: 1, Nanos: 5},
		`{"@type":"/x.Y","value":"AQ=="}`:                  &pb.Any{TypeUrl: "/x.Y", Value: []byte{1}},
		`{"@type":"/cosmos.bank.v1beta1.MsgSendResponse"}`: &pb.Any{TypeUrl: pb.TypeSend + "Response"},
	} {
		if got, err := jsonOf(TypeOf(message), pb.Marshal(message)); string(got) != want || err != nil {
			t.Errorf("got %s, %v, want %s", got, err, want)
		}
	}
}

func TestATransactionComesBackFromJSONByteForByte(t *testing.T) {
	raw := sampleTx(t)
	text, err := jsonOf(txType, raw)
	if err != nil || !bytes.Contains(text, []byte(`"msg":{"add":1},"funds":[]`)) {
		t.Fatalf("%s, %v", text, err)
	}
	if back, err := txType.FromJSON(text); !bytes.Equal(back, raw) {
		t.Errorf("%x, %v, want %x", back, err, raw)
	}
}

func TestURLsSpellRequests(t *testing.T) {
	parameters, _ := url.ParseQuery("events=a&events=b&pagination.key=+/8&pagination.countTotal=true&orderBy=2&page=&_=1&pagination=x&limit.x=1")
	var got pb.GetTxsEventRequest
	encoded, err := TypeOf(&got).FromURL(parameters)
	want := &pb.GetTxsEventRequest{Events: []string{"a", "b"}, Pagination: &pb.PageRequest{Key: []byte{0xfb, 0xff}, CountTotal: true}, OrderBy: pb.OrderBy_ORDER_BY_DESC}
	if err != nil || got.UnmarshalVT(encoded) != nil || !proto.Equal(&got, want) {
		t.Errorf("%v, %v", &got, err)
	}
}

func TestBadInputNamesItsField(t *testing.T) {
	deep := strings.Repeat(`{"@type":"/cosmos.tx.v1beta1.Tx","body":{"messages":[`, 10) + strings.Repeat("]}}", 10)
	for body, want := range map[string]string{
		`[]`:                          "must be a JSON object",
		`{"body":`:                    "broken JSON",
		`{"body":{"meno":""}}`:        `body: cosmos.tx.v1beta1.TxBody has no field "meno"`,
		`{"body":{"memo":5}}`:         "body: memo: it must be a string",
		`{"body":{"messages":{}}}`:    "messages: it must be a list",
		`{"body":{"messages":[{}]}}`:  `the @type "" is unknown`,
		`{"signatures":["!"]}`:        "signatures: illegal base64",
		`{"body":{"unordered":"ja"}}`: `"ja" is not a valid bool`,
		deep:                          "limit of 16 levels",
	} {
		if _, err := txType.FromJSON([]byte(body)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", body, err, want)
		}
	}
	var nested []byte
	for range maxDepth {
		nested = pb.Marshal(&pb.Tx{Body: &pb.TxBody{Messages: []*pb.Any{{TypeUrl: pb.TypeTx, Value: nested}}}})
	}
	for encoded, want := range map[string]string{string(nested): "limit of 16 levels", "\x0a\x05": "not protobuf", "\x08\x01": "wrong wire type"} {
		if err := txType.Check([]byte(encoded)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func TestReflectionIsEnoughToDecodeATransaction(t *testing.T) {
	files, err := Files()
	if err != nil {
		t.Fatal(err)
	}
	types := dynamicpb.NewTypes(files)
	found, err := types.FindMessageByName("cosmos.tx.v1beta1.GetTxResponse")
	if err != nil {
		t.Fatal(err)
	}
	response := found.New().Interface()
	if err := proto.Unmarshal(pb.Marshal(&pb.GetTxResponse{Tx: sampleTx(t)}), response); err != nil {
		t.Fatal(err)
	}
	text, err := protojson.MarshalOptions{Resolver: types}.Marshal(response)
	for _, want := range []string{"wasmByteCode", "SIGN_MODE_DIRECT", pb.TypePubKey} {
		if !bytes.Contains(text, []byte(want)) {
			t.Errorf("no %s in %s, %v", want, text, err)
		}
	}
}

func FuzzTransactions(f *testing.F) {
	text, _ := jsonOf(txType, sampleTx(f))
	f.Add(sampleTx(f))
	f.Add(text)
	f.Fuzz(func(t *testing.T, input []byte) {
		if text, err := jsonOf(txType, input); err == nil && !json.Valid(text) {
			t.Errorf("wrote %s", text)
		}
		if encoded, err := txType.FromJSON(input); err == nil {
			if err := txType.Check(encoded); err != nil {
				t.Errorf("cannot show what was read: %v", err)
			}
		}
	})
}
