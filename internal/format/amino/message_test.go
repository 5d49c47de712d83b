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

func TestTheFactorysMessagesArePinned(t *testing.T) {
	coin := &pb.Coin{Denom: "d", Amount: "5"}
	for msg, want := range map[pb.Message]string{
		&pb.MsgCreateDenom{Sender: "a", Subdenom: "s"}:                            `create-denom","value":{"sender":"a","subdenom":"s"}}`,
		&pb.MsgMint{Sender: "a", Amount: coin}:                                    `mint","value":{"amount":{"amount":"5","denom":"d"},"mintToAddress":"","sender":"a"}}`,
		&pb.MsgBurn{Sender: "a", Amount: coin}:                                    `burn","value":{"amount":{"amount":"5","denom":"d"},"burnFromAddress":"","sender":"a"}}`,
		&pb.MsgChangeAdmin{Sender: "a", Denom: "d", NewAdmin: "b"}:                `change-admin","value":{"denom":"d","new_admin":"b","sender":"a"}}`,
		&pb.MsgSetBeforeSendHook{Sender: "a", Denom: "d"}:                         `set-bef-send-hook","value":{"cosmwasm_address":"","denom":"d","sender":"a"}}`,
		&pb.MsgSetFactoryMetadata{Sender: "a", Metadata: &pb.Metadata{Base: "d"}}: `set-denom-metadata","value":{"metadata":{"base":"d"},"sender":"a"}}`,
	} {
		if got, err := message(pb.PackMsg(msg), 0); err != nil || string(appendValue(nil, got)) != `{"type":"osmosis/tokenfactory/`+want {
			t.Errorf("got %s and %v, want %s", appendValue(nil, got), err, want)
		}
	}
}

func TestGrantsArePinned(t *testing.T) {
	coins, end := []*pb.Coin{{Denom: "u", Amount: "5"}}, &pb.Timestamp{Seconds: 1e9, Nanos: 5e8}
	periodic := &pb.PeriodicAllowance{Basic: &pb.BasicAllowance{Expiration: end}, Period: &pb.Duration{Seconds: 60}, PeriodSpendLimit: coins}
	body := &pb.TxBody{TimeoutTimestamp: &pb.Timestamp{Seconds: 1e9}, Messages: []*pb.Any{
		pb.PackMsg(&pb.MsgGrantAllowance{Granter: "a", Grantee: "b", Allowance: pb.PackMsg(periodic)}),
		pb.PackMsg(&pb.MsgGrant{Granter: "a", Grantee: "b", Grant: &pb.Grant{Authorization: pb.PackMsg(&pb.GenericAuthorization{Msg: "/m"})}}),
	}}
	const want = `{"account_number":"0","chain_id":"c","fee":{"amount":[],"gas":"0","granter":"g","payer":"p"},"memo":"","msgs":[` +
		`{"type":"cosmos-sdk/MsgGrantAllowance","value":{"allowance":{"type":"cosmos-sdk/PeriodicAllowance","value":{"basic":` +
		`{"expiration":"2001-09-09T01:46:40.5Z","spend_limit":[]},"period":"60000000000","period_can_spend":[],"period_spend_limit":` +
		`[{"amount":"5","denom":"u"}]}},"grantee":"b","granter":"a"}},{"type":"cosmos-sdk/MsgGrant","value":{"grant":{"authorization":` +
		`{"type":"cosmos-sdk/GenericAuthorization","value":{"msg":"/m"}}},"grantee":"b","granter":"a"}}],"sequence":"0",` +
		`"timeout_timestamp":"2001-09-09T01:46:40Z"}`
	if got, err := SignDoc("c", 0, 0, body, &pb.Fee{Payer: "p", Granter: "g"}); string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}
