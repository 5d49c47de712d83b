package contract

import (
	"errors"
	"math"
	"strconv"
	"time"

	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

// An Address names an account or a contract. One that arrives in a message has
// been validated, and each has a single spelling, so == compares them.
type Address string

// ParseAddress validates text that did not arrive as an [Address].
func (v *View) ParseAddress(text string) (Address, error) {
	if err := v.validateAddress(text); err != nil {
		return "", err
	}
	return Address(text), nil
}

func (v *View) validateAddress(text string) error {
	const longest = 256 // the host aborts the call on anything longer
	if text == "" || len(text) > longest {
		return errors.New("invalid address " + typedjson.Quote(text))
	}
	return v.host.ValidateAddress(text)
}

// A Coin is an amount of one of the chain's own currencies.
type Coin struct {
	Denom  string `json:"denom"`
	Amount Amount `json:"amount"`
}

// NewCoin returns amount of denom.
func NewCoin(amount uint64, denom string) Coin { return Coin{denom, NewAmount(amount)} }

// String returns the coin as in "5ustake".
func (c Coin) String() string { return c.Amount.String() + c.Denom }

// A Timestamp counts nanoseconds since 1970. In JSON it is a decimal string.
type Timestamp uint64

// Add returns t moved by d. It stops at the first and last Timestamp, and does not wrap.
func (t Timestamp) Add(d time.Duration) Timestamp {
	switch moved := t + Timestamp(d); {
	case d > 0 && moved < t:
		return math.MaxUint64
	case d < 0 && moved > t:
		return 0
	default:
		return moved
	}
}

// Time returns t in UTC.
func (t Timestamp) Time() time.Time { return time.Unix(int64(t/1e9), int64(t%1e9)).UTC() }

// MarshalText returns t in decimal.
func (t Timestamp) MarshalText() ([]byte, error) { return strconv.AppendUint(nil, uint64(t), 10), nil }

// UnmarshalText reads t in decimal.
func (t *Timestamp) UnmarshalText(text []byte) error {
	nanoseconds, err := strconv.ParseUint(string(text), 10, 64)
	if err != nil {
		return errors.New(typedjson.Quote(string(text)) + " is not a time in nanoseconds since 1970")
	}
	*t = Timestamp(nanoseconds)
	return nil
}
