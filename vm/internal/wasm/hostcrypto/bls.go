package hostcrypto

import (
	"crypto/sha256"
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

// Sizes of compressed points of BLS12-381.
const (
	G1Bytes = bls.SizeOfG1AffineCompressed
	G2Bytes = bls.SizeOfG2AffineCompressed
)

type point[P any] interface {
	*P
	SetBytes([]byte) (int, error)
	Add(a, b *P) *P
}

// decode reads compressed points of the given size, and checks that each lies in its subgroup.
func decode[P any, Pointer point[P]](encoded []byte, size int) ([]P, Code) {
	points := make([]P, 0, len(encoded)/size+1)
	for one := range slices.Chunk(encoded, size) {
		const compressed = 0x80
		var p P
		if one[0]&compressed == 0 {
			return nil, BadPoint
		}
		if _, err := Pointer(&p).SetBytes(one); err != nil {
			return nil, BadPoint
		}
		points = append(points, p)
	}
	return points, OK
}

func sum[P any, Pointer point[P]](encoded []byte, size int) (total P, code Code) {
	switch {
	case len(encoded) == 0:
		return total, NoPoints
	case len(encoded)%size != 0:
		return total, RaggedPoints
	}
	points, code := decode[P, Pointer](encoded, size)
	for i := range points {
		Pointer(&total).Add(&total, &points[i])
	}
	return total, code
}

// AggregateG1 adds up points.
func AggregateG1(points []byte) ([]byte, Code) {
	total, code := sum[bls.G1Affine](points, G1Bytes)
	encoded := total.Bytes()
	return encoded[:], code
}

// AggregateG2 adds up points.
func AggregateG2(points []byte) ([]byte, Code) {
	total, code := sum[bls.G2Affine](points, G2Bytes)
	encoded := total.Bytes()
	return encoded[:], code
}

// PairingEquality checks that the product of e(p, q) over the lists ps and qs is e(r, s).
func PairingEquality(ps, qs, r, s []byte) Code {
	switch {
	case len(ps)%G1Bytes != 0:
		return RaggedG1
	case len(qs)%G2Bytes != 0:
		return RaggedG2
	case len(ps)/G1Bytes != len(qs)/G2Bytes:
		return UnequalPoints
	case len(r) != G1Bytes || len(s) != G2Bytes:
		return BadPoint
	}
	left, code := decode[bls.G1Affine](slices.Concat(r, ps), G1Bytes)
	if code != OK {
		return code
	}
	right, code := decode[bls.G2Affine](slices.Concat(s, qs), G2Bytes)
	if code != OK {
		return code
	}
	left[0].Neg(&left[0])
	return verdict(must(bls.PairingCheck(left, right)))
}

// HashToG1 hashes a message to the curve as RFC 9380 does, with SHA-256.
func HashToG1(message, tag []byte) []byte {
	p := must(bls.HashToG1(message, shortTag(tag)))
	encoded := p.Bytes()
	return encoded[:]
}

// HashToG2 is HashToG1 for the other group.
func HashToG2(message, tag []byte) []byte {
	p := must(bls.HashToG2(message, shortTag(tag)))
	encoded := p.Bytes()
	return encoded[:]
}

// shortTag follows section 5.3.3 of RFC 9380, which the library leaves to its caller.
func shortTag(tag []byte) []byte {
	if len(tag) <= 255 {
		return tag
	}
	short := sha256.Sum256(append([]byte("H2C-OVERSIZE-DST-"), tag...))
	return short[:]
}

// must is for calls that fail only on lengths which were checked before.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
