package main

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/contracttest"
	"github.com/dittochain/ditto/sdk/contract/cw20"
)

// A market is an exchange with a fee of 0.3%, and two people who each have a
// fortune in both of its assets.
type market struct {
	*contracttest.Chain
	t                           *testing.T
	token, exchange, alice, bob contract.Address
	// skim is what the token keeps of each transfer.
	skim contract.Amount
}

var (
	n       = contract.NewAmount
	fortune = must(contract.ParseAmount("100000000000000000000000000000000000000"))
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func stake(amount contract.Amount) contract.Coin {
	return contract.Coin{Denom: "ustake", Amount: amount}
}

func newMarket(t *testing.T) *market {
	m := &market{Chain: contracttest.New(t), t: t}
	m.alice, m.bob = m.Account("alice", stake(fortune)), m.Account("bob", stake(fortune))
	m.token = must(m.Instantiate(m.alice, m.standIn(), `{}`))
	m.exchange = must(m.Instantiate(m.alice, exchange, Config{Token: m.token, Denom: "ustake", FeeBPS: 30}))
	return m
}

// standIn is as much of a token as the exchange uses, and can be made to misbehave.
func (m *market) standIn() *contract.Contract {
	ledger := contract.NewMap[contract.Address, contract.Amount]("ledger")
	move := func(ctx *contract.Context, from, to contract.Address, amount contract.Amount) error {
		var f formula
		ledger.Set(ctx, from, f.do(ledger.Get(ctx, from).Sub(f.do(amount.Add(m.skim)))))
		ledger.Set(ctx, to, f.do(ledger.Get(ctx, to).Add(f.do(amount.Sub(m.skim)))))
		return f.err
	}
	return contract.New(
		contract.OnInstantiate(func(ctx *contract.Context, _ struct{}) error {
			ledger.Set(ctx, m.alice, fortune)
			ledger.Set(ctx, m.bob, fortune)
			return nil
		}),
		contract.OnExecute("transfer", func(ctx *contract.Context, msg cw20.Transfer) error {
			return move(ctx, ctx.Sender, msg.Recipient, msg.Amount)
		}),
		contract.OnExecute("transfer_from", func(ctx *contract.Context, msg cw20.TransferFrom) error {
			return move(ctx, msg.Owner, msg.Recipient, msg.Amount)
		}),
		contract.OnExecute("send", func(ctx *contract.Context, msg cw20.Send) error {
			notice := cw20.Receive{Sender: ctx.Sender, Amount: msg.Amount, Msg: msg.Msg}
			ctx.Dispatch(contract.Execute{Contract: msg.Contract, Msg: contract.Message("receive", notice)})
			return move(ctx, ctx.Sender, msg.Contract, msg.Amount)
		}),
		contract.OnQuery("balance", func(ctx *contract.View, query cw20.BalanceQuery) (cw20.Balance, error) {
			return cw20.Balance{Balance: ledger.Get(ctx, query.Address)}, nil
		}),
	)
}

func (m *market) execute(sender, to contract.Address, name string, body any, funds ...contract.Coin) error {
	_, err := m.Execute(sender, to, contract.Message(name, body), funds...)
	return err
}

func (m *market) deposit(who contract.Address, coins, maxTokens, minShares contract.Amount) error {
	return m.execute(who, m.exchange, "deposit", Deposit{maxTokens, minShares}, stake(coins))
}

func (m *market) withdraw(who contract.Address, shares contract.Amount) error {
	return m.execute(who, m.exchange, "withdraw", Shares{shares})
}

func (m *market) buy(who contract.Address, coins, minOut contract.Amount) error {
	return m.execute(who, m.exchange, "buy", Order{minOut}, stake(coins))
}

func (m *market) sell(who contract.Address, tokens, minOut contract.Amount) error {
	return m.execute(who, m.token, "send", cw20.Send{Contract: m.exchange, Amount: tokens, Msg: contract.Encode(Sale{Order{minOut}})})
}

func ask[Answer any](m *market, of contract.Address, name string, body any) (answer Answer) {
	m.t.Helper()
	m.expect(m.Query(of, contract.Message(name, body), &answer), nil)
	return answer
}

func (m *market) pool() Pool { return ask[Pool](m, m.exchange, "pool", nil) }

// wealth returns what someone holds of the two assets, and of the pool.
func (m *market) wealth(who contract.Address) Pool {
	return Pool{
		Coins:  m.Balance(who, "ustake"),
		Tokens: ask[cw20.Balance](m, m.token, "balance", cw20.BalanceQuery{Address: who}).Balance,
		Shares: ask[Shares](m, m.exchange, "shares", SharesQuery{who}).Shares,
	}
}

func (m *market) expect(got, want error) {
	m.t.Helper()
	if !errors.Is(got, want) {
		m.t.Fatalf("got %v, want %v", got, want)
	}
}

// expectPool also checks that the exchange holds just what it counts.
func (m *market) expectPool(coins, tokens, shares uint64) {
	m.t.Helper()
	want, held := Pool{n(coins), n(tokens), n(shares)}, m.wealth(m.exchange)
	if got := m.pool(); got != want || held.Coins != want.Coins || held.Tokens != want.Tokens {
		m.t.Fatalf("the pool is %v and holds %v, want %v", got, held, want)
	}
}

func TestTrading(t *testing.T) {
	m := newMarket(t)
	m.expect(m.buy(m.bob, n(1000), n(0)), errEmptyPool)
	m.expect(m.deposit(m.alice, n(10_000), n(40_000), n(0)), nil)

	// 997 is left after the fee, and 40000 * 997 / 10997 is 3626.4.
	if quote := ask[Quote](m, m.exchange, "quote_buy", Quote{n(1000)}); quote.Amount != n(3626) {
		t.Errorf("the quote to buy is %s", quote.Amount)
	}
	m.expect(m.buy(m.bob, n(1000), n(3627)), errSlippage)
	m.expect(m.buy(m.bob, n(1000), n(3626)), nil)
	m.expectPool(11_000, 36_374, 10_000)

	// 3615 is left after the fee, and 11000 * 3615 / 39989 is 994.4.
	if quote := ask[Quote](m, m.exchange, "quote_sell", Quote{n(3626)}); quote.Amount != n(994) {
		t.Errorf("the quote to sell is %s", quote.Amount)
	}
	m.expect(m.sell(m.bob, n(3626), n(995)), errSlippage)
	m.expect(m.sell(m.bob, n(3626), n(994)), nil)
	m.expect(m.sell(m.bob, n(3), n(0)), errTooSmall)
	m.expectPool(10_006, 40_000, 10_000)
	if got := m.wealth(m.bob); got.Tokens != fortune || got.Coins != must(fortune.Sub(n(6))) {
		t.Errorf("bob has %v after a round trip", got)
	}
}

func TestDepositsTakeThePoolsProportion(t *testing.T) {
	m := newMarket(t)
	m.expect(m.deposit(m.alice, n(100), n(0), n(0)), errTooSmall)
	m.expect(m.deposit(m.alice, n(100), n(400), n(0)), nil)
	m.expect(m.deposit(m.bob, n(90), n(200), n(51)), errSlippage)
	m.expect(m.deposit(m.bob, n(90), n(200), n(50)), nil) // 40 coins come back
	m.expect(m.deposit(m.bob, n(10), fortune, n(10)), nil)
	m.expectPool(160, 640, 160)

	m.expect(m.withdraw(m.bob, n(61)), errTooFewShares)
	m.expect(m.withdraw(m.bob, n(0)), errTooSmall)
	m.expect(m.withdraw(m.bob, n(60)), nil)
	if got := m.wealth(m.bob); got != (Pool{Coins: fortune, Tokens: fortune}) {
		t.Errorf("bob has %v after leaving", got)
	}
	m.expect(m.withdraw(m.alice, n(100)), nil)
	m.expectPool(0, 0, 0)
	m.expect(m.deposit(m.bob, n(7), n(3), n(7)), nil)
}

func TestOnlyThePoolsTokenCanAnnounceASale(t *testing.T) {
	m := newMarket(t)
	m.expect(m.deposit(m.alice, n(1000), n(1000), n(0)), nil)
	claim := cw20.Receive{Sender: m.bob, Amount: n(500), Msg: contract.Encode(Sale{})}
	m.expect(m.execute(m.bob, m.exchange, "receive", claim), errWrongToken)
}

func TestATokenThatSkimsCannotDrainThePool(t *testing.T) {
	m := newMarket(t)
	m.expect(m.deposit(m.alice, n(1000), n(1000), n(0)), nil)
	m.skim = n(1)
	m.expect(m.deposit(m.bob, n(100), n(100), n(0)), errTokenMisbehaved)
	m.expect(m.sell(m.bob, n(100), n(0)), errTokenMisbehaved)
	m.expect(m.buy(m.bob, n(100), n(0)), errTokenMisbehaved)
	m.expectPool(1000, 1000, 1000)
}

func TestBadConfigurationsAreRefused(t *testing.T) {
	m := newMarket(t)
	for want, config := range map[string]Config{
		"fee_bps must be at most 1000": {m.token, "ustake", 1001},
		"denom is not a coin":          {m.token, "ustaek", 30},
		"token is not a cw20 contract": {m.bob, "ustake", 30},
	} {
		if _, err := m.Instantiate(m.alice, exchange, config); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if got := ask[Config](m, m.exchange, "config", nil); got != (Config{m.token, "ustake", 30}) {
		t.Errorf("the configuration is %v", got)
	}
}
