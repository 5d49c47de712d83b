//go:build unix

package wasm_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	k1ecdsa "github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"github.com/dittochain/ditto/vm/internal/wasm"
	"github.com/dittochain/ditto/vm/internal/wasm/hostcrypto"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// BenchmarkGas reports the processor time for a unit of gas, for the worst uses of each price that we know.
// It takes the best of its runs, so that other work on the machine counts less.
func BenchmarkGas(b *testing.B) {
	for group, cases := range map[string]map[string]*wasmtest.Module{
		"numeric": numericCases(), "control": controlCases(), "memory": memoryCases(), "host": hostCases(), "crypto": cryptoCases(b),
	} {
		for _, name := range slices.Sorted(maps.Keys(cases)) {
			b.Run(group+"/"+name, func(b *testing.B) { benchmarkGas(b, cases[name].Bytes()) })
		}
	}
}

// idleHost does no work of its own, which the keeper prices.
type idleHost struct{ *wasmtest.Host }

func (idleHost) Set(_, _ []byte) error { return nil }
func (idleHost) Debug([]byte)          {}

func benchmarkGas(b *testing.B, code []byte) {
	engine, host := newEngine(b, wasm.Config{}), wasmtest.NewHost()
	host.Store[""] = ""
	c := host.Call(code, 0, "execute", "", "", "")
	c.Host = idleHost{host}
	best := math.Inf(1)
	for b.Loop() {
		c.Gas = wasm.NewMeter(5_000_000)
		start := wasmtest.CPUTime()
		_, err := engine.Call(c)
		best = min(best, float64(wasmtest.CPUTime()-start)/float64(c.Gas.Used()))
		if err != nil && !strings.Contains(err.Error(), "out of gas") && !strings.Contains(err.Error(), "call stack") {
			b.Fatal(err)
		}
	}
	b.ReportMetric(best, "ns/gas")
}

func forever(body string, more ...function) *wasmtest.Module {
	return contract("loop "+body+" br 0 end unreachable", more...)
}

// numericCases make each instruction wait for the one before. Floats are subnormal where they can stay so.
func numericCases() map[string]*wasmtest.Module {
	cases := map[string]*wasmtest.Module{}
	local := map[byte]string{'i': "3 ", 'I': "7 ", 'f': "8 ", 'F': "9 "}
	operand := map[byte]string{'i': "i32.const 1 ", 'I': "i64.const 1 ", 'f': "f32.const 1.0000001 ", 'F': "f64.const 1.0000000001 "}
	toBits := map[byte]string{'I': "i32.wrap_i64 ", 'f': "i32.reinterpret_f32 ", 'F': "i64.reinterpret_f64 i32.wrap_i64 "}
	fromBits := map[byte]string{'I': "i64.extend_i32_s ", 'f': "f32.reinterpret_i32 ", 'F': "i64.extend_i32_u f64.reinterpret_i64 "}
	for _, name := range wasmtest.Numeric {
		params, result, _ := strings.Cut(wasmtest.Operands(name), ":")
		t := params[0]
		link := strings.Repeat(operand[t], len(params)-1) + name + " "
		if result[0] != t {
			link += toBits[result[0]] + fromBits[t]
		}
		cases[name] = contract("i32.const -1 local.set 3 i64.const -1 local.set 7 f32.const 1e-40 local.set 8 f64.const 1e-310 local.set 9 loop local.get " +
			local[t] + repeat(50, 1, link) + "local.tee " + local[t] + toBits[t] + "global.set 1 br 0 end unreachable")
	}
	return cases
}

func controlCases() map[string]*wasmtest.Module {
	// Local 7 gets new random bits, and local 3 the best of them.
	const roll = "local.get 7 i64.const 6364136223846793005 i64.mul i64.const 1 i64.add local.tee 7 i64.const 32 i64.shr_u i32.wrap_i64 local.set 3 "
	const bit = "local.get 3 i32.const # i32.rotl i32.const 1 i32.and "
	var targets []function
	var names []string
	for i := range 4096 {
		names = append(names, fmt.Sprint(".f", i))
		targets = append(targets, function{Name: names[i], Signature: ":"})
	}
	indirect := forever(roll+"local.get 3 i32.const 20 i32.shr_u call_indirect :", targets...)
	indirect.Table = names
	many := strings.Repeat("i", 200)
	rotate := repeat(200, 200, "i32.const # i32.load 0 local.set #") + "loop block block local.get 0 i32.const -1 i32.ne br_if 0 " +
		repeat(200, 200, "local.get @ local.set #") + "end local.get 1 i32.const -1 i32.eq br_if 0 br 1 end end " + repeat(200, 200, "i32.const 0 local.get # i32.store #")
	return map[string]*wasmtest.Module{
		"empty loop":            forever(""),
		"random branches":       forever(roll + repeat(32, 32, bit+"if i32.const # global.set 1 end")),
		"random table":          forever(roll + repeat(256, 1, "block") + "local.get 3 i32.const 24 i32.shr_u br_table 255 " + repeat(256, 256, "#") + tableArms(256)),
		"random indirect calls": indirect,
		"calls":                 forever("call "+strings.Join(names, " call "), targets...),
		"calls with arguments":  forever(repeat(100, 1, "local.get 3")+"call .f", function{Name: ".f", Signature: many[:100] + ":"}),
		"many live locals":      forever("call .f", function{Name: ".f", Signature: ":", Locals: many, Body: rotate}),
		"cold loads":            cold("local.get 0 i32.load #0 local.set 0"),
		"cold loads again":      cold("local.get 0 i32.load #0 drop"),
		"cold stores":           cold("local.get 0 local.get 0 i32.store #0"),
		"cold branches":         cold("local.get 0 i32.eqz if end"),
		"cold calls":            cold("call .f", function{Name: ".f", Signature: ":"}),
		"deep stack":            recursive("", "call .f"),
		"deep wide stack":       recursive(strings.Repeat("I", 400), repeat(400, 400, "i32.const # i64.load 0 local.set #")+"call .f "+repeat(400, 400, "i32.const 0 local.get # i64.store #")),
	}
}

// cold spreads an instruction over more machine code than the processor's caches hold.
func cold(text string, more ...function) *wasmtest.Module {
	const functions = 1500
	var calls string
	for i := range functions {
		more = append(more, function{Name: fmt.Sprint(".c", i), Signature: "i:", Body: repeat(40, 40, text)})
		calls += fmt.Sprint("i32.const 0 call .c", i*997%functions, " ")
	}
	return forever(calls, more...)
}

// tableArms closes n blocks, and after each goes back to the loop around them.
func tableArms(n int) (text string) {
	for open := n - 1; open >= 0; open-- {
		text += fmt.Sprint("end br ", open, " ")
	}
	return text
}

func memoryCases() map[string]*wasmtest.Module {
	cases := map[string]*wasmtest.Module{
		"smallest call":  changed(contract(ofLength(0)), func(m *wasmtest.Module) { m.Pages = 2 }),
		"grow and touch": contract("i32.const 300 memory.grow drop " + touch("memory.size") + ofLength(0)),
		"grow a little":  contract("i32.const 16 memory.grow drop " + touch("memory.size") + ofLength(0)),
		"small copies":   forever("i32.const 1 i32.const 0 i32.const 1 memory.copy"),
		"small fills":    forever("i32.const 1 i32.const 0 i32.const 31 memory.fill"),
	}
	for _, pages := range []int{16, 32, 64, 128, 256, 512} {
		size := pages << 16
		// Every second cache line points to another, in one cycle that no prefetcher follows.
		link := fmt.Sprintf(`loop local.get 0 local.get 0 i32.const 1664525 i32.mul i32.const 128 i32.add i32.const %d i32.and i32.store 60
			local.get 0 i32.const 128 i32.add local.tee 0 i32.const %d i32.lt_u br_if 0 end`, size-128, size)
		linked := function{Name: "_initialize", Signature: ":", Locals: "i", Body: link}
		for name, m := range map[string]*wasmtest.Module{
			"chase":   forever("local.get 3 "+repeat(50, 1, "i32.load 60")+"local.set 3", linked),
			"scatter": forever(repeat(20, 1, fmt.Sprint("local.get 3 i32.const 1664525 i32.mul i32.const 64 i32.add i32.const ", size-64, " i32.and local.tee 3 i64.const 1 i64.store 0"))),
			"reset":   contract(touch(fmt.Sprint("i32.const ", pages))+ofLength(0), linked),
			"copy":    forever(fmt.Sprint("i32.const 1 i32.const 0 i32.const ", min(size, 4<<20)-1, " memory.copy")),
		} {
			m.Pages = pages
			cases[fmt.Sprintf("%s in %d MiB", name, pages/16)] = m
		}
	}
	return cases
}

// touch writes to every 4 KiB of the first pages.
func touch(pages string) string {
	return "loop local.get 3 i32.const 1 i32.store 8 local.get 3 i32.const 4096 i32.add local.tee 3 " + pages + " i32.const 16 i32.shl i32.lt_u br_if 0 end "
}

// calling loops over one import with the given arguments, which are regions or instructions.
func calling(name string, args ...any) *wasmtest.Module {
	m := contract("")
	m.Data = make([]byte, 3<<16) // allocate keeps the space before the arguments
	m.Pages = 4
	var body string
	for _, arg := range args {
		if data, ok := arg.([]byte); ok {
			body += m.Region(data)
		} else {
			body += arg.(string) + " "
		}
	}
	body += "call " + name
	if !strings.HasSuffix(name, ":)") {
		body += " drop"
	}
	m.Func("execute").Body = "loop i32.const 0 global.set 0 " + body + " br 0 end unreachable"
	return m
}

func hostCases() map[string]*wasmtest.Module {
	none, lines := []byte{}, bytes.Repeat([]byte("a\n"), 10_000)
	const w = "wasi_snapshot_preview1."
	printing := forever("")
	printing.Func("execute").Body = "loop" + write(printing, "2", string(lines)) + "br 0 end unreachable"
	return map[string]*wasmtest.Module{
		"yield":        calling(w + "sched_yield(:i)"),
		"grow nothing": forever("i32.const 0 memory.grow drop"),
		"read":         calling("env.db_read(i:i)", none),
		"write":        calling("env.db_write(ii:)", none, none),
		"query":        calling("env.query_chain(i:i)", none),
		"next": changed(calling("env.db_next(i:i)", "i32.const 1"), func(m *wasmtest.Module) {
			m.Func("execute").Body = "i32.const 0 i32.const 0 i32.const 1 call env.db_scan(iii:i) drop " + m.Func("execute").Body
		}),
		"long address": calling("env.addr_validate(i:i)", append(bytes.Repeat([]byte("é"), 127), 0xff)),
		"random":       calling(w+"random_get(ii:i)", "i32.const 0 i32.const 60000"),
		"short lines":  printing,
		"empty lists":  calling("env.ed25519_batch_verify(iii:i)", make([]byte, 40_000), none, none),
	}
}

func cryptoCases(b *testing.B) map[string]*wasmtest.Module {
	hash, long, out := bytes.Repeat([]byte{0x5a}, 32), make([]byte, 128<<10), make([]byte, 96)
	k1 := secp256k1.PrivKeyFromBytes(hash)
	k1Signature := k1ecdsa.SignCompact(k1, hash, false)[1:]
	r1, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	r, s, err := ecdsa.Sign(rand.Reader, r1, hash)
	if err != nil {
		b.Fatal(err)
	}
	r1Signature := append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...)
	r1Key, _ := r1.PublicKey.Bytes()
	ed := ed25519.NewKeyFromSeed(hash)
	edKey := []byte(ed.Public().(ed25519.PublicKey))
	p, q := hostcrypto.HashToG1(hash, hash), hostcrypto.HashToG2(hash, hash)
	const bls, sha256 = "env.bls12_381_", "i32.const 0"
	return map[string]*wasmtest.Module{
		"secp256k1 verify":  calling("env.secp256k1_verify(iii:i)", hash, k1Signature, k1.PubKey().SerializeCompressed()),
		"secp256k1 recover": calling("env.secp256k1_recover_pubkey(iii:I)", hash, k1Signature, "i32.const 0"),
		"secp256r1 verify":  calling("env.secp256r1_verify(iii:i)", hash, r1Signature, append([]byte{2}, r1Key[1:33]...)),
		"secp256r1 recover": calling("env.secp256r1_recover_pubkey(iii:I)", hash, r1Signature, "i32.const 0"),
		"ed25519":           calling("env.ed25519_verify(iii:i)", hash, ed25519.Sign(ed, hash), edKey),
		"ed25519 long batch": calling("env.ed25519_batch_verify(iii:i)", wasmtest.List(long),
			bytes.Repeat(wasmtest.List(ed25519.Sign(ed, long)), 4), bytes.Repeat(wasmtest.List(edKey), 4)),
		"aggregate G1":    calling(bls+"aggregate_g1(ii:i)", bytes.Repeat(p, 4), out),
		"aggregate G2":    calling(bls+"aggregate_g2(ii:i)", bytes.Repeat(q, 4), out),
		"hash to G1":      calling(bls+"hash_to_g1(iiii:i)", sha256, hash, hash, out),
		"hash to G2":      calling(bls+"hash_to_g2(iiii:i)", sha256, hash, hash, out),
		"hash long to G1": calling(bls+"hash_to_g1(iiii:i)", sha256, long, hash, out),
		"one pair":        calling(bls+"pairing_equality(iiii:i)", []byte{}, []byte{}, p, q),
		"five pairs":      calling(bls+"pairing_equality(iiii:i)", bytes.Repeat(p, 4), bytes.Repeat(q, 4), p, q),
	}
}
