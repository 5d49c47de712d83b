package module

import (
	"cmp"
	"slices"
	"strings"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
)

// CheckCoins gives a fault of this kind unless the coins are positive and sorted by denom.
func CheckCoins(coins tx.Coins, kind fault.Kind) error {
	for i, coin := range coins {
		if coin.Amount.IsZero() {
			return kind.New("the amount of %s is zero", coin.Denom)
		}
		if i > 0 && coins[i-1].Denom >= coin.Denom {
			return kind.New("denomination %s is repeated or not sorted", coin.Denom)
		}
	}
	return nil
}

// FactoryPrefix starts each denom of the token factory.
const FactoryPrefix = "factory/"

// MayHaveHook tells from a coin's name alone whether its hook must be looked up, so that other coins pay nothing for hooks.
func (c *Context) MayHaveHook(coin tx.Coin) bool {
	return strings.HasPrefix(coin.Denom, FactoryPrefix) && coin.Denom != c.Denom && c.Has(rules.TokenFactory)
}

// Moving notes coins that a message moves, since a hook may then run.
func (c *Checker) Moving(coins ...tx.Coin) {
	for i := 0; i < len(coins) && !c.Calls; i++ {
		c.Calls = strings.HasPrefix(coins[i].Denom, FactoryPrefix) && c.Rules.Has(rules.TokenFactory)
	}
}

// SortCoins sorts by denom.
func SortCoins(coins tx.Coins) {
	slices.SortFunc(coins, func(a, b tx.Coin) int { return strings.Compare(a.Denom, b.Denom) })
}

// Subtract takes a coin from a balance that covers it.
func Subtract(balance *uint256.Int, coin tx.Coin) error {
	if balance.Lt(&coin.Amount) {
		return fault.InsufficientFunds.New("spendable balance %s is smaller than %s", tx.Coin{Denom: coin.Denom, Amount: *balance}, coin)
	}
	balance.Sub(balance, &coin.Amount)
	return nil
}

// CheckLimit checks the coins of a grant, which may be none.
func CheckLimit(limit []*pb.Coin) error {
	coins := make(tx.Coins, len(limit))
	for i, coin := range limit {
		amount, err := tx.ParseAmount(coin.Amount)
		if err := cmp.Or(err, tx.CheckDenom(coin.Denom)); err != nil {
			return fault.InvalidCoins.New("%v", err)
		}
		coins[i] = tx.Coin{Denom: coin.Denom, Amount: amount}
	}
	return CheckCoins(coins, fault.InvalidCoins)
}

// Deduct returns what is left of a checked limit after some sorted coins, and whether it covers them.
func Deduct(limit []*pb.Coin, spent tx.Coins) (left []*pb.Coin, covers bool) {
	for _, coin := range limit {
		amount, _ := tx.ParseAmount(coin.Amount)
		if len(spent) > 0 && spent[0].Denom == coin.Denom {
			if _, short := amount.SubOverflow(&amount, &spent[0].Amount); short {
				return nil, false
			}
			spent = spent[1:]
		}
		if !amount.IsZero() {
			left = append(left, &pb.Coin{Denom: coin.Denom, Amount: amount.Dec()})
		}
	}
	return left, len(spent) == 0
}
