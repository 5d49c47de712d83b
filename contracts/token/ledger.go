package main

import (
	"errors"
	"fmt"

	"github.com/dittochain/ditto/sdk/contract"
)

// Only the functions in this file change balances or the supply, and move,
// create and destroy each keep the two equal. None needs to undo a first step
// when a second fails: an error undoes the whole call.

var (
	errInsufficientFunds = errors.New("insufficient funds")
	errAboveCap          = errors.New("the supply would exceed its cap")
)

func move(ctx *contract.Context, from, to contract.Address, amount contract.Amount) error {
	if err := debit(ctx, from, amount); err != nil {
		return err
	}
	return credit(ctx, to, amount)
}

func create(ctx *contract.Context, to contract.Address, amount contract.Amount) (err error) {
	token := info.Get(ctx)
	if token.TotalSupply, err = token.TotalSupply.Add(amount); err != nil {
		return err
	}
	if m := minter.Get(ctx); m != nil && m.Cap != nil && m.Cap.Less(token.TotalSupply) {
		return fmt.Errorf("%w of %s", errAboveCap, m.Cap)
	}
	info.Set(ctx, token)
	return credit(ctx, to, amount)
}

func destroy(ctx *contract.Context, from contract.Address, amount contract.Amount) (err error) {
	if err := debit(ctx, from, amount); err != nil {
		return err
	}
	token := info.Get(ctx)
	if token.TotalSupply, err = token.TotalSupply.Sub(amount); err != nil {
		return err
	}
	info.Set(ctx, token)
	return nil
}

func credit(ctx *contract.Context, account contract.Address, amount contract.Amount) error {
	balance, err := balances.Get(ctx, account).Add(amount)
	if err != nil {
		return err
	}
	setBalance(ctx, account, balance)
	return nil
}

func debit(ctx *contract.Context, account contract.Address, amount contract.Amount) error {
	held := balances.Get(ctx, account)
	balance, err := held.Sub(amount)
	if err != nil {
		return fmt.Errorf("%w: %s holds %s and needs %s", errInsufficientFunds, account, held, amount)
	}
	setBalance(ctx, account, balance)
	return nil
}

// setBalance stores no zeros, so that the list of accounts is a list of holders.
func setBalance(ctx *contract.Context, account contract.Address, balance contract.Amount) {
	if balance.IsZero() {
		balances.Delete(ctx, account)
	} else {
		balances.Set(ctx, account, balance)
	}
}
