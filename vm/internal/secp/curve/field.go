package curve

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/consensys/gnark-crypto/ecc/secp256k1/fp"
)

// The field's prime is 2^256 - fold, so whatever passes 2^256 comes back in multiplied by fold.
const fold = 1<<32 + 977

// Field is a coordinate. It is always below the prime, so equal values compare equal.
type Field struct{ w0, w1, w2, w3 uint64 } // the lowest word first

var one = Field{w0: 1}

// ParseField reads a big-endian number, and refuses one that is not below the prime.
func ParseField(b [32]byte) (Field, bool) {
	word := func(i int) uint64 { return binary.BigEndian.Uint64(b[24-8*i:]) }
	read := Field{word(0), word(1), word(2), word(3)}
	reduced := settle(read, 0)
	return reduced, reduced == read
}

func (x Field) bytes() (b [32]byte) {
	for i, word := range [...]uint64{x.w3, x.w2, x.w1, x.w0} {
		binary.BigEndian.PutUint64(b[8*i:], word)
	}
	return b
}

func (x Field) isZero() bool { return x.w0|x.w1|x.w2|x.w3 == 0 }

// settle reduces x + carry·2^256, which must be below twice the prime.
func settle(x Field, carry uint64) Field {
	w0, c := bits.Add64(x.w0, fold, 0)
	w1, c := bits.Add64(x.w1, 0, c)
	w2, c := bits.Add64(x.w2, 0, c)
	w3, c := bits.Add64(x.w3, 0, c)
	if c|carry == 0 {
		return x
	}
	return Field{w0, w1, w2, w3}
}

func add(z, x, y *Field) {
	w0, c := bits.Add64(x.w0, y.w0, 0)
	w1, c := bits.Add64(x.w1, y.w1, c)
	w2, c := bits.Add64(x.w2, y.w2, c)
	w3, c := bits.Add64(x.w3, y.w3, c)
	// A mask, because a branch that is taken half of the time costs more than the sum.
	w0, c = bits.Add64(w0, fold&-c, 0)
	w1, c = bits.Add64(w1, 0, c)
	w2, c = bits.Add64(w2, 0, c)
	w3, _ = bits.Add64(w3, 0, c)
	*z = Field{w0, w1, w2, w3}
	if w3 == math.MaxUint64 {
		*z = settle(*z, 0)
	}
}

func sub(z, x, y *Field) {
	w0, b := bits.Sub64(x.w0, y.w0, 0)
	w1, b := bits.Sub64(x.w1, y.w1, b)
	w2, b := bits.Sub64(x.w2, y.w2, b)
	w3, b := bits.Sub64(x.w3, y.w3, b)
	w0, b = bits.Sub64(w0, fold&-b, 0)
	w1, b = bits.Sub64(w1, 0, b)
	w2, b = bits.Sub64(w2, 0, b)
	w3, _ = bits.Sub64(w3, 0, b)
	*z = Field{w0, w1, w2, w3}
}

// halve adds the prime first if x is odd.
func halve(z, x *Field) {
	odd := -(x.w0 & 1)
	w0, c := bits.Add64(x.w0, (1<<64-fold)&odd, 0)
	w1, c := bits.Add64(x.w1, odd, c)
	w2, c := bits.Add64(x.w2, odd, c)
	w3, c := bits.Add64(x.w3, odd, c)
	*z = Field{w0>>1 | w1<<63, w1>>1 | w2<<63, w2>>1 | w3<<63, w3>>1 | c<<63}
}

// mulPortable is mul for any processor.
func mulPortable(z, x, y *Field) {
	t0, t1, t2, t3, t4 := row(x.w0, y, 0, 0, 0, 0)
	t1, t2, t3, t4, t5 := row(x.w1, y, t1, t2, t3, t4)
	t2, t3, t4, t5, t6 := row(x.w2, y, t2, t3, t4, t5)
	t3, t4, t5, t6, t7 := row(x.w3, y, t3, t4, t5, t6)
	t0, t1, t2, t3, t4 = row(fold, &Field{t4, t5, t6, t7}, t0, t1, t2, t3)
	high, low := bits.Mul64(t4, fold)
	t0, c := bits.Add64(t0, low, 0)
	t1, c = bits.Add64(t1, high, c)
	t2, c = bits.Add64(t2, 0, c)
	t3, c = bits.Add64(t3, 0, c)
	*z = Field{t0, t1, t2, t3}
	if c != 0 || t3 == math.MaxUint64 {
		*z = settle(*z, c)
	}
}

// row returns k·y + t in five words.
func row(k uint64, y *Field, t0, t1, t2, t3 uint64) (_, _, _, _, _ uint64) {
	h0, l0 := bits.Mul64(k, y.w0)
	h1, l1 := bits.Mul64(k, y.w1)
	h2, l2 := bits.Mul64(k, y.w2)
	h3, l3 := bits.Mul64(k, y.w3)
	l1, c := bits.Add64(l1, h0, 0)
	l2, c = bits.Add64(l2, h1, c)
	l3, c = bits.Add64(l3, h2, c)
	h3, _ = bits.Add64(h3, 0, c)
	t0, c = bits.Add64(t0, l0, 0)
	t1, c = bits.Add64(t1, l1, c)
	t2, c = bits.Add64(t2, l2, c)
	t3, c = bits.Add64(t3, l3, c)
	h3, _ = bits.Add64(h3, 0, c)
	return t0, t1, t2, t3, h3
}

func squarePortable(z, x *Field) { mulPortable(z, x, x) } //nolint:unused // the assembly jumps here

func invert(z, x *Field) {
	var element fp.Element
	b := x.bytes()
	*z, _ = ParseField(element.Inverse(element.SetBytes(b[:])).Bytes())
}

// sqrt raises x to (p+1)/4, and reports whether that is a root. In binary the exponent is 223 ones,
// a zero, 22 ones and 00001100.
func sqrt(x Field) (Field, bool) {
	// join appends to the exponent of a so many bits, which hold the exponent of b.
	join := func(a Field, places int, b Field) Field {
		for range places {
			square(&a, &a)
		}
		mul(&a, &a, &b)
		return a
	}
	ones2 := join(x, 1, x)
	ones4 := join(ones2, 2, ones2)
	ones5 := join(ones4, 1, x)
	ones11 := join(join(ones5, 5, ones5), 1, x)
	ones22 := join(ones11, 11, ones11)
	ones44 := join(ones22, 22, ones22)
	ones88 := join(ones44, 44, ones44)
	ones223 := join(join(join(join(ones88, 88, ones88), 44, ones44), 2, ones2), 1, x)
	root := join(join(join(ones223, 23, ones22), 6, ones2), 2, one)
	return root, join(root, 1, one) == x
}
