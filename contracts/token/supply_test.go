package main

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/cw20"
)

// Random senders send random messages. After each, the balances add up to the
// total supply, which only a successful mint or burn has changed.
func TestTheSupplyIsConserved(t *testing.T) {
	succeeded := map[string]int{}
	for seed := range uint64(16) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { sendRandomMessages(t, seed, succeeded) })
	}
	if len(succeeded) != 9 {
		t.Errorf("some kinds of message never succeeded: %v", succeeded)
	}
}

func sendRandomMessages(t *testing.T, seed uint64, succeeded map[string]int) {
	random := rand.New(rand.NewPCG(seed, 0))
	f := newFixture(t)
	f.token = f.deploy(token, Instantiate{Name: "Gold", Symbol: "GOLD", Mint: &cw20.Minter{Minter: f.alice}})
	// The sink takes odd amounts only, so that some sends are undone.
	sink := f.deploy(contract.New(contract.OnExecute("receive", func(_ *contract.Context, msg cw20.Receive) error {
		if low, _ := msg.Amount.Uint64(); low%2 == 0 {
			return fmt.Errorf("%s is even", msg.Amount)
		}
		return nil
	})), `{}`)
	anyone := func() contract.Address { return []contract.Address{f.alice, f.bob, f.carol}[random.IntN(3)] }

	supply := new(big.Int)
	for range 150 {
		// Each seed has a scale of its own, up to amounts that overflow when added.
		size := new(big.Int).Lsh(big.NewInt(random.Int64N(256)), uint(seed*8))
		size.Or(size, big.NewInt(random.Int64N(2)))
		amount, _ := contract.ParseAmount(size.String())
		transfer, send := cw20.Transfer{Recipient: anyone(), Amount: amount}, cw20.Send{Contract: sink, Amount: amount}
		change := cw20.ChangeAllowance{Spender: anyone(), Amount: amount}
		moves := []struct {
			name   string
			body   any
			effect int64
		}{
			{"mint", transfer, +1}, {"mint", transfer, +1},
			{"burn", cw20.Burn{Amount: amount}, -1},
			{"burn_from", cw20.BurnFrom{Owner: anyone(), Burn: cw20.Burn{Amount: amount}}, -1},
			{"transfer", transfer, 0},
			{"transfer_from", cw20.TransferFrom{Owner: anyone(), Transfer: transfer}, 0},
			{"send", send, 0},
			{"send_from", cw20.SendFrom{Owner: anyone(), Send: send}, 0},
			{"increase_allowance", change, 0}, {"increase_allowance", change, 0},
			{"decrease_allowance", change, 0},
		}
		move := moves[random.IntN(len(moves))]
		if _, err := f.Execute(anyone(), f.token, contract.Message(move.name, move.body)); err == nil {
			succeeded[move.name]++
			supply.Add(supply, size.Mul(size, big.NewInt(move.effect)))
		}

		held := new(big.Int)
		for _, holder := range f.holders(30) {
			balance := ask[cw20.Balance](f, contract.Message("balance", cw20.BalanceQuery{Address: holder})).Balance
			n, _ := new(big.Int).SetString(balance.String(), 10)
			held.Add(held, n)
		}
		if reported := ask[cw20.TokenInfo](f, `{"token_info":{}}`).TotalSupply; held.Cmp(supply) != 0 || reported.String() != supply.String() {
			t.Fatalf("after %s %v: holders have %s and the token reports %s, want %s", move.name, move.body, held, reported, supply)
		}
	}
}
