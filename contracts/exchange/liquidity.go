package main

import (
	"errors"
	"fmt"

	"github.com/dittochain/ditto/sdk/contract"
)

var errTooFewShares = errors.New("too few shares")

// Deposit offers the coins that come with it, and up to MaxTokens out of an
// allowance. The pool takes the two in its own proportion and returns spare coins.
type Deposit struct {
	MaxTokens contract.Amount `json:"max_tokens"`
	MinShares contract.Amount `json:"min_shares"`
}

func deposit(ctx *contract.Context, msg Deposit) error {
	cfg := config.Get(ctx)
	coins, err := ctx.Paid(cfg.Denom)
	if err != nil {
		return err
	}
	after, part, err := pool.Get(ctx).deposit(coins, msg.MaxTokens)
	if err != nil {
		return err
	}
	var f formula
	owned, spare := f.do(shares.Get(ctx, ctx.Sender).Add(part.Shares)), f.do(coins.Sub(part.Coins))
	if err := errors.Join(f.err, atLeast(msg.MinShares, part.Shares, "shares")); err != nil {
		return err
	}
	pool.Set(ctx, after)
	shares.Set(ctx, ctx.Sender, owned)
	ctx.Emit("deposit", "provider", ctx.Sender, "coins", part.Coins, "tokens", part.Tokens, "shares", part.Shares)
	payCoins(ctx, cfg.Denom, ctx.Sender, spare)
	return collectTokens(ctx, cfg.Token, ctx.Sender, part.Tokens)
}

// Shares is the withdraw message, and the answer to the shares query.
type Shares struct {
	Shares contract.Amount `json:"shares"`
}

func withdraw(ctx *contract.Context, msg Shares) error {
	owned := shares.Get(ctx, ctx.Sender)
	kept, err := owned.Sub(msg.Shares)
	if err != nil {
		return fmt.Errorf("%w: the sender has %s", errTooFewShares, owned)
	}
	after, part, err := pool.Get(ctx).withdraw(msg.Shares)
	if err != nil {
		return err
	}
	pool.Set(ctx, after)
	if kept.IsZero() {
		shares.Delete(ctx, ctx.Sender)
	} else {
		shares.Set(ctx, ctx.Sender, kept)
	}
	ctx.Emit("withdraw", "provider", ctx.Sender, "coins", part.Coins, "tokens", part.Tokens, "shares", part.Shares)
	cfg := config.Get(ctx)
	payCoins(ctx, cfg.Denom, ctx.Sender, part.Coins)
	return payTokens(ctx, cfg.Token, ctx.Sender, part.Tokens)
}

// SharesQuery asks for one provider's shares.
type SharesQuery struct {
	Address contract.Address `json:"address"`
}

func getShares(ctx *contract.View, query SharesQuery) (Shares, error) {
	return Shares{shares.Get(ctx, query.Address)}, nil
}
