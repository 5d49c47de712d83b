package amino

import (
	"testing"

	"github.com/dittochain/ditto/internal/format/pb"
)

// Signers and validators share this code, so only a written form shows a change that would split a chain.
func TestTheAuthoritysMessagesArePinned(t *testing.T) {
	params := &pb.WasmParams{CodeUploadAccess: &pb.AccessConfig{Permission: 4, Addresses: []string{"b"}}, InstantiateDefaultPermission: 3}
	metadata := &pb.Metadata{Base: "u", DenomUnits: []*pb.DenomUnit{{Denom: "u", Aliases: []string{"m"}}, {Denom: "v", Exponent: 6}}}
	for msg, want := range map[pb.Message]string{
		&pb.MsgSudoContract{Authority: "a", Contract: "k", Msg: []byte(`{"z":1,"y":2}`)}: `{"type":"wasm/MsgSudoContract","value":` +
			`{"authority":"a","contract":"k","msg":{"y":2,"z":1}}}`,
		&pb.MsgPinCodes{Authority: "a", CodeIds: []uint64{2, 1}}: `{"type":"wasm/MsgPinCodes","value":{"authority":"a","code_ids":["2","1"]}}`,
		&pb.MsgUnpinCodes{Authority: "a", CodeIds: []uint64{2}}:  `{"type":"wasm/MsgUnpinCodes","value":{"authority":"a","code_ids":["2"]}}`,
		&pb.MsgUpdateParams{Authority: "a", Params: params}: `{"type":"wasm/MsgUpdateParams","value":{"authority":"a","params":` +
			`{"code_upload_access":{"addresses":["b"],"permission":"AnyOfAddresses"},"instantiate_default_permission":"Everybody"}}}`,
		&pb.MsgSetDenomMetadata{Authority: "a", Metadata: metadata}: `{"type":"ditto/MsgSetDenomMetadata","value":{"authority":"a","metadata":` +
			`{"base":"u","denom_units":[{"aliases":["m"],"denom":"u"},{"denom":"v","exponent":6}]}}}`,
	} {
		if got, err := message(pb.PackMsg(msg), 0); err != nil || string(appendValue(nil, got)) != want {
			t.Errorf("got %s and %v, want %s", appendValue(nil, got), err, want)
		}
	}
}
