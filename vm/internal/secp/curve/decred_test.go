package curve

import (
	"testing"

	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
	decred "github.com/decred/dcrd/dcrec/secp256k1/v4"
)

// CompareField holds every operation on two numbers to decred's result.
func CompareField(t *testing.T, first, second [32]byte) {
	var a, b decred.FieldVal
	x, xFits := ParseField(first)
	y, yFits := ParseField(second)
	if xFits != (a.SetBytes(&first) == 0) || yFits != (b.SetBytes(&second) == 0) {
		t.Fatalf("%x parses: %v; %x parses: %v", first, xFits, second, yFits)
	}
	a.Normalize()
	b.Normalize()
	check := func(name string, operation func(z, x, y *Field), want *decred.FieldVal) {
		var apart Field
		inPlace := x
		operation(&apart, &x, &y)
		if operation(&inPlace, &inPlace, &y); apart != inPlace || apart.bytes() != *want.Normalize().Bytes() {
			t.Fatalf("%s of %x and %x gives %x and %x, not %v", name, first, second, apart.bytes(), inPlace.bytes(), want)
		}
	}
	check("add", add, new(decred.FieldVal).Add2(&a, &b))
	check("sub", sub, new(decred.FieldVal).NegateVal(&b, 1).Add(&a))
	check("mul", mul, new(decred.FieldVal).Mul2(&a, &b))
	check("mulPortable", mulPortable, new(decred.FieldVal).Mul2(&a, &b))
	check("square", func(z, x, _ *Field) { square(z, x) }, new(decred.FieldVal).SquareVal(&a))
	check("halve", func(z, x, _ *Field) { halve(z, x); add(z, z, z) }, &a)
	check("invert", func(z, x, _ *Field) { invert(z, x) }, new(decred.FieldVal).Set(&a).Inverse())
	if !y.isZero() { // a product that is the awkward number itself reaches the last steps of the reduction
		check("quotient", func(z, x, y *Field) {
			var q Field
			invert(&q, y)
			mul(&q, &q, x)
			mul(z, &q, y)
		}, &a)
	}
	var theirY decred.FieldVal
	odd := second[31]&1 == 1
	if p, ok := PointAt(x, odd); ok != decred.DecompressY(&a, odd, &theirY) || ok && p.y.bytes() != *theirY.Normalize().Bytes() {
		t.Fatalf("the point at %x is given as %x, %v", first, p.y.bytes(), ok)
	}
}

// CompareSum holds both methods of summing to decred's result. Each number is a scalar, and the x of a
// point or else its multiple of the generator. Terms come so many times, so that equal points meet.
func CompareSum(t *testing.T, numbers [][32]byte, times int) {
	var (
		ofBase, scalar fr.Element
		points         []Point
		scalars        []fr.Element
		k, repeats     decred.ModNScalar
		want           decred.JacobianPoint
	)
	ofBase.SetBytes(numbers[0][:])
	k.SetBytes(&numbers[0])
	decred.ScalarBaseMultNonConst(&k, &want)
	repeats.SetInt(uint32(times))
	for i := 1; i+1 < len(numbers); i += 2 {
		var p, term, next decred.JacobianPoint
		p.X.SetBytes(&numbers[i])
		p.Z.SetInt(1)
		if !decred.DecompressY(p.X.Normalize(), i&2 == 0, &p.Y) {
			k.SetBytes(&numbers[i])
			decred.ScalarBaseMultNonConst(&k, &p)
		}
		if p.ToAffine(); p.Y.IsZero() {
			continue
		}
		for range times {
			points, scalars = append(points, fromDecred(&p)), append(scalars, *scalar.SetBytes(numbers[i+1][:]))
		}
		k.SetBytes(&numbers[i+1])
		decred.ScalarMultNonConst(k.Mul(&repeats), &p, &term)
		decred.AddNonConst(&want, &term, &next)
		want = next
	}
	want.ToAffine()
	sums := []Sum{WeightedSum(&ofBase, points, scalars)}
	if len(points) < bucketMethodPoints {
		sums = append(sums, bucketSum(&ofBase, points, scalars))
	}
	for method, got := range sums {
		if got.point() != fromDecred(&want) || !got.Equals(fromDecred(&want)) {
			t.Fatalf("method %d differs for %x, %d times", method, numbers, times)
		}
	}
}

func fromDecred(p *decred.JacobianPoint) (ours Point) {
	ours.x, _ = ParseField(*p.X.Bytes())
	ours.y, _ = ParseField(*p.Y.Bytes())
	return ours
}
