package curve

import (
	"slices"
	"sync"

	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
)

const (
	maxWidth = 12

	// Windows are sorted together up to this many points: enough to share inversions, and few enough
	// for the processor's cache.
	pointsTogether = 4096
	// Fewer additions than this do not pay for the inversion that they share.
	minAdditions = 96
)

// buckets is Pippenger's method. It cuts the scalars into windows of a few bits, and within a window
// adds up all points with the same digit before it multiplies by that digit. Those additions do not
// depend on each other, so they can share one inversion and need no z.
type buckets struct {
	points []Point
	halves []half
	digits []int16 // window by window

	sorted    []Point
	runs      []run // for each window in hand, and each size of digit from 1 up
	additions []addition
}

// run is a bucket's place in sorted.
type run struct{ start, count int32 }

// addition is sorted[to] += sorted[from], along a line whose slope is rise/run.
type addition struct {
	to, from  int32
	rise, run Field
	before    Field // the product of all earlier runs
}

var spareBuckets = sync.Pool{New: func() any { return new(buckets) }}

func bucketSum(ofBase *fr.Element, points []Point, scalars []fr.Element) (sum Sum) {
	b := spareBuckets.Get().(*buckets)
	defer spareBuckets.Put(b)
	b.points, b.halves = b.points[:0], b.halves[:0]
	b.include(base, ofBase)
	for i := range points {
		b.include(points[i], &scalars[i])
	}
	count := len(b.points)
	width := bestWidth(count)
	b.cut(width)
	sizes, together := 1<<(width-1), max(1, pointsTogether/max(1, count))
	for end := windowsOf(width); end > 0; end -= together {
		start := max(0, end-together)
		b.sort(start, end, sizes)
		for b.addPairs() {
		}
		for window := end - start - 1; window >= 0; window-- {
			for range width {
				sum.double()
			}
			b.weigh(&sum, b.runs[window*sizes:][:sizes])
		}
	}
	return sum
}

// windowsOf leaves room for the carry out of a half's top bit.
func windowsOf(width int) int { return halfBits/width + 1 }

// bestWidth counts multiplications: 6 to add a point into a bucket, and 21 more to weigh a bucket.
func bestWidth(points int) int {
	cost := func(width int) int { return windowsOf(width) * (6*points + 21<<(width-1)) }
	best := 2
	for width := best + 1; width <= maxWidth; width++ {
		if cost(width) < cost(best) {
			best = width
		}
	}
	return best
}

func (b *buckets) include(p Point, scalar *fr.Element) {
	k1, k2 := split(scalar)
	for which, h := range [...]half{k1, k2} {
		if !h.isZero() {
			oriented := p
			orient(&oriented.x, &oriented.y, which == 1, h.negative)
			b.points, b.halves = append(b.points, oriented), append(b.halves, h)
		}
	}
}

// cut gives each half digits of at most 2^(width-1) in size.
func (b *buckets) cut(width int) {
	count, windows := len(b.halves), windowsOf(width)
	b.digits = resized(b.digits, count*windows)
	for i, h := range b.halves {
		carry := 0
		for window := range windows {
			digit := h.window(window*width, width) + carry
			carry = (digit + 1<<(width-1) - 1) >> width
			b.digits[window*count+i] = int16(digit - carry<<width)
		}
	}
}

// sort puts the points of some windows into their buckets.
func (b *buckets) sort(start, end, sizes int) {
	count := len(b.points)
	b.runs = resized(b.runs, (end-start)*sizes)
	clear(b.runs)
	eachDigit := func(visit func(point int, digit int16, bucket *run)) {
		for window := start; window < end; window++ {
			runs := b.runs[(window-start)*sizes:]
			for point, digit := range b.digits[window*count:][:count] {
				if digit != 0 {
					visit(point, digit, &runs[max(digit, -digit)-1])
				}
			}
		}
	}
	eachDigit(func(_ int, _ int16, bucket *run) { bucket.count++ })
	var total int32
	for i, bucket := range b.runs {
		b.runs[i] = run{start: total}
		total += bucket.count
	}
	b.sorted = resized(b.sorted, int(total))
	eachDigit(func(point int, digit int16, bucket *run) {
		placed := &b.sorted[bucket.start+bucket.count]
		bucket.count++
		if *placed = b.points[point]; digit < 0 {
			negate(&placed.y)
		}
	})
}

// addPairs halves the points in every bucket, unless too few are left for that to pay.
func (b *buckets) addPairs() bool {
	pairs := 0
	for _, bucket := range b.runs {
		pairs += int(bucket.count / 2)
	}
	if pairs < minAdditions {
		return false
	}
	b.additions = resized(b.additions, pairs)
	planned, product := 0, one
	for i, bucket := range b.runs {
		for to, from := bucket.start, bucket.start+bucket.count-1; to < from; to, from = to+1, from-1 {
			if a := &b.additions[planned]; a.plan(&b.sorted[to], &b.sorted[from]) {
				a.to, a.from, a.before = to, from, product
				mul(&product, &product, &a.run)
				planned++
			}
		}
		b.runs[i].count -= bucket.count / 2
	}
	var inverse, slope, x Field
	invert(&inverse, &product)
	for i := planned - 1; i >= 0; i-- {
		a := &b.additions[i]
		p, q := &b.sorted[a.to], &b.sorted[a.from]
		mul(&slope, &a.rise, &a.before)
		mul(&slope, &slope, &inverse)
		mul(&inverse, &inverse, &a.run)
		square(&x, &slope)
		sub(&x, &x, &p.x)
		sub(&p.x, &x, &q.x)
		sub(&x, &q.x, &p.x)
		mul(&x, &x, &slope)
		sub(&p.y, &x, &q.y)
	}
	return true
}

// plan finds the line through p and q. If the sum needs none, it sets p to the sum and returns false.
func (a *addition) plan(p, q *Point) bool {
	switch {
	case q.isInfinity():
	case p.isInfinity():
		*p = *q
	case p.x.w0 != q.x.w0 || p.x != q.x:
		sub(&a.rise, &q.y, &p.y)
		sub(&a.run, &q.x, &p.x)
		return true
	case p.y == q.y:
		square(&a.run, &p.x)
		halve(&a.rise, &a.run)
		add(&a.rise, &a.rise, &a.run)
		a.run = p.y
		return true
	default:
		*p = Point{}
	}
	return false
}

// weigh adds the points of a window's first bucket to sum once, those of the second twice, and so on.
func (b *buckets) weigh(sum *Sum, window []run) {
	var above Sum
	for _, bucket := range slices.Backward(window) {
		for i := range bucket.count {
			above.addPoint(&b.sorted[bucket.start+i])
		}
		sum.add(&above)
	}
}

func resized[T any](s []T, length int) []T { return slices.Grow(s[:0], length)[:length] }
