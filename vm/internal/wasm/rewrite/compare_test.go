package rewrite_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// wazero compiles a branch on such a comparison to one test of bits, and then reads the wrong flags.
func TestComparingAnAndWithZero(t *testing.T) {
	m := wasmtest.Module{Pages: 1}
	for _, width := range []string{"i32", "i64"} {
		for _, comparison := range strings.Fields("eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u") {
			for _, value := range []int{-8, 0, 8} {
				and, zero := fmt.Sprintf(" %[1]s.const %d %[1]s.const -2 %[1]s.and ", width, value), " "+width+".const 0 "
				for _, operands := range []string{and + zero, zero + and} {
					body := operands + width + "." + comparison
					m.Funcs = append(m.Funcs, wasmtest.Func{Name: body, Signature: ":i", Body: body + " if i32.const 1 return end i32.const 0"})
				}
			}
		}
	}
	parsed, err := rewrite.Parse(m.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	compareRuns(t, parsed, nil)
}
