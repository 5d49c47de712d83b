package contracttest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/dittochain/ditto/sdk/contract"
)

type holding struct {
	owner contract.Address
	denom string
}

// normalize orders coins by denom, merges repeats and drops zeros, as the chain does.
func normalize(coins []contract.Coin) (merged []contract.Coin, err error) {
	byDenom := func(a, b contract.Coin) int { return cmp.Compare(a.Denom, b.Denom) }
	for _, coin := range slices.SortedFunc(slices.Values(coins), byDenom) {
		if last := len(merged) - 1; last >= 0 && merged[last].Denom == coin.Denom {
			if merged[last].Amount, err = merged[last].Amount.Add(coin.Amount); err != nil {
				return nil, err
			}
		} else if !coin.Amount.IsZero() {
			merged = append(merged, coin)
		}
	}
	return merged, nil
}

func (c *Chain) mint(to contract.Address, coins []contract.Coin) error {
	for _, coin := range coins {
		supply, err := c.supplies[coin.Denom].Add(coin.Amount)
		if err != nil {
			return err
		}
		// A balance is within the supply, so this cannot overflow.
		balance, _ := c.Balance(to, coin.Denom).Add(coin.Amount)
		set(c, c.supplies, coin.Denom, supply)
		set(c, c.balances, holding{to, coin.Denom}, balance)
	}
	return nil
}

func (c *Chain) burn(from contract.Address, coins []contract.Coin) error {
	for _, coin := range coins {
		held := c.Balance(from, coin.Denom)
		balance, err := held.Sub(coin.Amount)
		if err != nil {
			return fmt.Errorf("insufficient funds: %s has %s%s and needs %s", from, held, coin.Denom, coin)
		}
		supply, _ := c.supplies[coin.Denom].Sub(coin.Amount)
		set(c, c.supplies, coin.Denom, supply)
		set(c, c.balances, holding{from, coin.Denom}, balance)
	}
	return nil
}

// take is the first half of a move.
func (c *Chain) take(from, to contract.Address, coins []contract.Coin) error {
	if err := c.askHooks(from, to, coins); err != nil {
		return err
	}
	return c.burn(from, coins)
}

// pay moves coins, and returns them normalized with the event that says so.
func (c *Chain) pay(from, to contract.Address, coins []contract.Coin) ([]contract.Coin, []contract.Event, error) {
	coins, err := normalize(coins)
	if err != nil || len(coins) == 0 {
		return nil, nil, err
	}
	if err := c.take(from, to, coins); err != nil {
		return nil, nil, err
	}
	amount := coins[0].String()
	for _, coin := range coins[1:] {
		amount += "," + coin.String()
	}
	event := newEvent("transfer", "recipient", string(to), "sender", string(from), "amount", amount)
	return coins, []contract.Event{event}, c.mint(to, coins)
}

var errNoCoins = errors.New("invalid coins: the amount is zero")

func (c *Chain) send(from contract.Address, msg contract.Send) (done outcome, err error) {
	if err := validateAddress(string(msg.To)); err != nil {
		return done, err
	}
	paid, events, err := c.pay(from, msg.To, msg.Coins)
	if err == nil && len(paid) == 0 && len(msg.Coins) > 0 {
		err = errNoCoins
	}
	return outcome{Result: Result{Events: events}, response: "/cosmos.bank.v1beta1.MsgSendResponse"}, err
}

func (c *Chain) destroy(from, burner contract.Address, msg contract.Burn) error {
	coins, err := normalize(msg.Coins)
	if err != nil {
		return err
	}
	if len(coins) == 0 {
		return errNoCoins
	}
	return c.take(from, burner, coins)
}
