package module

import (
	"slices"
	"strings"

	"github.com/holiman/uint256"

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
