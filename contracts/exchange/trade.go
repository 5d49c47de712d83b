package main

import (
	"errors"
	"fmt"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/cw20"
)

var (
	errWrongToken = errors.New("the exchange does not trade this token")
	errSlippage   = errors.New("the price has moved")
)

// An Order names the least that a trader will take. The field is required
// because the price can move, or be moved, before the order runs.
type Order struct {
	MinOut contract.Amount `json:"min_out"`
}

// buy trades the coins that come with the message for tokens.
func buy(ctx *contract.Context, order Order) error {
	cfg := config.Get(ctx)
	coins, err := ctx.Paid(cfg.Denom)
	if err != nil {
		return err
	}
	after, tokens, err := pool.Get(ctx).buy(coins, cfg.FeeBPS)
	if err != nil {
		return err
	}
	if err := atLeast(order.MinOut, tokens, "tokens"); err != nil {
		return err
	}
	pool.Set(ctx, after)
	ctx.Emit("buy", "trader", ctx.Sender, "coins", coins, "tokens", tokens)
	return payTokens(ctx, cfg.Token, ctx.Sender, tokens)
}

// Sale is the msg of a cw20 send to the exchange.
type Sale struct {
	Sell Order `json:"sell"`
}

// receive trades tokens that were sent to the exchange for coins.
func receive(ctx *contract.Context, msg cw20.Receive) error {
	cfg := config.Get(ctx)
	if ctx.Sender != cfg.Token {
		return errWrongToken
	}
	var sale Sale
	if err := ctx.DecodeMessage(msg.Msg, &sale); err != nil {
		return fmt.Errorf("msg: %w", err)
	}
	after, coins, err := pool.Get(ctx).sell(msg.Amount, cfg.FeeBPS)
	if err != nil {
		return err
	}
	if err := atLeast(sale.Sell.MinOut, coins, cfg.Denom); err != nil {
		return err
	}
	if err := checkTokensCover(ctx, cfg.Token, after.Tokens); err != nil {
		return err
	}
	pool.Set(ctx, after)
	ctx.Emit("sell", "trader", msg.Sender, "coins", coins, "tokens", msg.Amount)
	payCoins(ctx, cfg.Denom, msg.Sender, coins)
	return nil
}

func atLeast(wanted, got contract.Amount, unit string) error {
	if got.Less(wanted) {
		return fmt.Errorf("%w: this yields %s %s, and the least accepted is %s", errSlippage, got, unit, wanted)
	}
	return nil
}

// A Quote is both the question and the answer of quote_buy and quote_sell: what
// would be paid, and what that would yield now.
type Quote struct {
	Amount contract.Amount `json:"amount"`
}

func quoteBuy(ctx *contract.View, coins Quote) (Quote, error) {
	_, tokens, err := pool.Get(ctx).buy(coins.Amount, config.Get(ctx).FeeBPS)
	return Quote{tokens}, err
}

func quoteSell(ctx *contract.View, tokens Quote) (Quote, error) {
	_, coins, err := pool.Get(ctx).sell(tokens.Amount, config.Get(ctx).FeeBPS)
	return Quote{coins}, err
}
