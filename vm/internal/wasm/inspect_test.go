package wasm_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/vm/internal/wasm"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

func TestInspectDescribesAContract(t *testing.T) {
	m := contract("unreachable", function{Name: "requires_staking", Signature: ":"}, function{Name: "requires_iterator", Signature: ":"})
	m.Custom = map[string]string{"cw_migrate_version": "42"}
	info, err := wasm.Inspect(m.Bytes())
	want := wasm.Info{EntryPoints: []string{"execute", "query"}, Capabilities: []string{"iterator", "staking"}, MigrateVersion: new(uint64(42)), Cost: info.Cost}
	if err != nil || !reflect.DeepEqual(info, want) || info.Cost.Gas == 0 || info.Cost.Bulky {
		t.Errorf("got %+v, %v", info, err)
	}
	for _, name := range []string{"cyberpunk", "floaty_2.0", "hackatom", "ibc_reflect", "queue", "reflect"} {
		code := testwasm.Read(t, name)
		info, err := wasm.Inspect(code)
		if gas := info.CompileGas + wasm.InspectGas(len(code)); err != nil || gas > 3*uint64(len(code)) {
			t.Errorf("%s: %v, and %d gas for %d bytes, where wasmd takes 3 a byte", name, err, gas, len(code))
		}
		if info.Cost.Bulky {
			t.Errorf("%s counts as bulky", name)
		}
	}
}

func TestCodeThatIsHardForItsSizePaysMore(t *testing.T) {
	branchy := contract(repeat(3_000, 1, "local.get 0 if end") + "unreachable").Bytes()
	if info, err := wasm.Inspect(branchy); err != nil || info.CompileGas < uint64(len(branchy)) {
		t.Errorf("%d bytes of branches got %+v, %v", len(branchy), info, err)
	}
	roomy := changed(contract("unreachable"), func(m *wasmtest.Module) { m.Pages = 512 })
	if info, err := wasm.Inspect(roomy.Bytes()); err != nil || !info.Cost.Bulky {
		t.Errorf("a large memory got %+v, %v", info, err)
	}
}

func TestInspectNamesWhatIsWrong(t *testing.T) {
	with := func(change func(*wasmtest.Module)) []byte { return changed(contract("unreachable"), change).Bytes() }
	plus := func(f ...function) []byte { return contract("unreachable", f...).Bytes() }
	body := func(text string) []byte { return contract(text + " unreachable").Bytes() }
	copies := func(n int, text string) []byte {
		return plus(slices.Repeat([]function{{Signature: ":", Body: text}}, n)...)
	}
	manyLoops := function{Signature: ":", Locals: strings.Repeat("i", 99), Body: repeat(8_000, 99, "loop local.get # br_if 0 end")}
	for _, c := range []struct {
		code []byte
		want string
	}{
		{nil, "not a Wasm module"},
		{body("")[:40], "unexpected end"},
		{make([]byte, wasm.MaxCodeBytes+1), "bytes of code: 6291457 is over the limit of 6291456"},
		{with(func(m *wasmtest.Module) { m.Pages = 513 }), "initial memory pages: 513 is over the limit of 512"},
		{with(func(m *wasmtest.Module) { m.Globals = 257 }), "globals: 257"},
		{with(func(m *wasmtest.Module) { m.Table = slices.Repeat([]string{"query"}, 32_769) }), "table entries: 32769"},
		{with(func(m *wasmtest.Module) { m.Data = make([]byte, 4<<16) }), "data segment does not fit"},
		{copies(20_000, ""), "functions: 20005"},
		{plus(function{Signature: strings.Repeat("i", 101) + ":"}), "parameters of a function: 101"},
		{plus(function{Signature: ":ii"}), "results of a function: 2"},
		{plus(function{Signature: ":", Locals: strings.Repeat("i", 1_001)}), "locals of a function: 1001"},
		{body(repeat(1_001, 1, "local.get 0")), "operands on the stack: 1001"},
		{body(repeat(4_097, 1, "block")), "nested blocks: 4097"},
		{body(repeat(101, 1, "loop")), "nested loops: 101"},

		// Small modules that compile slowly.
		{body(repeat(310, 1, "block "+repeat(100, 1, "local.get 0 br_if 0")+"end")), "basic blocks of a function"},
		{plus(manyLoops), "compile effort of a function:"},
		{body("block " + repeat(8_000, 1, "local.get 0 br_if 0") + "end"), "compile effort of a function:"},
		{body("block local.get 0 br_table 50000 " + repeat(50_001, 1, "0") + "end"), "compile effort of a function:"},
		{body("local.get 0 " + repeat(20_000, 1, "i32.load 0") + repeat(1_000, 1, "local.get 0 if end")), "compile effort of a function:"},
		{body(repeat(2_000, 1, "block local.get 0 br_if 0 end "+repeat(10, 3, "local.get # i32.load 0 drop"))), "compile effort of a function:"},
		{body("local.get 9 " + repeat(50_000, 1, "f64.sqrt")), "compile effort of a function's instructions"},
		{copies(1_000, "f64.const 2 "+repeat(1_000, 1, "f64.sqrt")+"drop"), "compile effort of the module"},

		// What the rewriter adds is out of reach, and so is whatever a reset would miss.
		{body("i64.const 1 global.set 2"), "unknown global 2"},
		{body("0x10 5"), "unknown function 5"},
		{body("local.get 10"), "unknown local 10"},
		{body("br 1"), "unknown label 1"},
		{body("call ditto:.refuel(:)"), `unsupported import "ditto:.refuel"`},
		{plus(function{Name: "ditto:start", Signature: ":"}), "is taken"},
		{body("0xfc 9 0"), "passive segments or table changes"},
		{body("0x26 0"), "references"},
		{body("0xfd 0"), "SIMD"},
		{body("0xfe 0"), "threads"},

		{body("call env.now(:I)"), `unsupported import "env.now"`},
		{body("call env.debug(:)"), "import env.debug has the wrong signature"},
		{with(func(m *wasmtest.Module) { m.Funcs = m.Funcs[1:] }), "lacks the export allocate"},
		{with(func(m *wasmtest.Module) { m.Func("interface_version_8").Name = "interface_version_7" }), "lacks the export interface_version_8"},
		{plus(function{Name: "interface_version_9", Signature: ":"}), "second interface version"},
		{plus(function{Name: "reply", Signature: "i:"}), "export reply has the wrong signature"},
		{with(func(m *wasmtest.Module) { m.Custom = map[string]string{"cw_migrate_version": ""} }), "cw_migrate_version must hold"},
	} {
		if _, err := wasm.Inspect(c.code); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// Rust 1.82 and later write call_indirect's table in five bytes.
func TestLongEncodingsRun(t *testing.T) {
	m := contract("local.get 0 local.get 1 local.get 2 i32.const 0 0x11 3 0x80 0x80 0x80 0x80 0x00",
		function{Name: ".third", Signature: "iii:i", Body: "f32.const 1 0xfc 0x80 0x00 drop local.get 2"})
	m.Table = []string{".third"}
	play(t, m.Bytes(), plenty, step{"execute", "hello", "hello"})
}
