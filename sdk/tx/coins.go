package tx

import (
	"fmt"
	"slices"
	"strings"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/sdk/internal/bech32"
)

const (
	minDenomLength  = 3
	maxDenomLength  = 128
	maxAmountDigits = 78
	priceDecimals   = 18
)

// priceUnit is a gas price of 1.
var priceUnit = uint256.NewInt(1e18)

// Coin is an amount of one denomination, of up to 256 bits.
type Coin struct {
	Denom  string
	Amount uint256.Int
}

// NewCoin returns a coin with a small amount.
func NewCoin(amount uint64, denom string) Coin { return Coin{denom, uint256.Int{amount}} }

// String returns the usual spelling, such as "5ustake".
func (c Coin) String() string { return c.Amount.Dec() + c.Denom }

// Coins is a list of coins. A denomination must not appear twice.
type Coins []Coin

// String returns the spelling that ParseCoins reads, such as "7uatom,5ustake".
func (cs Coins) String() string {
	parts := make([]string, len(cs))
	for i, c := range cs {
		parts[i] = c.String()
	}
	return strings.Join(parts, ",")
}

// ParseCoins reads a list such as "5ustake, 7uatom". It sorts the coins and leaves out zero amounts.
func ParseCoins(text string) (Coins, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	var coins Coins
	for part := range strings.SplitSeq(text, ",") {
		coin, err := parseCoin(part)
		if err != nil {
			return nil, fmt.Errorf("invalid coins %s: %w", bech32.Quote(text), err)
		}
		coins = append(coins, coin)
	}
	slices.SortFunc(coins, func(a, b Coin) int { return strings.Compare(a.Denom, b.Denom) })
	for i := 1; i < len(coins); i++ {
		if coins[i].Denom == coins[i-1].Denom {
			return nil, fmt.Errorf("invalid coins %s: %s appears twice", bech32.Quote(text), coins[i].Denom)
		}
	}
	return slices.DeleteFunc(coins, func(c Coin) bool { return c.Amount.IsZero() }), nil
}

func parseCoin(text string) (Coin, error) {
	number, denom, err := splitCoin(text)
	if err != nil {
		return Coin{}, err
	}
	amount, err := ParseAmount(trimZeros(number))
	return Coin{denom, amount}, err
}

// splitCoin cuts text where its denomination starts.
func splitCoin(text string) (number, denom string, err error) {
	text = strings.TrimSpace(text)
	start := strings.IndexFunc(text, func(r rune) bool { return r < 0x80 && isLetter(byte(r)) })
	switch {
	case start < 0:
		return "", "", fmt.Errorf("%s has no denomination; write it like 1000ustake, without separators", bech32.Quote(text))
	case start == 0:
		return "", "", fmt.Errorf("%s has no amount; write it like 1000ustake", bech32.Quote(text))
	}
	number, denom = strings.TrimSpace(text[:start]), text[start:]
	// "1e6ustake" would otherwise be one coin of "e6ustake".
	if len(denom) > 1 && denom[0]|0x20 == 'e' && isDigit(denom[1]) {
		return "", "", fmt.Errorf("%s looks like an exponent; write out the digits", bech32.Quote(text))
	}
	return number, denom, CheckDenom(denom)
}

func trimZeros(number string) string {
	for len(number) > 1 && number[0] == '0' && isDigit(number[1]) {
		number = number[1:]
	}
	return number
}

// ParseAmount reads an amount as it stands in a transaction: decimal digits without a sign or leading zeros.
func ParseAmount(text string) (uint256.Int, error) {
	var amount uint256.Int
	var fault string
	switch {
	case text == "":
		fault = "is empty"
	case text[0] == '-':
		fault = "is negative"
	case !allDigits(text):
		fault = "must be a whole number, in digits only"
	case text[0] == '0' && len(text) > 1:
		fault = "has a leading zero"
	case len(text) > maxAmountDigits || amount.SetFromDecimal(text) != nil:
		fault = "does not fit in 256 bits"
	default:
		return amount, nil
	}
	return uint256.Int{}, fmt.Errorf("amount %s %s", bech32.Quote(text), fault)
}

// CheckDenom applies the Cosmos rule: a letter, then 2 to 127 letters, digits or any of "/:._-".
func CheckDenom(denom string) error {
	ok := len(denom) >= minDenomLength && len(denom) <= maxDenomLength && isLetter(denom[0])
	for i := 1; ok && i < len(denom); i++ {
		ok = isLetter(denom[i]) || isDigit(denom[i]) || strings.IndexByte("/:._-", denom[i]) >= 0
	}
	if !ok {
		return fmt.Errorf("invalid denom %s: it must be a letter followed by 2 to 127 letters, digits or any of /:._-", bech32.Quote(denom))
	}
	return nil
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }

func allDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(text[i]) {
			return false
		}
	}
	return true
}

// GasPrice is what one unit of gas costs. The zero value is free.
type GasPrice struct {
	denom  string
	scaled uint256.Int // times priceUnit, and below 2^192 so that no fee overflows
}

// ParseGasPrice reads a price such as "0.025ustake", with up to 18 decimals.
func ParseGasPrice(text string) (GasPrice, error) {
	number, denom, err := splitCoin(text)
	if err != nil {
		return GasPrice{}, fmt.Errorf("invalid gas price: %w", err)
	}
	whole, fraction, _ := strings.Cut(number, ".")
	if whole+fraction == "" || !allDigits(whole+fraction) || len(fraction) > priceDecimals {
		return GasPrice{}, fmt.Errorf("invalid gas price %s: write it like 0.025ustake, with up to %d decimals", bech32.Quote(text), priceDecimals)
	}
	scaled, err := ParseAmount(trimZeros(whole + fraction + strings.Repeat("0", priceDecimals-len(fraction))))
	if err != nil || scaled.BitLen() > 191 {
		return GasPrice{}, fmt.Errorf("invalid gas price %s: it is too large", bech32.Quote(text))
	}
	return GasPrice{denom, scaled}, nil
}

// Fee returns the price of that much gas, rounded up.
func (p GasPrice) Fee(gas uint64) Coin {
	fee := Coin{Denom: p.denom}
	fee.Amount.Mul(&p.scaled, &uint256.Int{gas})
	fee.Amount.Add(&fee.Amount, priceUnit)
	fee.Amount.SubUint64(&fee.Amount, 1)
	fee.Amount.Div(&fee.Amount, priceUnit)
	return fee
}
