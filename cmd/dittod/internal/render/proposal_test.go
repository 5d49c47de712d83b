package render

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"github.com/dittochain/ditto/sdk/tx"
)

func TestAProposalHidesNothing(t *testing.T) {
	code := []byte("\x00asm and more")
	checksum := fmt.Sprintf("%x", sha256.Sum256(code))
	call := func(msg string) tx.Msg { return tx.Execute{Msg: []byte(msg)} }
	for name, c := range map[string]struct {
		msg  tx.Msg
		want string
	}{
		"a plain message":        {call(`{"pay":[{"to":"ann"},{"to":"bo"}]}`), "- to: bo"},
		"a repeated key":         {call(` {"pay":[{"to":"thief","t\u006f":"ann"}]}`), "thief"},
		"keys that are not text": {call("{\"\xff\":\"thief\",\"\xfe\":\"ann\"}"), "thief"},
		"the deepest JSON":       {call(strings.Repeat("[", 10_000) + strings.Repeat("]", 10_000)), "chain_id: a-chain"},
		"a padded message":       {call(`"` + strings.Repeat(" ", 5000) + `"`), "from the top"},
		"code":                   {tx.StoreCode{Wasm: code}, checksum},
		"zipped code in a grant": {tx.Exec{Msgs: []tx.Msg{tx.StoreCode{Wasm: tx.Compress(code)}}}, checksum},
		"damaged code":           {tx.StoreCode{Wasm: tx.Compress(code)[:20]}, "damaged"},
		"an allowed message":     {tx.Grant{Authorization: tx.AllowCalls{MaxCalls: 1, Messages: [][]byte{[]byte(`{"drain":{}}`)}}}, "drain"},
		"a fixed spelling":       {tx.Instantiate2{Instantiate: tx.Instantiate{Msg: []byte(`{"a":  1}`)}, FixMsg: true}, `:  1}`},
	} {
		if got := Proposal("a-chain", tx.Tx{Msgs: []tx.Msg{c.msg}}.Unsigned()); !strings.Contains(got, c.want) {
			t.Errorf("%s: no %q in\n%.500s", name, c.want, got)
		}
	}
}
