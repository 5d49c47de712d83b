package secp

import (
	"math/big"
	"sync"

	"github.com/consensys/gnark-crypto/ecc"
	"github.com/consensys/gnark-crypto/ecc/secp256k1"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fp"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
)

const (
	// From this many points on, the library's bucket method beats interleaving.
	bucketMethodPoints = 80

	pointWindow = 5  // bits per digit, for points whose multiples are computed each time
	baseWindow  = 11 // and for the generator, whose multiples are kept

	halfScalarBits = 128
	maxDigits      = halfScalarBits + 16 // a half may be slightly longer, and its last digit may carry
)

// The curve has a cheap way to multiply by lambda: lambda·(x, y) = (beta·x, y). Any scalar splits
// into k1 + k2·lambda with halves of about 128 bits, which halves the doublings.
var (
	beta    = *new(fp.Element).SetBigInt(number("7ae96a2b657c07106e64479eac3434e99cf0497512f58995c1396c28719501ee"))
	lattice = func() (l ecc.Lattice) {
		ecc.PrecomputeLattice(fr.Modulus(), number("5363ad4cc05c30e0a5261c028812645a122e22ea20816678df02967c1b23bd72"), &l)
		return l
	}()
	baseMultiples = sync.OnceValue(func() []secp256k1.G1Affine {
		_, base := secp256k1.Generators()
		return oddMultiples([]secp256k1.G1Affine{base}, baseWindow)
	})
)

func number(hex string) *big.Int {
	n, _ := new(big.Int).SetString(hex, 16)
	return n
}

// weightedSum returns ofBase·G + Σ scalars[i]·points[i]. No point may be the one at infinity.
func weightedSum(ofBase *fr.Element, points []secp256k1.G1Affine, scalars []fr.Element) secp256k1.G1Jac {
	if len(points) < bucketMethodPoints {
		return interleavedSum(ofBase, points, scalars)
	}
	_, base := secp256k1.Generators()
	var sum secp256k1.G1Jac
	if _, err := sum.MultiExp(append(points, base), append(scalars, *ofBase), ecc.MultiExpConfig{NbTasks: 1}); err != nil {
		panic(err) // only for slices of different lengths
	}
	return sum
}

// A term is half a scalar in signed digits, most of them zero, and the point that it multiplies.
type term struct {
	digits      [maxDigits]int16
	multiples   []secp256k1.G1Affine // 1, 3, 5, ... times the point
	timesLambda bool
}

// interleavedSum is Straus's method: all terms share one run of doublings.
func interleavedSum(ofBase *fr.Element, points []secp256k1.G1Affine, scalars []fr.Element) secp256k1.G1Jac {
	const each = 1 << (pointWindow - 2)
	multiples := oddMultiples(points, pointWindow)
	terms := appendTerms(make([]term, 0, 2*len(points)+2), ofBase, baseMultiples(), baseWindow)
	for i := range points {
		terms = appendTerms(terms, &scalars[i], multiples[i*each:][:each], pointWindow)
	}
	var sum secp256k1.G1Jac
	for bit := maxDigits - 1; bit >= 0; bit-- {
		if !sum.Z.IsZero() {
			sum.DoubleAssign()
		}
		for i := range terms {
			digit := terms[i].digits[bit]
			if digit == 0 {
				continue
			}
			point := terms[i].multiples[max(digit, -digit)/2]
			if digit < 0 {
				point.Y.Neg(&point.Y)
			}
			if terms[i].timesLambda {
				point.X.Mul(&point.X, &beta)
			}
			sum.AddMixed(&point)
		}
	}
	return sum
}

func appendTerms(terms []term, scalar *fr.Element, multiples []secp256k1.G1Affine, window int) []term {
	whole := scalar.BigInt(new(big.Int))
	if whole.BitLen() <= halfScalarBits {
		return append(terms, term{digits: signedDigits(whole, window), multiples: multiples})
	}
	halves := ecc.SplitScalar(whole, &lattice)
	return append(terms,
		term{digits: signedDigits(&halves[0], window), multiples: multiples},
		term{digits: signedDigits(&halves[1], window), multiples: multiples, timesLambda: true})
}

// signedDigits returns k's non-adjacent form: odd digits below 2^(window-1) in size, at least
// window places apart.
func signedDigits(k *big.Int, window int) (digits [maxDigits]int16) {
	var bigEndian [fr.Bytes]byte
	k.FillBytes(bigEndian[:])
	carry := 0
	for bit, length := 0, k.BitLen(); bit < length || carry != 0; {
		last := len(bigEndian) - 1 - bit/8
		ahead := (int(bigEndian[last]) | int(bigEndian[last-1])<<8 | int(bigEndian[last-2])<<16) >> (bit % 8)
		if ahead&1 == carry {
			bit++
			continue
		}
		digit := ahead&(1<<window-1) + carry
		carry = digit >> (window - 1)
		digits[bit] = int16((digit - carry<<window) * k.Sign())
		bit += window
	}
	return digits
}

// oddMultiples returns, for each point in turn, its odd multiples below 2^(window-1).
func oddMultiples(points []secp256k1.G1Affine, window int) []secp256k1.G1Affine {
	each := 1 << (window - 2)
	multiples := make([]secp256k1.G1Affine, len(points)*each)
	zs := make([]fp.Element, len(multiples))
	for i := range points {
		var next, twice secp256k1.G1Jac
		next.FromAffine(&points[i])
		twice.DoubleMixed(&points[i])
		for j := range each {
			if j > 0 {
				next.AddAssign(&twice)
			}
			multiples[i*each+j], zs[i*each+j] = secp256k1.G1Affine{X: next.X, Y: next.Y}, next.Z
		}
	}
	for i, inverse := range fp.BatchInvert(zs) {
		var power fp.Element
		multiples[i].X.Mul(&multiples[i].X, power.Square(&inverse))
		multiples[i].Y.Mul(&multiples[i].Y, power.Mul(&power, &inverse))
	}
	return multiples
}
