package abi

import (
	"encoding/json"
	"testing"
	"unicode/utf8"

	"github.com/dittochain/ditto/internal/format/rules"
)

// Whatever reaches ParseCustom from a query, its texts are UTF-8, since they may be stored and answered as JSON.
func FuzzCustom(f *testing.F) {
	f.Add([]byte(`{"token":{"create_denom":{"subdenom":"a","metadata":{"name":"\ud800","denom_units":[{"denom":"a","exponent":6,"aliases":["b"]}]}}}}`))
	f.Add([]byte(`{"set_denom_metadata":{"base":"a","uri":null,"denom_units":[null,5]}}`))
	f.Add([]byte(` 5`))
	f.Fuzz(func(t *testing.T, text []byte) {
		q, _ := ParseQuery([]byte(`{"custom":`+string(text)+`}`), rules.Newest)
		if q.Custom != nil && !json.Valid(q.Custom) {
			t.Fatalf("%q is not one value", q.Custom)
		}
		c, _ := ParseCustom(q.Custom)
		for _, read := range []string{c.Name, c.Text("subdenom"), c.Metadata.GetName(), c.Metadata.GetBase()} {
			if !utf8.ValidString(read) {
				t.Fatalf("it read %q", read)
			}
		}
	})
}
