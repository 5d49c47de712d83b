package rewrite_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// FuzzRewrite checks that Parse never panics, that what it accepts compiles, and that the compiler and the
// interpreter then agree on results, memory and fuel. A short input is the seed of a generated program.
func FuzzRewrite(f *testing.F) {
	for _, path := range specFiles(f, "[bcegims]*.[01].wasm") {
		if code := readFile(f, path); len(code) < 2_000 && strings.Contains(path, "v1") {
			f.Add(code)
		}
	}
	for seed := range byte(8) {
		f.Add([]byte{seed})
		f.Add(generate([]byte{seed}, true))
	}
	f.Fuzz(func(t *testing.T, code []byte) {
		if len(code) <= 32 && !bytes.HasPrefix(code, []byte(rewrite.Header)) {
			checkGenerated(t, code)
		} else if m, err := rewrite.Parse(code); err == nil && m.Pages <= 16 && linkable(m) {
			compareRuns(t, m, nil)
		}
	})
}

func TestGeneratedProgramsKeepTheirMeaning(t *testing.T) {
	finished := 0
	for seed := range 40 {
		finished += checkGenerated(t, fmt.Append(nil, seed))
	}
	if finished < 80 {
		t.Errorf("only %d calls were compared with the original", finished)
	}
}

// linkable reports whether a machine can provide the imports: wazero needs a name for each module, and one signature for each function.
func linkable(m *rewrite.Module) bool {
	return !slices.ContainsFunc(m.Imports, func(a rewrite.Import) bool {
		return a.Module == "" || a.Name == "" || slices.ContainsFunc(m.Imports, func(b rewrite.Import) bool {
			return a.Module == b.Module && a.Name == b.Name && a.Signature != b.Signature
		})
	})
}

func checkGenerated(t *testing.T, seed []byte) (finished int) {
	for _, floats := range []bool{false, true} {
		code := generate(seed, floats)
		m, err := rewrite.Parse(code)
		if err != nil {
			t.Fatalf("seed %q: %v", seed, err)
		}
		var original api.Module
		if !floats { // its NaNs are the processor's
			runtime := newRuntime(t, wazero.NewRuntimeConfigInterpreter().WithMemoryLimitPages(rewrite.MaxPages), nil)
			defer runtime.Close(ctx)
			if original, err = runtime.Instantiate(ctx, code); err != nil {
				t.Fatal(err)
			}
		}
		finished += compareRuns(t, m, original)
	}
	return finished
}

// compareRuns calls every export, and returns how many calls it could also make on the original, which may be nil.
func compareRuns(t *testing.T, m *rewrite.Module, original api.Module) (finished int) {
	compiled, interpreted := newMachine(t, wazero.NewRuntimeConfig(), m), newMachine(t, wazero.NewRuntimeConfigInterpreter(), m)
	defer compiled.runtime.Close(ctx)
	defer interpreted.runtime.Close(ctx)
	const fuel = 200_000
	for i, export := range m.Exports {
		if export.Signature == nil {
			continue
		}
		args := slices.Repeat([]uint64{uint64(i % 3)}, len(export.Signature.Params))
		results, trap := compiled.call(t, export.Name, fuel, args...)
		compare := func(with string, module api.Module, otherResults []uint64, otherTrap string) {
			if trap != otherTrap || !slices.Equal(results, otherResults) || m.HasMemory && !bytes.Equal(content(compiled.module), content(module)) {
				t.Fatalf("%s gave %v %q, and the %s %v %q; or their memories differ", export.Name, results, trap, with, otherResults, otherTrap)
			}
		}
		otherResults, otherTrap := interpreted.call(t, export.Name, fuel, args...)
		if compare("interpreter", interpreted.module, otherResults, otherTrap); compiled.burnt != interpreted.burnt {
			t.Fatalf("%s burnt %d compiled, and %d interpreted", export.Name, compiled.burnt, interpreted.burnt)
		}
		if trap == errNoFuel.Error() || trap == errExhausted.Error() {
			original = nil
		}
		if original != nil {
			otherResults, otherTrap = call(original, export.Name, args...)
			compare("original", original, otherResults, otherTrap)
			finished++
		}
	}
	return finished
}

func content(module api.Module) []byte {
	content, _ := module.Memory().Read(0, module.Memory().Size())
	return content
}

// A generator writes valid functions of one i32 to one i32. Locals 0 to 3 are i32, and 4 counts down the loops.
type generator struct {
	*rand.Rand
	numeric  []string
	function int
}

func generate(seed []byte, floats bool) []byte {
	var key [32]byte
	copy(key[:], seed)
	g := generator{Rand: rand.New(rand.NewChaCha8(key))}
	for _, name := range wasmtest.Numeric {
		if floats || !strings.ContainsAny(wasmtest.Operands(name), "fF") {
			g.numeric = append(g.numeric, name)
		}
	}
	m := wasmtest.Module{Pages: 1, Globals: 2, Table: []string{"f0", "f1"}}
	for g.function = range 4 {
		body := "i32.const 12 local.set 4 block " + g.statements(3, 1) + "end " + repeat(4, 4, "local.get #") + times(3, "i32.add")
		m.Funcs = append(m.Funcs, wasmtest.Func{Name: fmt.Sprint("f", g.function), Signature: "i:i", Locals: "iiii", Body: body})
	}
	return m.Bytes()
}

func (g *generator) value(valueType byte, depth int) string {
	if depth > 0 && g.IntN(3) > 0 {
		for {
			name := g.numeric[g.IntN(len(g.numeric))]
			if params, result, _ := strings.Cut(wasmtest.Operands(name), ":"); result[0] == valueType {
				var operands string
				for _, param := range []byte(params) {
					operands += g.value(param, depth-1)
				}
				return operands + name + " "
			}
		}
	}
	local := fmt.Sprintf("local.get %d ", g.IntN(4))
	leaves := map[byte][]string{
		'i': {local, local, "global.get 0", "i32.const -1", "i32.const 0", fmt.Sprint("i32.const ", g.Int32()), local + "i32.const 255 i32.and i32.load 3"},
		'I': {local + "i64.extend_i32_s", "i64.const 0", "i64.const -0x8000000000000000", fmt.Sprint("i64.const ", g.Int64())},
		'f': {local + "f32.reinterpret_i32", "f32.const -0", "f32.const inf", "i32.const -5 f32.reinterpret_i32", "f32.const -2.5"},
		'F': {local + "f64.convert_i32_s", "f64.const 0", "f64.const -inf", "i64.const 0x7ff0000000000001 f64.reinterpret_i64", "f64.const 1e19"},
	}[valueType]
	return leaves[g.IntN(len(leaves))] + " "
}

// statements writes code with the given number of open labels, none of which has a result or is a bare loop.
func (g *generator) statements(depth, labels int) (text string) {
	for range 1 + g.IntN(4) {
		text += g.statement(depth, labels) + " "
	}
	return text
}

const countDown = "local.get 4 i32.eqz if i32.const 7 return end local.get 4 i32.const 1 i32.sub local.set 4 "

func (g *generator) statement(depth, labels int) string {
	value, small, set := g.value('i', 3), g.value('i', 1)+"i32.const 63 i32.and ", fmt.Sprint("local.set ", g.IntN(4))
	simple := []string{
		value + set, value + set, value + set, value + "global.set 0", small + value + "i32.store 1",
		fmt.Sprint(value, "br_if ", g.IntN(labels)), fmt.Sprint(value, "if br ", 1+g.IntN(labels), " unreachable i32.add drop end"),
		fmt.Sprint(value, "if ", small, "br_table 1 0 ", 1+g.IntN(labels), " end"), value + "i32.eqz if " + value + "return end",
		small + small + small + "memory.fill", small + "i32.const 9 " + small + "memory.copy", "i32.const 1 memory.grow " + set,
	}
	if g.function > 1 {
		simple = append(simple, fmt.Sprint(value, "call f", g.IntN(g.function), " ", set), value+small+"i32.const 5 i32.shr_u call_indirect i:i "+set)
	}
	if depth == 0 {
		return simple[g.IntN(len(simple))]
	}
	switch g.IntN(8) {
	case 0:
		return "block " + g.statements(depth-1, labels+1) + "end"
	case 1:
		return value + "if " + g.statements(depth-1, labels+1) + "else " + g.statements(depth-1, labels+1) + "end"
	case 2:
		return "loop " + countDown + g.statements(depth-1, labels+1) + "end"
	case 3:
		return g.dispatch(depth, labels)
	}
	return simple[g.IntN(len(simple))]
}

// dispatch writes the control flow of Go's compiler, with jumps in both directions.
func (g *generator) dispatch(depth, labels int) string {
	cases := 2 + g.IntN(4)
	text := fmt.Sprint("loop ", times(cases, "block"), "local.get 0 br_table ", cases, " ")
	for range cases + 1 {
		text += fmt.Sprint(g.IntN(cases), " ")
	}
	for open := cases - 1; open >= 0; open-- {
		jump := fmt.Sprintf("i32.const %d local.set %d br ", g.IntN(cases+2), g.IntN(5)/4)
		text += "end " + countDown + g.statements(depth-1, labels+1+open) + "block " + g.value('i', 1) + fmt.Sprint("br_if 0 ", jump, open+1, " end ")
	}
	return text + "end"
}
