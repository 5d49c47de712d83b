//go:build unix

package rewrite_test

import (
	"fmt"
	"strings"

	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// A shape is a way to make the compiler work hard. It builds a function of size n around v variables.
type shape struct {
	name string
	body func(n, v int) string
}

func each(text string) func(n, v int) string {
	return func(n, v int) string { return repeat(n, v, text) }
}

func within(before, text, after string) func(n, v int) string {
	return func(n, v int) string { return before + " " + repeat(n, v, text) + after }
}

func nested(before, inside, after string) func(n, v int) string {
	return func(n, v int) string { return repeat(n, v, before) + repeat(v, v, inside) + repeat(n, v, after) }
}

func branchTable(n, labels int) string {
	return fmt.Sprintf("local.get 0 br_table %d %s", n, repeat(n+1, labels, "#"))
}

const change = "local.get @ local.get # i32.add local.set # "

var shapes = []shape{
	{"locals", each("local.get @ local.set #")},
	{"constants", each("i32.const # local.set #")},
	{"adds", each(change)},
	{"loads", each("local.get @ i32.load 0 local.set #")},
	{"load chain", within("local.get 0", "i32.load 0", "local.set 0")},
	{"stores", each("i32.const # local.get # i32.store 0")},
	{"resizes", within("local.get 0 f32.reinterpret_i32", "f64.promote_f32 f32.demote_f64", "i32.reinterpret_f32 local.set 0")},
	{"selects", each("local.get @ local.get # local.get 0 select local.set #")},
	{"globals", each("global.get 0 global.set 1")},
	{"calls", each("call .nothing")},
	{"calls with arguments", func(n, v int) string { return times(n/20, repeat(100, v, "local.get #")+"call .wide") }},
	{"indirect calls", each("local.get # call_indirect :")},
	{"fills", each("local.get # local.get # local.get # memory.fill")},
	{"blocks", each("block end")},
	{"blocks and reads", each("block local.get # drop end")},
	{"blocks and accesses", each("block i32.const # i32.load 0 drop end")},
	{"blocks and globals", each("block global.get 0 drop end")},
	{"reads after blocks", func(n, v int) string { return times(n, "block end") + repeat(n, v, "local.get # drop") }},
	{"many reads after blocks", func(n, v int) string { return times(n/10, "block end") + repeat(10*n, v, "local.get # drop") }},
	{"many reads after exits", func(n, v int) string {
		return "block " + times(n/10, "local.get 0 br_if 0") + repeat(10*n, v, "local.get # drop") + "end"
	}},
	{"exits", within("block", "local.get # br_if 0", "end")},
	{"exits with changes", within("block", change+"local.get # br_if 0", "end")},
	{"exits with accesses", within("block", "local.get # i32.load 0 local.tee @ br_if 0", "end")},
	{"accesses before exits", func(n, v int) string {
		return "local.get 0 " + times(n, "i32.load 0") + "drop " + repeat(n, v, "block local.get # br_if 0 end")
	}},
	{"accesses before a table", func(n, _ int) string {
		return "block local.get 0 " + times(n, "i32.load 0") + "drop " + branchTable(n, 1) + "end"
	}},
	{"one address before exits", func(n, v int) string {
		return repeat(n, n, "local.get 0 i32.load #0 drop") + repeat(n, v, "block local.get # br_if 0 end")
	}},
	{"old addresses after joins", func(n, v int) string {
		return times(n/10, "block local.get 0 br_if 0 end "+repeat(10, v, "local.get # i32.load 0 drop"))
	}},
	{"fields between exits", within("block", "local.get # i32.load 0 local.get # i32.load 8 i32.lt_u br_if 0", "end")},
	{"short ladders", func(n, v int) string {
		return times(n/20, times(20, "block")+repeat(20, 20, "local.get 0 i32.load 0 br_if #")+repeat(20, v, "end "+change))
	}},
	{"returns", each("local.get # if return end")},
	{"ifs", each("local.get # if end")},
	{"diamonds", each("local.get # if " + change + "else local.get # local.set @ end")},
	{"diamonds with calls", each("local.get # if call .nothing " + change + "end")},
	{"operands over branches", func(n, v int) string {
		return repeat(v, v, "local.get # i32.clz") + times(n, "local.get 0 if call .nothing end") + repeat(v, v, "local.set #")
	}},
	{"empty loops", each("loop end")},
	{"loops", each("loop local.get # br_if 0 end")},
	{"loops with changes", each("loop " + change + "local.get # br_if 0 end")},
	{"loops in a loop", within("loop", "loop "+change+"local.get # br_if 0 local.get @ br_if 1 end", "end")},
	{"ifs in a loop", within("loop", "local.get # if call .nothing end", "local.get 0 br_if 0 end")},
	{"ifs in nested loops", within(times(30, "loop"), "local.get # if "+change+"end", times(30, "local.get 0 br_if 0 end"))},
	{"loops that are skipped", each("local.get # if loop local.get @ br_if 0 end end")},
	{"exits between loops", within("block", "local.get # br_if 0 loop end", "end")},
	{"back edges", within("loop", change+"local.get # br_if 0", "end")},
	{"nested blocks", nested("block local.get # br_if 0", change, "end")},
	{"nested ifs", nested("local.get # if", change, "end")},
	{"nested loops", nested("loop", "", "local.get # br_if 0 end")},
	{"nested loops with changes", nested("loop", change, "local.get # br_if 0 end")},
	{"nested loops with exits", nested("block loop local.get # br_if 1", change, "local.get @ br_if 0 end end")},
	{"table", func(n, v int) string {
		return "block local.get 0 br_if 0 " + repeat(v, v, change) + branchTable(n, 1) + "end"
	}},
	{"table of back edges", func(n, v int) string { return "block loop " + repeat(v, v, change) + branchTable(n, 2) + "end end" }},
	{"switch", func(n, v int) string { return times(n, "block") + branchTable(n, n) + repeat(n, v, "end "+change) }},
	{"switch of switches", func(n, v int) string {
		inner := times(50, "block") + branchTable(50, 50) + repeat(50, v, "end call .nothing "+change)
		arms := n/50 + 1
		return times(arms, "block") + branchTable(arms, arms) + times(arms, "end "+inner)
	}},
	{"state machine", func(n, v int) string {
		return "loop " + times(n, "block") + branchTable(n, n) + repeat(n-1, v, "end call .nothing "+change) + "end local.get 0 br_if 0 end"
	}},
	{"ladder", func(n, v int) string {
		return times(n, "block") + repeat(n, n, "local.get 0 br_if #") + repeat(n, v, "end "+change)
	}},
	{"ladder of loops", func(n, v int) string {
		return repeat(n, v, "loop "+change) + repeat(n, n, "local.get 0 br_if #") + times(n, "end")
	}},
}

// numericShape chains one instruction, through conversions that cost little where its types differ.
func numericShape(name string) shape {
	params, result, _ := strings.Cut(wasmtest.Operands(name), ":")
	from := map[byte]string{'i': "", 'I': "i64.extend_i32_u", 'f': "f32.reinterpret_i32", 'F': "i64.extend_i32_u f64.reinterpret_i64"}[params[0]]
	to := map[byte]string{'i': "", 'I': "i32.wrap_i64", 'f': "i32.reinterpret_f32", 'F': "i64.reinterpret_f64 i32.wrap_i64"}[result[0]]
	if params[:1] != result {
		return shape{name, each(times(len(params), "local.get # "+from) + name + " " + to + " local.set @")}
	}
	return shape{name, within("local.get 0 "+from, times(len(params)-1, "local.get # "+from)+name, to+" local.set 0")}
}

// module has copies of the shape's function. All v variables are live from its start to its end.
func (s shape) module(n, v, copies int) *wasmtest.Module {
	body := repeat(v, v, "i32.const # i32.load 0 local.set #") + s.body(n, v) + " " + repeat(v, v, "i32.const 0 local.get # i32.store #")
	m := &wasmtest.Module{Pages: 1, Globals: 2, Funcs: []wasmtest.Func{
		{Name: ".nothing", Signature: ":"}, {Name: ".wide", Signature: strings.Repeat("i", 100) + ":"},
	}}
	for range copies {
		m.Funcs = append(m.Funcs, wasmtest.Func{Signature: ":", Locals: strings.Repeat("i", v), Body: body})
	}
	return m
}
