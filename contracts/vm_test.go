// Compiling two Go contracts is very slow under the race detector, and this
// test has a single goroutine.
//go:build !race

package contracts

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/gobuild"
	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/cw20"
	"github.com/dittochain/ditto/vm/vmtest"
)

const fortune = 1_000_000_000

var alice, bob = vmtest.Address("alice"), vmtest.Address("bob")

// A market is the token and the exchange as Wasm, on the VM that nodes use.
type market struct {
	*vmtest.Chain
	t               *testing.T
	token, exchange string
}

func newMarket(t *testing.T) *market {
	m := &market{Chain: vmtest.New(t), t: t}
	m.Fund(alice, fmt.Sprint(fortune, "ustake"))
	m.Fund(bob, fmt.Sprint(fortune, "ustake"))
	m.token = m.deploy("token", fmt.Sprintf(`{"name":"Gold","symbol":"GOLD","decimals":6,
		"initial_balances":[{"address":%q,"amount":"%[3]d"},{"address":%[2]q,"amount":"%[3]d"}]}`, alice, bob, fortune))
	m.exchange = m.deploy("exchange", fmt.Sprintf(`{"token":%q,"denom":"ustake","fee_bps":30}`, m.token))
	return m
}

func (m *market) check(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
}

func (m *market) deploy(dir, msg string) string {
	code, err := gobuild.Build(m.t.Context(), dir)
	m.check(err)
	address, err := m.Instantiate(alice, m.Store(code), msg, "")
	m.check(err)
	return address
}

func (m *market) deposit(who string, coins, maxTokens int) (vmtest.Result, error) {
	return m.Execute(who, m.exchange, fmt.Sprintf(`{"deposit":{"max_tokens":"%d","min_shares":"1"}}`, maxTokens), fmt.Sprint(coins, "ustake"))
}

func (m *market) buy(who string, coins int) (vmtest.Result, error) {
	return m.Execute(who, m.exchange, `{"buy":{"min_out":"1"}}`, fmt.Sprint(coins, "ustake"))
}

func (m *market) sell(who string, tokens int) (vmtest.Result, error) {
	send := cw20.Send{Contract: contract.Address(m.exchange), Amount: contract.NewAmount(uint64(tokens)), Msg: []byte(`{"sell":{"min_out":"1"}}`)}
	return m.Execute(who, m.token, contract.Message("send", send), "")
}

func (m *market) tokens(owner string) int64 {
	var answer struct {
		Balance int64 `json:"balance,string"`
	}
	m.check(m.Query(m.token, fmt.Sprintf(`{"balance":{"address":%q}}`, owner), &answer))
	return answer.Balance
}

// product checks that the pool counts just what it holds, and that no token has been made or lost.
func (m *market) product() *big.Int {
	m.t.Helper()
	var pool struct {
		Coins  int64 `json:"coins,string"`
		Tokens int64 `json:"tokens,string"`
	}
	m.check(m.Query(m.exchange, `{"pool":{}}`, &pool))
	if coins, tokens := m.Balance(m.exchange), m.tokens(m.exchange); coins != fmt.Sprint(pool.Coins, "ustake") || tokens != pool.Tokens {
		m.t.Fatalf("the pool counts %+v, and holds %s and %d tokens", pool, coins, tokens)
	}
	if total := m.tokens(alice) + m.tokens(bob) + pool.Tokens; total != 2*fortune {
		m.t.Fatalf("there are %d tokens", total)
	}
	return new(big.Int).Mul(big.NewInt(pool.Coins), big.NewInt(pool.Tokens))
}

func TestTheExchangeTradesTheToken(t *testing.T) {
	m := newMarket(t)
	// step logs the gas that docs/go-contracts.md quotes.
	step := func(name string) func(vmtest.Result, error) {
		return func(result vmtest.Result, err error) {
			t.Helper()
			m.check(err)
			t.Logf("%s: %d gas", name, result.GasUsed)
		}
	}
	if _, err := m.deposit(alice, 1_000_000, 4_000_000); err == nil || !strings.Contains(err.Error(), "no allowance") {
		t.Fatalf("a deposit with no allowance: %v", err)
	}
	step("transfer")(m.Execute(alice, m.token, fmt.Sprintf(`{"transfer":{"recipient":%q,"amount":"5"}}`, bob), ""))
	step("allow")(m.Execute(alice, m.token, fmt.Sprintf(`{"increase_allowance":{"spender":%q,"amount":"4000000"}}`, m.exchange), ""))
	step("deposit")(m.deposit(alice, 1_000_000, 4_000_000))
	step("buy")(m.buy(bob, 100_000))
	if got := m.tokens(bob) - fortune - 5; got != 362_644 { // 4000000 * 99700 / 1099700
		t.Errorf("bob bought %d tokens", got)
	}
	step("sell")(m.sell(bob, 362_644))

	random, before := rand.New(rand.NewPCG(1, 2)), m.product()
	for range 40 {
		trade := []func(string, int) (vmtest.Result, error){m.buy, m.sell}[random.IntN(2)]
		_, err := trade(bob, 1000+random.IntN(2_000_000))
		m.check(err)
		after := m.product()
		if after.Cmp(before) < 0 {
			t.Fatalf("the product fell from %s to %s", before, after)
		}
		before = after
	}

	step("withdraw")(m.Execute(alice, m.exchange, `{"withdraw":{"shares":"1000000"}}`, ""))
	if coins, tokens := m.Balance(m.exchange), m.tokens(m.exchange); coins != "" || tokens != 0 {
		t.Errorf("the emptied exchange holds %q and %d tokens", coins, tokens)
	}
}
