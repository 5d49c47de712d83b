package main

import (
	"errors"

	"github.com/dittochain/ditto/sdk/contract"
)

var (
	errEmptyPool = errors.New("the pool is empty")
	errTooSmall  = errors.New("the amount is too small to be worth anything")
)

// A Pool is the reserves and the shares that own them, or a part of both.
// Its methods are arithmetic only, and return what the pool would become.
type Pool struct {
	Coins  contract.Amount `json:"coins"`
	Tokens contract.Amount `json:"tokens"`
	Shares contract.Amount `json:"shares"`
}

// buy trades coins for tokens.
func (p Pool) buy(coins contract.Amount, feeBPS uint16) (after Pool, tokens contract.Amount, err error) {
	tokens, err = trade(&p.Coins, &p.Tokens, coins, feeBPS)
	return p, tokens, err
}

// sell trades tokens for coins.
func (p Pool) sell(tokens contract.Amount, feeBPS uint16) (after Pool, coins contract.Amount, err error) {
	coins, err = trade(&p.Tokens, &p.Coins, tokens, feeBPS)
	return p, coins, err
}

// trade adds paid to one reserve, and takes from the other the most that keeps
// their product from falling even without the fee.
func trade(in, out *contract.Amount, paid contract.Amount, feeBPS uint16) (contract.Amount, error) {
	const whole = 10_000
	if in.IsZero() {
		return contract.Amount{}, errEmptyPool
	}
	var f formula
	net := f.do(paid.MulDiv(contract.NewAmount(whole-uint64(feeBPS)), contract.NewAmount(whole)))
	proceeds := f.do(out.MulDiv(net, f.do(in.Add(net))))
	*in, *out = f.do(in.Add(paid)), f.do(out.Sub(proceeds))
	return proceeds, f.unlessZero(proceeds)
}

// deposit issues as many shares as the offer covers at the pool's price, and
// takes only what they are worth. The first deposit sets the price.
func (p Pool) deposit(coins, tokens contract.Amount) (after, part Pool, err error) {
	var f formula
	if p.Shares.IsZero() {
		first := Pool{Coins: coins, Tokens: tokens, Shares: coins}
		return first, first, f.unlessZero(least(coins, tokens))
	}
	part.Shares = f.do(coins.MulDiv(p.Shares, p.Coins))
	// An offer of tokens so large that this overflows is not what limits the deposit.
	if covered, err := tokens.MulDiv(p.Shares, p.Tokens); err == nil {
		part.Shares = least(part.Shares, covered)
	}
	part.Coins = f.do(part.Shares.MulDivUp(p.Coins, p.Shares))
	part.Tokens = f.do(part.Shares.MulDivUp(p.Tokens, p.Shares))
	after = Pool{f.do(p.Coins.Add(part.Coins)), f.do(p.Tokens.Add(part.Tokens)), f.do(p.Shares.Add(part.Shares))}
	return after, part, f.unlessZero(part.Shares)
}

// withdraw redeems shares for their part of both reserves.
func (p Pool) withdraw(shares contract.Amount) (after, part Pool, err error) {
	if p.Shares.IsZero() {
		return p, part, errEmptyPool
	}
	var f formula
	part = Pool{f.do(shares.MulDiv(p.Coins, p.Shares)), f.do(shares.MulDiv(p.Tokens, p.Shares)), shares}
	after = Pool{f.do(p.Coins.Sub(part.Coins)), f.do(p.Tokens.Sub(part.Tokens)), f.do(p.Shares.Sub(shares))}
	if part.Coins.IsZero() {
		return after, part, f.unlessZero(part.Tokens)
	}
	return after, part, f.err
}

func least(a, b contract.Amount) contract.Amount {
	if a.Less(b) {
		return a
	}
	return b
}

// A formula keeps the first error of several steps, so that they read as one.
type formula struct{ err error }

func (f *formula) do(result contract.Amount, err error) contract.Amount {
	if f.err == nil {
		f.err = err
	}
	return result
}

// unlessZero returns the formula's error, and refuses a result that rounded to nothing.
func (f *formula) unlessZero(result contract.Amount) error {
	if f.err == nil && result.IsZero() {
		return errTooSmall
	}
	return f.err
}
