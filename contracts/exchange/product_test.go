package main

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/dittochain/ditto/sdk/contract"
)

func product(factors ...contract.Amount) *big.Int {
	total := big.NewInt(1)
	for _, factor := range factors {
		n, _ := new(big.Int).SetString(factor.String(), 10)
		total.Mul(total, n)
	}
	return total
}

// Two people trade, deposit, withdraw and make gifts at random. A trade never
// lowers the product of the reserves, and nothing lowers it per share squared.
func TestTheProductNeverFalls(t *testing.T) {
	succeeded := map[string]int{}
	for seed := range uint64(16) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { tradeAtRandom(t, seed, succeeded) })
	}
	if len(succeeded) != 6 {
		t.Errorf("some kinds of step never succeeded: %v", succeeded)
	}
}

func tradeAtRandom(t *testing.T, seed uint64, succeeded map[string]int) {
	random := rand.New(rand.NewPCG(seed, 0))
	m := newMarket(t)
	// Without a fee, only the rounding stands between the product and a fall.
	m.exchange = must(m.Instantiate(m.alice, exchange, Config{m.token, "ustake", uint16(seed % 2 * 30)}))
	// Each seed has a scale of its own, up to where products need all 256 bits.
	amount := func() contract.Amount {
		return must(contract.ParseAmount(new(big.Int).Lsh(big.NewInt(random.Int64N(64)), uint(random.Uint64N(8)+seed*15/2)).String()))
	}
	for range 100 {
		who, before := []contract.Address{m.alice, m.bob}[random.IntN(2)], m.pool()
		step := []string{"buy", "buy", "sell", "sell", "deposit", "deposit", "withdraw", "leave", "give"}[random.IntN(9)]
		var err error
		switch step {
		case "buy":
			err = m.buy(who, amount(), n(0))
		case "sell":
			err = m.sell(who, amount(), n(0))
		case "deposit":
			err = m.deposit(who, amount(), amount(), n(0))
		case "withdraw":
			err = m.withdraw(who, amount())
		case "leave":
			err = m.withdraw(who, m.wealth(who).Shares)
		case "give":
			err = m.execute(who, m.token, "transfer", map[string]any{"recipient": m.exchange, "amount": "3"})
		}
		if err == nil {
			succeeded[step]++
		}

		after, held := m.pool(), m.wealth(m.exchange)
		switch {
		case (err != nil || step == "give") && after != before:
			t.Fatalf("%s (%v) changed the pool from %v to %v", step, err, before, after)
		case (step == "buy" || step == "sell") && after.Shares != before.Shares,
			product(after.Coins, after.Tokens, before.Shares, before.Shares).Cmp(product(before.Coins, before.Tokens, after.Shares, after.Shares)) < 0:
			t.Fatalf("%s lowered the product from %v to %v", step, before, after)
		case held.Coins != after.Coins || held.Tokens.Less(after.Tokens):
			t.Fatalf("after %s the pool counts %v and holds %v", step, after, held)
		case must(m.wealth(m.alice).Shares.Add(m.wealth(m.bob).Shares)) != after.Shares:
			t.Fatalf("after %s the providers' shares do not add up to %s", step, after.Shares)
		}
	}
}
