package curve

import (
	"sync"

	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
)

const (
	// From this many points on, buckets beat interleaving.
	bucketMethodPoints = 12

	pointWidth = 5  // bits per digit, for points whose multiples are computed each time
	baseWidth  = 12 // and for the generator, whose multiples are kept
)

var (
	base = Point{
		constant("79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"),
		constant("483ada7726a3c4655da4fbfc0e1108a8fd17b448a68554199c47d08ffb10d4b8"),
	}
	baseMultiples = sync.OnceValue(func() []Point {
		sums := make([]Sum, 1<<(baseWidth-2))
		oddMultiples(sums, &base)
		points := make([]Point, len(sums))
		for i := range sums {
			points[i] = sums[i].point()
		}
		return points
	})
)

// WeightedSum returns ofBase·G + Σ scalars[i]·points[i].
func WeightedSum(ofBase *fr.Element, points []Point, scalars []fr.Element) Sum {
	if len(points) < bucketMethodPoints {
		return interleavedSum(ofBase, points, scalars)
	}
	return bucketSum(ofBase, points, scalars)
}

// digits are half a scalar in signed binary: odd digits below 2^(width-1) in size, at least width
// places apart.
type digits [halfBits + 1]int16

// A term is a scalar, and the odd multiples of the point that it multiplies.
type term struct {
	halves    [2]digits
	multiples [1 << (pointWidth - 2)]Sum
}

// interleavedSum is Straus's method: all terms share one run of doublings.
func interleavedSum(ofBase *fr.Element, points []Point, scalars []fr.Element) (sum Sum) {
	ofBaseHalves, baseMultiples := recode(ofBase, baseWidth), baseMultiples()
	var room [1]term // a single signature allocates nothing
	terms := room[:0]
	for i := range points {
		terms = append(terms, term{halves: recode(&scalars[i], pointWidth)})
		oddMultiples(terms[i].multiples[:], &points[i])
	}
	for place := halfBits; place >= 0; place-- {
		sum.double()
		for which := range 2 {
			if digit := ofBaseHalves[which][place]; digit != 0 {
				multiple := baseMultiples[max(digit, -digit)/2]
				orient(&multiple.x, &multiple.y, which == 1, digit < 0)
				sum.addPoint(&multiple)
			}
			for i := range terms {
				if digit := terms[i].halves[which][place]; digit != 0 {
					multiple := terms[i].multiples[max(digit, -digit)/2]
					orient(&multiple.x, &multiple.y, which == 1, digit < 0)
					sum.add(&multiple)
				}
			}
		}
	}
	return sum
}

func orient(x, y *Field, timesLambda, negative bool) {
	if timesLambda {
		mul(x, x, &beta)
	}
	if negative {
		negate(y)
	}
}

func recode(scalar *fr.Element, width int) (halves [2]digits) {
	k1, k2 := split(scalar)
	for which, h := range [...]half{k1, k2} {
		for place, carry := 0, 0; place <= halfBits; {
			digit := h.window(place, width) + carry
			if digit&1 == 0 {
				place++
				continue
			}
			carry = digit >> (width - 1)
			if digit -= carry << width; h.negative {
				digit = -digit
			}
			halves[which][place] = int16(digit)
			place += width
		}
	}
	return halves
}

// oddMultiples fills multiples with 1, 3, 5, ... times p.
func oddMultiples(multiples []Sum, p *Point) {
	var next Sum
	next.addPoint(p)
	twice := next
	twice.double()
	for i := range multiples {
		if i > 0 {
			next.add(&twice)
		}
		multiples[i] = next
	}
}
