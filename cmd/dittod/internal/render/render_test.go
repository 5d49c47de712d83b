package render

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"unicode"

	"go.yaml.in/yaml/v3"
	"pgregory.net/rapid"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/client"
)

func TestShapesAreWasmds(t *testing.T) {
	for message, want := range map[pb.Message]string{
		&pb.QueryCodesResponse{
			CodeInfos:  []*pb.CodeInfoResponse{{CodeId: 1, Creator: "me", DataHash: []byte{0xab}, InstantiatePermission: &pb.AccessConfig{Permission: 3}}},
			Pagination: &pb.PageResponse{},
		}: `{"code_infos":[{"code_id":"1","creator":"me","data_hash":"AB","instantiate_permission":{"addresses":[],"permission":"Everybody"}}],"pagination":{"next_key":null,"total":"0"}}`,
		&pb.QuerySmartContractStateResponse{Data: []byte(`{"n": 18446744073709551615}`)}: `{"data":{"n":18446744073709551615}}`,
		&pb.QueryRawContractStateResponse{Data: []byte(`{}`)}:                            `{"data":"e30="}`,
		&pb.Model{Key: []byte{0xcd}, Value: []byte{1}}:                                   `{"key":"CD","value":"AQ=="}`,
		&pb.ContractCodeHistoryEntry{Operation: 2, Msg: []byte(`{}`)}:                    `{"code_id":"0","msg":{},"operation":"CONTRACT_CODE_HISTORY_OPERATION_TYPE_MIGRATE","updated":null}`,
		pb.Pack(pb.TypeClearAdmin, &pb.MsgClearAdmin{Sender: "me"}):                      `{"@type":"/cosmwasm.wasm.v1.MsgClearAdmin","contract":"","sender":"me"}`,
	} {
		var got strings.Builder
		if err := JSON(&got, Proto(message)); err != nil || got.String() != want+"\n" {
			t.Errorf("got  %s%v\nwant %s", &got, err, want)
		}
	}
}

func TestYAMLLayout(t *testing.T) {
	var got strings.Builder
	err := YAML(&got, json.RawMessage(`{"list":[{"b":"1","a":[[],[1.50,null]]}],"map":{"yes":"two words","k":{}}}`))
	want := "list:\n- a:\n  - []\n  - - 1.50\n    - null\n  b: \"1\"\nmap:\n  k: {}\n  \"yes\": two words\n"
	if err != nil || got.String() != want {
		t.Errorf("got %v\n%s", err, &got)
	}
}

func anyText() *rapid.Generator[string] {
	return rapid.OneOf(rapid.String(), rapid.StringMatching(`[-0-9eExo_.: #yn\x1b\x{9b}\x{202e}\n]{0,6}`),
		rapid.SampledFrom([]string{"True", "null", "~", "1e3", "0x1F", "2026-01-01", "a: b", "- a", "a\n"}))
}

func anyValue(t *rapid.T, depth int) any {
	switch kind := rapid.IntRange(0, 2).Draw(t, "kind"); {
	case kind == 0 || depth == 0:
		return anyText().Draw(t, "text")
	case kind == 1:
		return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) any { return anyValue(t, depth-1) }), 1, 3).Draw(t, "list")
	}
	return Object{anyText().Draw(t, "key"): anyValue(t, depth-1), "z": anyValue(t, depth-1)}
}

func hasControls(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) })
}

func TestAContractsTextStaysTextAndKeepsItsValue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		value := anyValue(t, 3)
		var asJSON, asYAML strings.Builder
		var fromJSON, fromYAML any
		_, _ = JSON(&asJSON, value), YAML(&asYAML, value)
		_, _ = json.Unmarshal([]byte(asJSON.String()), &fromJSON), yaml.Unmarshal([]byte(asYAML.String()), &fromYAML)
		if hasControls(asJSON.String()+asYAML.String()) || !reflect.DeepEqual(fromJSON, value) || !reflect.DeepEqual(fromYAML, value) {
			t.Fatalf("%q printed as %q and as %q", value, &asJSON, &asYAML)
		}
	})
}

func TestAnErrorCannotForgeALineOfWatch(t *testing.T) {
	failed := &client.Result{Hash: "AB", Failure: &client.Error{Log: "no\nblock 9\x1b[2J"}}
	if got := BlockLines(&client.Block{Height: 1, Txs: []*client.Result{failed}}); strings.Count(got, "\n") != 2 || hasControls(got) {
		t.Errorf("got %q", got)
	}
}
