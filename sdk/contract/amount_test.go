package contract

import (
	"errors"
	"math"
	"math/big"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

var (
	limbs   = rapid.OneOf(rapid.Uint64(), rapid.SampledFrom([]uint64{0, 0, 1, 1 << 63, math.MaxUint64}))
	amounts = rapid.Custom(func(t *rapid.T) Amount { return Amount{limbs.Draw(t, "high"), limbs.Draw(t, "low")} })
)

func (a Amount) big() *big.Int {
	n := new(big.Int).SetUint64(a.high)
	return n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(a.low))
}

func TestArithmeticAgreesWithBigInt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			checkArithmetic(t, amounts.Draw(t, "a"), amounts.Draw(t, "b"), amounts.Draw(t, "c"))
		}
	})
}

func checkArithmetic(t *rapid.T, a, b, c Amount) {
	// expect takes a nil want for a division by zero.
	expect := func(operation string, want *big.Int) func(Amount, error) {
		return func(got Amount, err error) {
			switch {
			case want == nil && errors.Is(err, ErrDivideByZero):
			case want != nil && (want.Sign() < 0 || want.BitLen() > 128) && errors.Is(err, ErrOverflow):
			case want != nil && err == nil && got.big().Cmp(want) == 0:
			default:
				t.Fatalf("%s of %s, %s, %s: got %s, %v; want %s", operation, a, b, c, got, err, want)
			}
		}
	}
	over := func(n *big.Int) *big.Int {
		if c.IsZero() {
			return nil
		}
		return new(big.Int).Div(n, c.big())
	}
	product := new(big.Int).Mul(a.big(), b.big())
	raised := new(big.Int).Add(product, c.big())
	expect("Add", new(big.Int).Add(a.big(), b.big()))(a.Add(b))
	expect("Sub", new(big.Int).Sub(a.big(), b.big()))(a.Sub(b))
	expect("Mul", product)(a.Mul(b))
	expect("Div", over(a.big()))(a.Div(c))
	expect("MulDiv", over(product))(a.MulDiv(b, c))
	expect("MulDivUp", over(raised.Sub(raised, big.NewInt(1))))(a.MulDivUp(b, c))
	expect("ParseAmount", product)(ParseAmount(product.String()))
	low, fits := a.Uint64()
	if a.String() != a.big().String() || a.Compare(b) != a.big().Cmp(b.big()) || fits != a.big().IsUint64() || low != a.low {
		t.Fatalf("String, Compare or Uint64 of %s and %s", a.big(), b.big())
	}
}

func TestParseAmountTakesDigitsOnly(t *testing.T) {
	for _, text := range []string{"", "-1", "+1", " 1", "1 ", "1.0", "1e3", "1_000", "0x10", "١", strings.Repeat("1", 25) + "x"} {
		if _, err := ParseAmount(text); err == nil || !strings.Contains(err.Error(), "not an amount") {
			t.Errorf("%q: %v", text, err)
		}
	}
	if _, err := ParseAmount("340282366920938463463374607431768211456"); !errors.Is(err, ErrOverflow) {
		t.Errorf("2^128: %v", err)
	}
	if got, err := ParseAmount(strings.Repeat("0", 50) + "7"); got != NewAmount(7) || err != nil {
		t.Errorf("leading zeros: %s, %v", got, err)
	}
}

func TestTimestampsDoNotWrap(t *testing.T) {
	const last = Timestamp(math.MaxUint64)
	if Timestamp(5).Add(-6) != 0 || Timestamp(5).Add(-2) != 3 || (last-1).Add(time.Hour) != last {
		t.Error("Add wrapped")
	}
	if got := last.Time().Format(time.RFC3339Nano); got != "2554-07-21T23:34:33.709551615Z" {
		t.Errorf("the last time is %s", got)
	}
}
