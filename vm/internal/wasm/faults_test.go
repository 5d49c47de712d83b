package wasm_test

import (
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/vm/internal/wasm"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

type function = wasmtest.Func

var contract, repeat = wasmtest.Contract, wasmtest.Repeat

// forged writes a region at address 16, and gives it.
func forged(offset, capacity, length int64) string {
	return fmt.Sprintf(" i32.const 16 i32.const %d i32.store 0 i32.const 16 i32.const %d i32.store 4 i32.const 16 i32.const %d i32.store 8 i32.const 16 ", offset, capacity, length)
}

func ofLength(n int64) string { return forged(32, n, n) }

func changed(m *wasmtest.Module, change func(*wasmtest.Module)) *wasmtest.Module {
	change(m)
	return m
}

func withAllocate(body string) *wasmtest.Module {
	return changed(contract("local.get 2"), func(m *wasmtest.Module) { m.Func("allocate").Body = body })
}

func withInitialize(body string) *wasmtest.Module {
	return contract("local.get 2", function{Name: "_initialize", Signature: ":", Body: body})
}

func recursive(locals, body string) *wasmtest.Module {
	m := contract("call .f local.get 2", function{Name: ".f", Signature: ":", Locals: locals, Body: body})
	m.Table = []string{".f"}
	return m
}

// Each must end as a paid failure, with the same words and gas however it is run.
func TestMisbehaviourFailsAlikeEverywhere(t *testing.T) {
	const scan = "i32.const 0 i32.const 0 i32.const 1 call env.db_scan(iii:i) drop "
	wide := repeat(200, 200, "i32.const # i64.load 0 local.set #") + "call .f " + repeat(200, 200, "i32.const 0 local.get # i64.store #")
	looping := repeat(60, 60, "i32.const # i64.load 0 local.set #") + "loop " + repeat(150, 1, "global.get 1 br_if 0") +
		repeat(60, 60, "local.get @ local.set #") + "global.get 1 br_if 0 end call .f " + repeat(60, 60, "i32.const 0 local.get # i64.store #")
	for name, c := range map[string]struct {
		module *wasmtest.Module
		want   string
	}{
		"empty loop":           {contract("loop br 0 end unreachable"), "out of gas"},
		"loop by table":        {contract("loop local.get 3 br_table 1 0 0 end unreachable"), "out of gas"},
		"loop as in Go":        {contract("loop block block local.get 3 br_table 1 0 1 end i32.const 1 local.set 3 br 1 end i32.const 0 local.set 3 br 0 end unreachable"), "out of gas"},
		"endless fills":        {contract("loop i32.const 0 i32.const 1 i32.const 200000 memory.fill br 0 end unreachable"), "out of gas"},
		"huge copy":            {contract("i32.const 0 i32.const 1 i32.const -1 memory.copy unreachable"), "out of gas"},
		"endless growth":       {contract("loop i32.const 1 memory.grow drop br 0 end unreachable"), "out of gas"},
		"recursion":            {recursive("", "call .f"), "exhausted its call stack"},
		"indirect recursion":   {recursive("", "i32.const 0 call_indirect :"), "exhausted its call stack"},
		"recursion with fills": {recursive("", "i32.const 0 i32.const 0 i32.const 0 memory.fill i32.const 0 memory.grow drop call .f"), "exhausted its call stack"},
		"large frames":         {recursive(strings.Repeat("I", 200), wide), "exhausted its call stack"},
		"frames with loops":    {recursive(strings.Repeat("I", 60), looping), "exhausted its call stack"},
		"wild load":            {contract("i32.const -4 i32.load 4294967295"), "memory out of bounds"},
		"division by zero":     {contract("i32.const 1 local.get 3 i32.div_s"), "divided by zero"},
		"unused division":      {contract("i32.const 1 local.get 3 i32.rem_u drop local.get 2"), "divided by zero"},
		"NaN to integer":       {contract("f64.const nan i32.trunc_f64_s"), "in a division or a conversion"},
		"wild function":        {contract("i32.const 5 call_indirect :i"), "invalid function pointer"},
		"mistyped function":    {recursive("", "i32.const 0 call_indirect :i drop"), "invalid function pointer"},

		"wild result":         {contract("i32.const -8"), "pointer outside its memory"},
		"null result":         {contract("i32.const 0"), "invalid region"},
		"overfull region":     {contract(forged(32, 4, 5)), "invalid region"},
		"wrapping region":     {contract(forged(-16, 32, 1)), "invalid region"},
		"region past the end": {contract(forged(4<<16-1, 2, 2)), "pointer outside its memory"},
		"huge result":         {contract(ofLength(64<<20 + 1)), "result has 67108865 bytes, over the limit of 67108864"},
		"huge key":            {contract(ofLength(64<<10+1) + "call env.db_read(i:i)"), "key has 65537 bytes"},
		"huge value":          {contract("local.get 2" + ofLength(128<<10+1) + "call env.db_write(ii:) unreachable"), "value has 131073 bytes"},
		"huge query":          {contract(ofLength(64<<10+1) + "call env.query_chain(i:i)"), "query has 65537 bytes"},
		"huge address":        {contract(ofLength(257) + "call env.addr_validate(i:i)"), "address has 257 bytes"},
		"small destination":   {contract("local.get 2" + ofLength(1) + "call env.addr_canonicalize(ii:i)"), "region of 1 bytes for 2"},
		"unknown order":       {contract("i32.const 0 i32.const 0 i32.const 3 call env.db_scan(iii:i)"), "unknown order 3"},
		"iterator zero":       {contract(scan + "i32.const 0 call env.db_next(i:i)"), "unknown iterator 0"},
		"endless iterators":   {contract("loop " + scan + "br 0 end unreachable"), "limit of 32768 iterators"},
		"malformed list":      {contract("local.get 2 local.get 2 local.get 2 call env.ed25519_batch_verify(iii:i)"), "list of messages is malformed"},
		"abort with junk":     {contract("i32.const 32 i32.const 0xff41 i32.store 0" + ofLength(2) + "call env.abort(i:) unreachable"), "aborted: A\uFFFD"},
		"exit":                {contract("i32.const 0 call wasi_snapshot_preview1.proc_exit(i:) unreachable"), "exited with status 0"},
		"wild WASI pointer":   {contract("i32.const -1 i32.const 2 call wasi_snapshot_preview1.random_get(ii:i)"), "pointer outside its memory"},

		"allocate calls the chain":  {withAllocate(ofLength(1) + "call env.db_read(i:i)"), "or from allocate"},
		"allocate gives null":       {withAllocate("i32.const 0"), "null pointer"},
		"allocate gives too little": {withAllocate(ofLength(1)), "region of 1 bytes"},
		"allocate recurses":         {withAllocate("local.get 0 call allocate"), "exhausted its call stack"},
		"endless initialization":    {withInitialize("i32.const 200 memory.grow drop loop i32.const 0 i32.const 1 i32.const 200000 memory.fill br 0 end"), "initialization needs more than"},
		"initialization reads":      {withInitialize(ofLength(1) + "call env.db_read(i:i) drop"), "during its initialization"},
	} {
		t.Run(name, func(t *testing.T) {
			gas := uint64(5_000_000)
			if c.want == "out of gas" {
				gas = 200_000
			}
			once := step{"execute", "{}", c.want}
			if o := play(t, c.module.Bytes(), gas, once, once); o[0].Gas == 0 || o[0].Gas != o[1].Gas || strings.Contains(o[0].Error, "wasm") {
				t.Errorf("got %+v", o)
			}
		})
	}
}

func gasOf(t *testing.T, engine *wasm.Engine, m *wasmtest.Module, message string) uint64 {
	o, _ := call(t, engine, wasmtest.NewHost(), m.Bytes(), plenty, "execute", message)
	return o.Gas
}

// Whatever the contract can scale up must cost more when it does, also if the call then fails.
func TestNoWorkIsFree(t *testing.T) {
	engine := newEngine(t, wasm.Config{})
	const n = 60_000
	for name, body := range map[string]func(n int64) string{
		"instructions before a trap": func(n int64) string { return repeat(int(n), 1, "nop") },
		"fill":                       func(n int64) string { return fmt.Sprint("i32.const 0 i32.const 0 i32.const ", n, " memory.fill") },
		"copy":                       func(n int64) string { return fmt.Sprint("i32.const 0 i32.const 0 i32.const ", n, " memory.copy") },
		"growth":                     func(n int64) string { return fmt.Sprint("i32.const ", n/1000, " memory.grow") },
		"key":                        func(n int64) string { return ofLength(n) + "call env.db_remove(i:)" },
		"debug message":              func(n int64) string { return ofLength(n) + "call env.debug(i:)" },
		"abort message":              func(n int64) string { return ofLength(n) + "call env.abort(i:)" },
		"result":                     func(n int64) string { return ofLength(n) + "return" },
		"random bytes": func(n int64) string {
			return fmt.Sprint("i32.const 0 i32.const ", n, " call wasi_snapshot_preview1.random_get(ii:i)")
		},
		"empty writes": func(n int64) string {
			return fmt.Sprint("i32.const 1 i32.const 0 i32.const ", n/8, " i32.const 0 call wasi_snapshot_preview1.fd_write(iiii:i)")
		},
		"empty sections": func(n int64) string { return repeat(3, 1, ofLength(n/8)) + "call env.ed25519_batch_verify(iii:i)" },
	} {
		small, large := gasOf(t, engine, contract(body(0)+" unreachable"), ""), gasOf(t, engine, contract(body(n)+" unreachable"), "")
		if large < small+n/50 {
			t.Errorf("%s: %d gas for none, and %d for %d", name, small, large, n)
		}
	}
	base := gasOf(t, engine, contract("unreachable"), "")
	if long := gasOf(t, engine, contract("unreachable"), strings.Repeat("x", n)); long < base+n/50 {
		t.Errorf("a long message costs %d, and an empty one %d", long, base)
	}
	if roomy := gasOf(t, engine, changed(contract("unreachable"), func(m *wasmtest.Module) { m.Pages = 512 }), ""); roomy < 10*base {
		t.Errorf("a large memory costs %d, and a small one %d", roomy, base)
	}
}

func TestNaNHasFixedBits(t *testing.T) {
	expect := func(expression, bits string) {
		m := contract("i32.const 32 " + expression + " f64.store 0" + ofLength(8))
		play(t, m.Bytes(), plenty, step{"execute", "", bits})
	}
	for _, expression := range []string{
		"f64.const 0 local.get 9 f64.div", "f64.const -1 local.get 9 f64.add f64.sqrt",
		"i64.const -2 f64.reinterpret_i64 local.get 9 f64.min",
	} {
		expect(expression, "\x00\x00\x00\x00\x00\x00\xf8\x7f")
	}
	// As on wasmvm, a change of width keeps the sign and the top of the payload.
	expect("i64.const -0x000f_0000_0000_0001 f64.reinterpret_i64 f32.demote_f64 f64.promote_f32", "\x00\x00\x00\xe0\xff\xff\xf8\xff")
}

func TestAbsentAndEmptyDiffer(t *testing.T) {
	read := contract("local.get 2 call env.db_read(i:i) local.tee 3 i32.eqz if local.get 2" + ofLength(0) + "call env.db_write(ii:) local.get 2 return end local.get 3")
	if o := play(t, read.Bytes(), plenty, step{"execute", "key", "key"}, step{"execute", "key", ""}, step{"query", "other", "wrote to its storage in a query"}); o[1].Result+o[1].Error != "" {
		t.Errorf("an empty value was read as %+v", o[1])
	}
	first := func(end string) []byte {
		return contract("local.get 2 local.get 2 call env.db_write(ii:) i32.const 0 " + end + " i32.const 2 call env.db_scan(iii:i) call env.db_next(i:i)").Bytes()
	}
	play(t, first("i32.const 0"), plenty, step{"execute", "k", "k\x00\x00\x00\x01k\x00\x00\x00\x01"})
	play(t, first(ofLength(0)), plenty, step{"execute", "k", strings.Repeat("\x00", 8)})
}

func TestAddressRefusalsReachTheContract(t *testing.T) {
	code := contract("local.get 2 call env.addr_validate(i:i) local.tee 3 local.get 2 local.get 3 select").Bytes()
	play(t, code, plenty, step{"execute", "bob", "bob"}, step{"execute", "BOB", "not an address"},
		step{"execute", "", "Input is empty"}, step{"execute", "\xff", "Input is not valid UTF-8"})
}

// A garbage collection stops every goroutine, so one can pass during a loop only if the contract yields.
func TestEndlessLoopDoesNotFreezeTheProcess(t *testing.T) {
	const ask = "local.get 2 call env.query_chain(i:i) drop "
	code := contract(ask + "loop local.get 3 i32.const 1 i32.add local.tee 3 i32.const 50000000 i32.lt_u br_if 0 end " + ask + "local.get 2").Bytes()
	engine, host := newEngine(t, wasm.Config{}), wasmtest.NewHost()
	var collections atomic.Int64
	var seen []int64
	host.OnQuery = func([]byte) ([]byte, error) {
		seen = append(seen, collections.Load())
		return nil, nil
	}
	var done atomic.Bool
	defer done.Store(true)
	go func() {
		for ; !done.Load(); collections.Add(1) {
			runtime.GC()
		}
	}()
	testwait.Until(t, "three collections pass within one loop", func() bool {
		seen = nil
		_, err := call(t, engine, host, code, 1<<40, "execute", "")
		return err == nil && seen[1]-seen[0] >= 3
	})
}
