package abi

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
)

const fullResponse = ` { "ok": {"messages": [
	{"id": 7, "payload": "cA==", "gas_limit": 9, "reply_on": "always", "msg": {"bank": null, "wasm": {"instantiate2":
		{"admin": "a", "code_id": 3, "label": "l", "msg": "e30=", "funds": [{"denom": "d", "amount": "5"}], "salt": "cw=="}}}},
	{"id": 0, "gas_limit": null, "reply_on": "never", "msg": {"staking": {"delegate": {"amount": {"denom": "]"}}}}}],
	"later": [{"x": [1e3, true, "\"}"]}], "attributes": [{"key": "k\u00e9\n", "value": ""}],
	"events": [{"type": "t", "attributes": []}], "data": ""}}`

func TestParseResponse(t *testing.T) {
	want := Response{
		Messages: []SubMsg{
			{ID: 7, Payload: []byte("p"), GasLimit: new(uint64(9)), ReplyOnSuccess: true, ReplyOnError: true, Msg: Request{
				Module: "wasm", Variant: "instantiate2", Admin: "a", CodeID: 3, Label: "l", Data: []byte("{}"), Coins: []Coin{{"d", "5"}}, Salt: []byte("s"),
			}},
			{Msg: Request{Module: "staking", Variant: "delegate"}},
		},
		Attributes: []chain.Attribute{{Key: "ké\n"}}, Events: []chain.Event{{Type: "t"}}, Data: []byte{},
	}
	if got, err := ParseResponse([]byte(fullResponse), rules.Newest); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if got, err := ParseResponse([]byte(`{"ok":{"data":null}}`), rules.Newest); err != nil || got.Data != nil {
		t.Errorf("null data reads as %q, %v", got.Data, err)
	}
}

func TestAnEmptyErrorIsAnErrorUnderTheFirstRules(t *testing.T) {
	if _, err := ParseAnswer([]byte(`{"error":""}`), rules.First); !errors.Is(err, Refusal("")) {
		t.Errorf("got %v", err)
	}
}

func TestMalformedResponses(t *testing.T) {
	message := func(fields string) string { return `{"ok":{"messages":[{` + fields + `}]}}` }
	for text, want := range map[string]string{
		``:                                   "not JSON",
		`{"ok":{}`:                           "not JSON",
		`null`:                               "neither",
		`{"ok":null}`:                        "neither",
		`{"other":"x"}`:                      "neither",
		`[]`:                                 "not an object",
		`{"ok":{},"error":"x"}`:              "second variant",
		`{"ok":{"data":"*"}}`:                `"data" is not base64`,
		`{"ok":{"events":{}}}`:               `"events" is not an array`,
		`{"error":{"a":[{}]}}`:               "not a string",
		message(`"id":-1`):                   "64-bit",
		message(`"id":1.0`):                  "64-bit",
		message(`"id":"1"`):                  "64-bit",
		message(`"reply_on":"no"`):           "reply_on",
		message(`"id":18446744073709551616`): "64-bit",
		message(`"msg":{"any":{},"stargate":{}}`):                                  "second variant",
		message(`"payload":"` + strings.Repeat("A", 4*44_000) + `"`):               "128 KiB",
		`{"ok":` + strings.Repeat("[", 99_999) + strings.Repeat("]", 99_999) + `}`: "not JSON",
	} {
		_, err := ParseResponse([]byte(text), rules.First)
		if _, refusal := errors.AsType[Refusal](err); err == nil || refusal || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %v, want %q", text, err, want)
		}
	}
}

func TestEnvKeepsItsLength(t *testing.T) {
	env := Env{ChainID: "c", Height: 9, Time: 5, TxHash: new(chain.Hash)}
	early, earlyPadding := env.Append(nil, "addr")
	env.Height, env.TxIndex = 1000, 25
	late, latePadding := env.Append(nil, "addr")
	if len(early) != len(late) || earlyPadding-latePadding != 5 {
		t.Errorf("%s has %d spaces, and %s has %d", early, earlyPadding, late, latePadding)
	}
	want := `{"block":{"height":1000,"time":"5","chain_id":"c"},"transaction":{"index":25,"hash":"` + strings.Repeat("A", 43) + `="},"contract":{"address":"addr"}}`
	if got := strings.ReplaceAll(string(late), " ", ""); got != want {
		t.Errorf("got %s", got)
	}
}

func TestReply(t *testing.T) {
	events := []chain.Event{{Type: "t", Attributes: []chain.Attribute{{Key: "k", Value: "\"\n"}}}}
	for want, outcome := range map[string]Outcome{
		`{"error":"no"}`: {Error: "no"},
		`{"ok":{"events":[],"msg_responses":[]}}`: {},
		`{"ok":{"events":[{"type":"t","attributes":[{"key":"k","value":"\"\u000a"}]}],"data":"AQ==","msg_responses":[{"type_url":"/u","value":"AQ=="}]}}`: {
			Events: events, ResponseURL: "/u", Response: []byte{1},
		},
	} {
		if got := string(AppendReply(nil, &SubMsg{ID: 3, Payload: []byte("p")}, outcome)); got != `{"gas_used":0,"id":3,"result":`+want+`,"payload":"cA=="}` {
			t.Errorf("got %s, want the result %s", got, want)
		}
	}
}

// FuzzParse checks that no input panics the reader, and that texts survive as encoding/json has them.
func FuzzParse(f *testing.F) {
	f.Add([]byte(fullResponse))
	f.Add([]byte(`{"error":"\ud800 \\"}`))
	f.Add([]byte(`{"wasm":{"raw_range":{"contract_addr":"a","start":"AA==","limit":5,"order":"ascending"}}}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		for _, version := range rules.Known() {
			_, _ = ParseAnswer(text, version)
			_, _ = ParseResponse(text, version)
			if _, err := ParseQuery(text, version); err != nil && !utf8.ValidString(err.Error()) {
				t.Fatalf("a contract would see %q", err)
			}
		}
		_, err := ParseResponse(text, rules.First)
		refusal, refused := errors.AsType[Refusal](err)
		if !refused || bytes.Contains(text, []byte("null")) {
			return
		}
		var original map[string]string
		var again string
		if json.Unmarshal(text, &original) != nil || json.Unmarshal(AppendString(nil, string(refusal)), &again) != nil || again != original["error"] {
			t.Fatalf("the error reads as %q, want %q", again, original["error"])
		}
	})
}

func TestListsAreBounded(t *testing.T) {
	for list, most := range map[string]int{"messages": maxMessages, "attributes": maxItems} {
		item := map[string]string{"messages": `{"reply_on":"never"}`, "attributes": "{}"}[list]
		for over := range 2 {
			text := `{"ok":{"` + list + `":[` + strings.Repeat(item+",", most+over-1) + item + `]}}`
			if _, err := ParseResponse([]byte(text), rules.Newest); (err != nil) != (over == 1) {
				t.Errorf("%d %s: %v", most+over, list, err)
			}
		}
	}
}
