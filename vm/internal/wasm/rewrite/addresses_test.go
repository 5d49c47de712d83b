package rewrite_test

import (
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// Each body is run twice: with * as an earlier load from local 0, and as one from local 1.
func TestALoadIsCheapOnlyFromAnAddressThatWasSurelyLoaded(t *testing.T) {
	const again = " local.get 0 i32.load 8 drop "
	for body, cheap := range map[string]bool{
		"*" + again:                                 true,
		"* local.get 2 if end" + again:              true,
		"* local.get 2 if nop else" + again + "end": true,
		"loop *" + again + "end":                    true,

		"* local.get 2 local.set 0" + again:                                              false,
		"* local.get 2 local.tee 0 i32.load 8 drop":                                      false,
		"* local.get 0 i32.const 0 i32.add i32.load 8 drop":                              false,
		"local.get 0 local.get 2 local.set 0 * i32.load 8 drop":                          false,
		"* loop" + again + "end":                                                         false,
		"local.get 2 if * end" + again:                                                   false,
		"local.get 2 if * else" + again + "end":                                          false,
		"local.get 2 if nop else * end" + again:                                          false,
		"block local.get 2 br_if 0 * end" + again:                                        false,
		"* block local.get 2 br_if 0 i32.const 0 local.set 0 end" + again:                false,
		"* block:i local.get 2 local.get 2 br_if 0 drop local.get 0 end i32.load 8 drop": false,
	} {
		fuel := func(local string) int64 {
			text := strings.Replace(body, "*", "local.get "+local+" i32.load 0 drop", 1)
			module := wasmtest.Module{Pages: 1, Funcs: []wasmtest.Func{{Name: "f", Signature: ":", Locals: "iii", Body: text}}}
			parsed, err := rewrite.Parse(module.Bytes())
			if err != nil {
				t.Fatalf("%s: %v", text, err)
			}
			m := newMachine(t, wazero.NewRuntimeConfigInterpreter(), parsed)
			defer m.runtime.Close(ctx)
			m.call(t, "f", 1<<20)
			return m.burnt
		}
		if same, other := fuel("0"), fuel("1"); same < other != cheap {
			t.Errorf("%s burns %d, and %d after a load from elsewhere", body, same, other)
		}
	}
}
