package moving

import (
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
)

// The Cosmos SDK's decimals have 18 places. Here they are whole numbers of such units, and never change.
const places = 18

var (
	one            = big.NewInt(1e18)
	decimalPattern = regexp.MustCompile(`^\d{1,78}(\.\d{1,18})?$`)
)

func decimal(v *jsonfile.Value) *big.Int {
	text := v.Digits()
	if !decimalPattern.MatchString(text) {
		v.Fail("%.40q must be a number with up to %d decimals", text, places)
		return new(big.Int)
	}
	whole, fraction, _ := strings.Cut(text, ".")
	units, _ := new(big.Int).SetString(whole+fraction+strings.Repeat("0", places-len(fraction)), 10)
	return units
}

// scale returns a×b÷c, rounded down, and zero if c is.
func scale(a, b, c *big.Int) *big.Int {
	if c.Sign() == 0 {
		return new(big.Int)
	}
	product := new(big.Int).Mul(a, b)
	return product.Quo(product, c)
}

func lesser(a, b *big.Int) *big.Int {
	if a.Cmp(b) < 0 {
		return a
	}
	return b
}

// wholeCoin rounds a decimal down. An amount beyond 256 bits becomes the largest, which no pool holds.
func wholeCoin(denom string, units *big.Int) tx.Coin {
	amount, overflow := uint256.FromBig(new(big.Int).Quo(units, one))
	if overflow {
		amount.SetAllOne()
	}
	return tx.Coin{Denom: denom, Amount: *amount}
}

// fractions are decimal amounts by denom.
type fractions map[string]*big.Int

func readFractions(list *jsonfile.Value) fractions {
	f := fractions{}
	for item := range list.Items() {
		denom := item.Need("denom")
		denom.Check(tx.CheckDenom(denom.Text()))
		f.add(denom.Text(), decimal(item.Need("amount")))
	}
	return f
}

func (f fractions) of(denom string) *big.Int {
	if units := f[denom]; units != nil {
		return units
	}
	return new(big.Int)
}

func (f fractions) add(denom string, units *big.Int) { f[denom] = new(big.Int).Add(f.of(denom), units) }

// take removes as much of some amounts as f holds, and returns the whole coins among that.
func (f fractions) take(wanted fractions) (coins tx.Coins) {
	for _, denom := range slices.Sorted(maps.Keys(wanted)) {
		units := lesser(wanted[denom], f.of(denom))
		f.add(denom, new(big.Int).Neg(units))
		if coin := wholeCoin(denom, units); !coin.Amount.IsZero() {
			coins = append(coins, coin)
		}
	}
	return coins
}
