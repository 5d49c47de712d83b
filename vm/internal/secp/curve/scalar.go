package curve

import (
	"encoding/hex"
	"math/big"
	"math/bits"

	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
	"github.com/holiman/uint256"
)

// The curve has a cheap way to multiply by a certain lambda: lambda·(x, y) = (beta·x, y). Any scalar is
// k1 + k2·lambda for halves of at most halfBits, which halves the doublings.
const halfBits = 128

var (
	beta = constant("7ae96a2b657c07106e64479eac3434e99cf0497512f58995c1396c28719501ee")

	// Both (a, -b) and (a+b, a) are pairs of halves that stand for zero.
	latticeA = uint256.MustFromHex("0x3086d221a7d46bcde86c90e49284eb15")
	latticeB = uint256.MustFromHex("0xe4437ed6010e88286f547fa90abfe4c3")

	aOverOrder, bOverOrder = overOrder(latticeA), overOrder(latticeB)
)

func constant(digits string) Field {
	b, _ := hex.DecodeString(digits)
	x, _ := ParseField([32]byte(b))
	return x
}

// overOrder divides by the group's order, with 384 bits after the point.
func overOrder(v *uint256.Int) *uint256.Int {
	shifted := new(big.Int).Lsh(v.ToBig(), 384)
	return uint256.MustFromBig(shifted.Div(shifted, fr.Modulus()))
}

// A half is a signed part of a scalar.
type half struct {
	low, high uint64
	negative  bool
}

// split returns k1 and k2. It takes away the nearest pair that stands for zero, which leaves about half
// of the two basic pairs at most: less than two thirds of 2^halfBits.
func split(scalar *fr.Element) (k1, k2 half) {
	k := uint256.Int(scalar.Bits())
	if k.BitLen() <= halfBits {
		return half{low: k[0], high: k[1]}, half{}
	}
	first, second := roundedProduct(&k, aOverOrder), roundedProduct(&k, bOverOrder)
	var t, u uint256.Int
	k.Sub(&k, t.Mul(t.Add(&first, &second), latticeA))
	k.Sub(&k, t.Mul(&second, latticeB))
	return toHalf(&k), toHalf(t.Sub(t.Mul(&first, latticeB), u.Mul(&second, latticeA)))
}

// roundedProduct returns the whole number nearest to x·y / 2^384.
func roundedProduct(x, y *uint256.Int) uint256.Int {
	var product [8]uint64
	for i := range x {
		p := (*[5]uint64)(product[i:])
		p[0], p[1], p[2], p[3], p[4] = row(x[i], &Field{y[0], y[1], y[2], y[3]}, p[0], p[1], p[2], p[3])
	}
	low, carry := bits.Add64(product[6], product[5]>>63, 0)
	return uint256.Int{low, product[7] + carry}
}

func toHalf(signed *uint256.Int) half {
	var size uint256.Int
	if size.Abs(signed).BitLen() > halfBits {
		panic("half of a scalar is too long")
	}
	return half{size[0], size[1], signed.Sign() < 0}
}

func (h half) isZero() bool { return h.low|h.high == 0 }

// window returns so many bits of h's size, from a place upwards.
func (h half) window(place, width int) int {
	word := h.low>>uint(place) | h.high<<uint(64-place)
	if place >= 64 {
		word = h.high >> uint(place-64)
	}
	return int(word & (1<<width - 1))
}
