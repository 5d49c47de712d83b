package contract

import (
	"cmp"
	"errors"
	"math/bits"

	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

// The errors of arithmetic, for errors.Is.
var (
	ErrOverflow     = errors.New("overflow") // above 2^128-1 or below zero
	ErrDivideByZero = errors.New("division by zero")
)

// An Amount is a whole number from 0 to 2^128-1, CosmWasm's Uint128. Its
// arithmetic never wraps. The zero value is 0, == compares amounts, and in JSON
// one is a decimal string.
type Amount struct{ high, low uint64 }

// NewAmount returns n as an Amount.
func NewAmount(n uint64) Amount { return Amount{low: n} }

// ParseAmount reads decimal digits.
func ParseAmount(text string) (Amount, error) {
	var a Amount
	err := a.UnmarshalText([]byte(text))
	return a, err
}

// IsZero reports whether a is 0.
func (a Amount) IsZero() bool { return a == Amount{} }

// Less reports whether a is below b.
func (a Amount) Less(b Amount) bool { return a.Compare(b) < 0 }

// Compare returns -1, 0 or 1 as a is below, equal to or above b.
func (a Amount) Compare(b Amount) int {
	if a.high != b.high {
		return cmp.Compare(a.high, b.high)
	}
	return cmp.Compare(a.low, b.low)
}

// Uint64 returns a, and whether it fits.
func (a Amount) Uint64() (uint64, bool) { return a.low, a.high == 0 }

// Add returns a+b.
func (a Amount) Add(b Amount) (Amount, error) {
	low, carry := bits.Add64(a.low, b.low, 0)
	high, carry := bits.Add64(a.high, b.high, carry)
	if carry != 0 {
		return Amount{}, wrap(a.String()+" + "+b.String(), ErrOverflow)
	}
	return Amount{high, low}, nil
}

// Sub returns a-b.
func (a Amount) Sub(b Amount) (Amount, error) {
	if a.Less(b) {
		return Amount{}, wrap(a.String()+" - "+b.String(), ErrOverflow)
	}
	return a.wrappingSub(b), nil
}

// Mul returns a*b.
func (a Amount) Mul(b Amount) (Amount, error) {
	upper, lower := a.wideMul(b)
	if !upper.IsZero() {
		return Amount{}, wrap(a.String()+" * "+b.String(), ErrOverflow)
	}
	return lower, nil
}

// Div returns a/b, rounded down.
func (a Amount) Div(b Amount) (Amount, error) { return a.MulDiv(NewAmount(1), b) }

// MulDiv returns a*b/c, rounded down. Only the result has to fit, not a*b.
func (a Amount) MulDiv(b, c Amount) (Amount, error) {
	quotient, _, err := a.mulDiv(b, c)
	return quotient, err
}

// MulDivUp is [Amount.MulDiv] rounded up.
func (a Amount) MulDivUp(b, c Amount) (Amount, error) {
	quotient, remainder, err := a.mulDiv(b, c)
	if err != nil || remainder.IsZero() {
		return quotient, err
	}
	return quotient.Add(NewAmount(1))
}

func (a Amount) mulDiv(b, c Amount) (quotient, remainder Amount, err error) {
	upper, lower := a.wideMul(b)
	switch {
	case c.IsZero():
		err = ErrDivideByZero
	case !upper.Less(c):
		err = ErrOverflow
	default:
		quotient, remainder = wideDiv(upper, lower, c)
		return quotient, remainder, nil
	}
	return Amount{}, Amount{}, wrap(a.String()+" * "+b.String()+" / "+c.String(), err)
}

func (a Amount) wrappingSub(b Amount) Amount {
	low, borrow := bits.Sub64(a.low, b.low, 0)
	return Amount{a.high - b.high - borrow, low}
}

// wideMul returns the two halves of the 256-bit product.
func (a Amount) wideMul(b Amount) (upper, lower Amount) {
	lower.high, lower.low = bits.Mul64(a.low, b.low)
	upper.high, upper.low = bits.Mul64(a.high, b.high)
	for _, cross := range [2][2]uint64{{a.high, b.low}, {a.low, b.high}} {
		high, low := bits.Mul64(cross[0], cross[1])
		var carry uint64
		lower.high, carry = bits.Add64(lower.high, low, 0)
		upper.low, carry = bits.Add64(upper.low, high, carry)
		upper.high += carry
	}
	return upper, lower
}

// wideDiv divides a 256-bit number by a divisor that is above its upper half.
func wideDiv(upper, lower, divisor Amount) (quotient, remainder Amount) {
	if divisor.high == 0 {
		quotient.high, remainder.low = bits.Div64(upper.low, lower.high, divisor.low)
		quotient.low, remainder.low = bits.Div64(remainder.low, lower.low, divisor.low)
		return quotient, remainder
	}
	// Long division by bits: the quotient shifts in as the lower half shifts out.
	quotient, remainder = lower, upper
	for range 128 {
		spilled := remainder.high>>63 == 1
		remainder = Amount{remainder.high<<1 | remainder.low>>63, remainder.low<<1 | quotient.high>>63}
		quotient = Amount{quotient.high<<1 | quotient.low>>63, quotient.low << 1}
		if spilled || !remainder.Less(divisor) {
			remainder = remainder.wrappingSub(divisor)
			quotient.low |= 1
		}
	}
	return quotient, remainder
}

// String returns a in decimal.
func (a Amount) String() string { return string(a.digits(new([maxDigits]byte))) }

// MarshalText returns a in decimal.
func (a Amount) MarshalText() ([]byte, error) { return a.digits(new([maxDigits]byte)), nil }

const maxDigits = 39

func (a Amount) digits(room *[maxDigits]byte) []byte {
	for at := maxDigits - 1; ; at-- {
		var digit uint64
		if a.high == 0 {
			a.low, digit = a.low/10, a.low%10
		} else {
			a.low, digit = bits.Div64(a.high%10, a.low, 10)
			a.high /= 10
		}
		if room[at] = '0' + byte(digit); a.IsZero() {
			return room[at:]
		}
	}
}

// UnmarshalText reads decimal digits.
func (a *Amount) UnmarshalText(text []byte) error {
	const digitsInUint64 = 19
	var n Amount
	valid := len(text) > 0
	for i := 0; valid && i < len(text); i++ {
		digit := uint64(text[i] - '0')
		if valid = digit <= 9; !valid || i < digitsInUint64 {
			n.low = n.low*10 + digit
			continue
		}
		tens, err := n.Mul(NewAmount(10))
		if err == nil {
			n, err = tens.Add(NewAmount(digit))
		}
		if err != nil {
			return wrap(typedjson.Quote(string(text))+" is above 2^128-1", ErrOverflow)
		}
	}
	if !valid {
		return errors.New(typedjson.Quote(string(text)) + " is not an amount: use decimal digits only")
	}
	*a = n
	return nil
}
