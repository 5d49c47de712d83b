package wasmtest

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

const (
	integerTests  = "eqz eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u"
	floatTests    = "eq ne lt gt le ge"
	integerMath   = "clz ctz popcnt add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr"
	floatMath     = "abs neg ceil floor trunc nearest sqrt add sub mul div min max copysign"
	truncations   = "trunc_f32_s trunc_f32_u trunc_f64_s trunc_f64_u"
	floatFromInts = "convert_i32_s convert_i32_u convert_i64_s convert_i64_u"
	narrowLoads   = "load8_s load8_u load16_s load16_u"
)

func typed(valueType, names string) string {
	return " " + valueType + "." + strings.ReplaceAll(names, " ", " "+valueType+".")
}

// Numeric names the instructions that compute on operands alone, in the order of their opcodes.
var Numeric = strings.Fields(typed("i32", integerTests) + typed("i64", integerTests) + typed("f32", floatTests) + typed("f64", floatTests) +
	typed("i32", integerMath) + typed("i64", integerMath) + typed("f32", floatMath) + typed("f64", floatMath) +
	typed("i32", "wrap_i64 "+truncations) + typed("i64", "extend_i32_s extend_i32_u "+truncations) +
	typed("f32", floatFromInts+" demote_f64") + typed("f64", floatFromInts+" promote_f32") +
	" i32.reinterpret_f32 i64.reinterpret_f64 f32.reinterpret_i32 f64.reinterpret_i64" +
	typed("i32", "extend8_s extend16_s") + typed("i64", "extend8_s extend16_s extend32_s") + saturating)

var saturating = strings.ReplaceAll(typed("i32", truncations)+typed("i64", truncations), "trunc", "trunc_sat")

// opcodes holds each instruction's bytes, up to its immediates.
var opcodes = func() map[string][]byte {
	table := map[string][]byte{
		"block": {0x02, 0x40}, "loop": {0x03, 0x40}, "if": {0x04, 0x40}, "block:i": {0x02, rewrite.I32}, "if:i": {0x04, rewrite.I32},
		"memory.size": {0x3f, 0}, "memory.grow": {0x40, 0}, "memory.copy": {0xfc, 10, 0, 0}, "memory.fill": {0xfc, 11, 0},
	}
	for first, names := range map[byte]string{
		0x00: "unreachable nop", 0x05: "else", 0x0b: "end br br_if br_table return call call_indirect", 0x1a: "drop select",
		0x20: "local.get local.set local.tee global.get global.set", 0x41: "i32.const i64.const f32.const f64.const",
		0x45: strings.Join(Numeric, " "),
	} {
		for i, name := range strings.Fields(names) {
			table[name] = []byte{first + byte(i)}
		}
	}
	for i, name := range strings.Fields(saturating) {
		table[name] = []byte{0xfc, byte(i)}
	}
	accesses := "i32.load i64.load f32.load f64.load" + typed("i32", narrowLoads) + typed("i64", narrowLoads+" load32_s load32_u") +
		" i32.store i64.store f32.store f64.store i32.store8 i32.store16 i64.store8 i64.store16 i64.store32"
	for i, name := range strings.Fields(accesses) {
		table[name] = []byte{0x28 + byte(i), 0} // unaligned; the offset follows
	}
	return table
}()

// Operands returns the signature of a Numeric instruction, such as "FF:i".
func Operands(name string) string {
	letters := strings.NewReplacer("i32", "i", "i64", "I", "f32", "f", "f64", "F")
	valueType, op, _ := strings.Cut(name, ".")
	t := letters.Replace(valueType)
	among := func(names string) bool { return strings.Contains(" "+names+" ", " "+op+" ") }
	for _, from := range []string{"i32", "i64", "f32", "f64"} {
		if strings.Contains(op, "_"+from) {
			return letters.Replace(from) + ":" + t
		}
	}
	switch {
	case op == "eqz":
		return t + ":i"
	case among(integerTests) || among(floatTests):
		return t + t + ":i"
	case among("clz ctz popcnt abs neg ceil floor trunc nearest sqrt") || strings.HasPrefix(op, "extend"):
		return t + ":" + t
	}
	return t + t + ":" + t
}

// assemble encodes instructions. Every immediate is written out, also the offset of a load or store.
// A number that follows no const is unsigned, a br_table starts with its count, and 0x.. is a raw byte.
// A call names its function, as in "call f" or "call env.abort(i:)", and call_indirect its signature.
func (a *assembler) assemble(text string) (code []byte) {
	previous := ""
	for word := range strings.FieldsSeq(text) {
		switch {
		case previous == "call":
			code = unsigned(code, a.function(word))
		case previous == "call_indirect":
			code = append(unsigned(code, a.signature(word)), 0)
		case previous == "i32.const" || previous == "i64.const":
			code = signed(code, must(strconv.ParseInt(word, 0, 64)))
		case previous == "f32.const":
			code = binary.LittleEndian.AppendUint32(code, math.Float32bits(float32(must(strconv.ParseFloat(word, 32)))))
		case previous == "f64.const":
			code = binary.LittleEndian.AppendUint64(code, math.Float64bits(must(strconv.ParseFloat(word, 64))))
		case opcodes[word] != nil:
			code = append(code, opcodes[word]...)
		case strings.HasPrefix(word, "0x"):
			code = append(code, byte(must(strconv.ParseUint(word, 0, 8))))
		default:
			code = unsigned(code, must(strconv.Atoi(word)))
		}
		previous = word
	}
	return append(code, opcodes["end"]...)
}

func unsigned(out []byte, n int) []byte { return binary.AppendUvarint(out, uint64(n)) }

func signed(out []byte, n int64) []byte {
	for ; n < -0x40 || n >= 0x40; n >>= 7 {
		out = append(out, byte(n)|0x80)
	}
	return append(out, byte(n)&0x7f)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
