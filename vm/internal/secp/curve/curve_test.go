package curve

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/consensys/gnark-crypto/ecc"
	"github.com/consensys/gnark-crypto/ecc/secp256k1"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fp"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
)

var (
	prime     = fp.Modulus()
	lambda, _ = new(big.Int).SetString("5363ad4cc05c30e0a5261c028812645a122e22ea20816678df02967c1b23bd72", 16)
)

func toBig(x Field) *big.Int {
	b := x.bytes()
	return new(big.Int).SetBytes(b[:])
}

func toField(v *big.Int) (x Field) {
	x, _ = ParseField([32]byte(new(big.Int).Mod(v, prime).FillBytes(make([]byte, 32))))
	return x
}

// awkward draws words that make carries run far, which uniform ones never do.
func awkward(random *rand.Rand) Field {
	word := func() uint64 {
		edges := []uint64{0, 0, math.MaxUint64, math.MaxUint64, 1 << 63, 1 << 32, fold, 1<<64 - fold, random.Uint64()}
		return edges[random.IntN(len(edges))] + []uint64{0, 0, 0, 1, math.MaxUint64}[random.IntN(5)]
	}
	return settle(Field{word(), word(), word(), word()}, 0)
}

func checkField(t *testing.T, x, y Field) {
	a, b := toBig(x), toBig(y)
	check := func(name string, operation func(z, x, y *Field), want *big.Int) {
		got := x // the result may overwrite an operand
		if operation(&got, &got, &y); toBig(got).Cmp(want.Mod(want, prime)) != 0 {
			t.Fatalf("%s of %x and %x gives %x, not %x", name, a, b, toBig(got), want)
		}
	}
	check("add", add, new(big.Int).Add(a, b))
	check("sub", sub, new(big.Int).Sub(a, b))
	check("mul", mul, new(big.Int).Mul(a, b))
	check("mulPortable", mulPortable, new(big.Int).Mul(a, b))
	check("square", func(z, x, _ *Field) { square(z, x) }, new(big.Int).Mul(a, a))
	check("halve", func(z, x, _ *Field) { halve(z, x) }, new(big.Int).Mul(a, new(big.Int).Rsh(new(big.Int).Add(prime, big.NewInt(1)), 1)))
}

func TestFieldMatchesBigIntegers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 30_000 {
		checkField(t, awkward(random), awkward(random))
	}
}

// The last steps of a reduction matter only when the result is next to zero or the prime.
func TestProductsAtTheEdges(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for i := range 3000 {
		product := toBig(awkward(random))
		if i%2 == 0 {
			product.SetUint64(random.Uint64()>>random.IntN(64)).Lsh(product, uint(random.IntN(4)))
		}
		x := Field{random.Uint64(), random.Uint64(), random.Uint64(), random.Uint64() >> 1}
		checkField(t, x, toField(new(big.Int).Mul(product, new(big.Int).ModInverse(toBig(x), prime))))
		root, ok := sqrt(toField(product))
		if ok != (big.Jacobi(product, prime) >= 0) || ok && toField(new(big.Int).Mul(toBig(root), toBig(root))) != toField(product) {
			t.Fatalf("the root of %x is given as %x, %v", product, toBig(root), ok)
		}
		checkField(t, root, x)
	}
}

func FuzzField(f *testing.F) {
	f.Add(uint64(1), uint64(2), uint64(3), uint64(4), ^uint64(fold), ^uint64(0), ^uint64(0), ^uint64(0))
	f.Fuzz(func(t *testing.T, a, b, c, d, e, f, g, h uint64) {
		checkField(t, settle(Field{a, b, c, d}, 0), settle(Field{e, f, g, h}, 0))
	})
}

func TestOnlyNumbersBelowThePrimeParse(t *testing.T) {
	for offset, want := range map[int64]bool{-1: true, 0: false, 1: false, fold - 1: false} {
		number := new(big.Int).Add(prime, big.NewInt(offset))
		if _, ok := ParseField([32]byte(number.Bytes())); ok != want {
			t.Errorf("the prime plus %d: %v", offset, ok)
		}
	}
}

func drawScalar(random *rand.Rand) (scalar fr.Element) {
	v := toBig(Field{random.Uint64(), random.Uint64(), random.Uint64(), random.Uint64()})
	switch random.IntN(5) {
	case 0:
		v = toBig(awkward(random))
	case 1:
		v.Rsh(toBig(awkward(random)), 128)
	case 2:
		v.Rsh(v, uint(random.IntN(257))).Neg(v)
	case 3:
		v.Rsh(toBig(awkward(random)), 129).Mul(v, lambda)
	}
	return *scalar.SetBigInt(v)
}

func TestHalvesMakeUpTheScalar(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	value := func(h half) *big.Int {
		v := toBig(Field{w0: h.low, w1: h.high})
		if h.negative {
			v.Neg(v)
		}
		return v
	}
	for range 20_000 {
		scalar := drawScalar(random)
		k1, k2 := split(&scalar)
		whole := new(big.Int).Mul(value(k2), lambda)
		if !new(fr.Element).SetBigInt(whole.Add(whole, value(k1))).Equal(&scalar) {
			t.Fatalf("%v splits into %v and %v", &scalar, k1, k2)
		}
	}
}

// With few different points and scalars, sums keep meeting equal points, opposite ones and infinity.
func TestSumsMatchTheLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	_, theirBase := secp256k1.Generators()
	ours := func(p *secp256k1.G1Affine) Point {
		return Point{toField(p.X.BigInt(new(big.Int))), toField(p.Y.BigInt(new(big.Int)))}
	}
	var stock []secp256k1.G1Affine
	for i := range 100 {
		scalar := drawScalar(random)
		if i < 3 {
			scalar.SetBigInt([]*big.Int{big.NewInt(1), big.NewInt(2), lambda}[i])
		}
		var p, opposite secp256k1.G1Affine
		p.ScalarMultiplication(&theirBase, scalar.BigInt(new(big.Int)))
		stock = append(stock, p, *opposite.Neg(&p))
	}
	for _, count := range []int{0, 1, 1, 1, 1, 2, 3, 7, 20, 60, 300, 2500} {
		for _, variety := range []int{1, 2, 6, len(stock)} {
			theirs, points, scalars := []secp256k1.G1Affine{theirBase}, []Point{}, []fr.Element{drawScalar(random)}
			for i := range count {
				theirs, scalars = append(theirs, stock[random.IntN(variety)]), append(scalars, drawScalar(random))
				if points = append(points, ours(&theirs[i+1])); random.IntN(2) == 0 {
					scalars[i+1] = scalars[random.IntN(i+1)]
				}
			}
			var want secp256k1.G1Affine
			if _, err := want.MultiExp(theirs, scalars, ecc.MultiExpConfig{NbTasks: 1}); err != nil {
				t.Fatal(err)
			}
			sums := []Sum{bucketSum(&scalars[0], points, scalars[1:])}
			if count < 100 {
				sums = append(sums, interleavedSum(&scalars[0], points, scalars[1:]))
			}
			for method, got := range sums {
				if got.point() != ours(&want) || !got.Equals(ours(&want)) || got.Equals(ours(&want).Negated()) != want.IsInfinity() {
					t.Fatalf("method %d differs for %d points of %d kinds", method, count, variety)
				}
			}
		}
	}
}

func TestEveryWidthCutsExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for width := 2; width <= maxWidth; width++ {
		for range 300 {
			words := awkward(random)
			b := buckets{halves: []half{{low: words.w0, high: words.w1}}}
			b.cut(width)
			whole := new(big.Int)
			for window, digit := range b.digits {
				if max(digit, -digit) > 1<<(width-1) {
					t.Fatalf("digit %d at width %d", digit, width)
				}
				whole.Add(whole, new(big.Int).Lsh(big.NewInt(int64(digit)), uint(window*width)))
			}
			if whole.Cmp(toBig(Field{w0: words.w0, w1: words.w1})) != 0 {
				t.Fatalf("width %d cuts %v into %v", width, b.halves, b.digits)
			}
		}
	}
}
