package rewrite

import (
	"fmt"
	"unicode/utf8"
)

// A refusal unwinds the parser. It never leaves Parse as a panic.
type refusal string

func refuse(format string, args ...any) { panic(refusal(fmt.Sprintf(format, args...))) }

// reader decodes Wasm's binary format, and refuses what is malformed.
type reader struct {
	data []byte
	at   int
}

func (r *reader) done() bool { return r.at == len(r.data) }

func (r *reader) byte() byte {
	if r.at >= len(r.data) {
		panic(refusal("unexpected end"))
	}
	r.at++
	return r.data[r.at-1]
}

func (r *reader) bytes(n uint32) []byte {
	if uint64(n) > uint64(len(r.data)-r.at) {
		refuse("unexpected end")
	}
	r.at += int(n)
	return r.data[r.at-int(n) : r.at]
}

// sized returns bytes that follow their length.
func (r *reader) sized() []byte { return r.bytes(r.u32()) }

func (r *reader) u32() (value uint32) {
	for shift := 0; ; shift += 7 {
		b := r.byte()
		if shift == 28 && b > 0x0f {
			refuse("integer too large")
		}
		value |= uint32(b&0x7f) << shift
		if b < 0x80 {
			return value
		}
	}
}

func (r *reader) signed(bits int) (value int64) {
	for shift := 0; ; shift += 7 {
		b := r.byte()
		// The last byte's unused bits must repeat the sign.
		if left := bits - shift; left < 7 && b>>(left-1) != 0 && b>>(left-1) != 0x7f>>(left-1) {
			refuse("integer too large")
		}
		value |= int64(b&0x7f) << shift
		if b < 0x80 {
			unused := max(0, 64-shift-7)
			return value << unused >> unused
		}
	}
}

func (r *reader) count(l limit) int {
	n := r.u32()
	l.check(uint64(n))
	return int(n)
}

// index reads a reference to one of count things.
func (r *reader) index(what string, count int) int {
	i := r.u32()
	if uint64(i) >= uint64(count) {
		refuse("unknown %s %d", what, i)
	}
	return int(i)
}

func (r *reader) name() string {
	name := r.bytes(uint32(r.count(nameBytesLimit)))
	if !utf8.Valid(name) {
		refuse("a name is not UTF-8")
	}
	return string(name)
}

func (r *reader) valueType() byte {
	b := r.byte()
	if b < F64 || b > I32 {
		refuse("unsupported value type 0x%02x: only numbers are accepted", b)
	}
	return b
}

func (r *reader) valueTypes(l limit) string {
	n := r.count(l)
	for range n {
		r.valueType()
	}
	return string(r.data[r.at-n : r.at])
}

// bounds reads the initial and the largest size of a memory or a table.
func (r *reader) bounds(l limit, ceiling uint32) (initial, most uint32) {
	flags := r.byte()
	if flags > 1 {
		refuse("shared and 64-bit memories and tables are not supported")
	}
	initial, most = uint32(r.count(l)), ceiling
	if flags == 1 {
		most = r.u32()
	}
	if most < initial || most > ceiling {
		refuse("invalid maximum size %d", most)
	}
	return initial, most
}

// number reads the operand of a const instruction, and returns it if it is an integer.
func (r *reader) number(valueType byte) int64 {
	switch valueType {
	case I32:
		return r.signed(32)
	case I64:
		return r.signed(64)
	case F32:
		r.bytes(4)
	default:
		r.bytes(8)
	}
	return 0
}

// constant reads an initializer, which must be one const instruction.
func (r *reader) constant(valueType byte) int64 {
	if r.byte() == constOpcode(valueType) {
		if value := r.number(valueType); r.byte() == opEnd {
			return value
		}
	}
	panic(refusal("an initializer must be one constant of the right type"))
}
