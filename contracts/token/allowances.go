package main

import (
	"errors"
	"fmt"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/cw20"
)

var (
	errOwnAllowance   = errors.New("an account needs no allowance from itself")
	errNoAllowance    = errors.New("no allowance")
	errSmallAllowance = errors.New("insufficient allowance")
	errExpired        = errors.New("the allowance has expired")
	errPastExpiration = errors.New("expires must lie in the future")
)

func increaseAllowance(ctx *contract.Context, msg cw20.ChangeAllowance) error {
	allowance, err := allowanceToChange(ctx, msg)
	if err != nil {
		return err
	}
	// Adding to an allowance that stays expired would grant nothing.
	if allowance.Expires.Expired(ctx.Height, ctx.Time) {
		return fmt.Errorf("%w: give a new expires", errExpired)
	}
	if allowance.Allowance, err = allowance.Allowance.Add(msg.Amount); err != nil {
		return err
	}
	setAllowance(ctx, ctx.Sender, msg.Spender, allowance)
	ctx.Annotate("action", "increase_allowance", "owner", ctx.Sender, "spender", msg.Spender, "amount", msg.Amount)
	return nil
}

// decreaseAllowance stops at zero, so that a spender cannot make a revocation
// fail by spending a little first.
func decreaseAllowance(ctx *contract.Context, msg cw20.ChangeAllowance) error {
	allowance, err := allowanceToChange(ctx, msg)
	if err != nil {
		return err
	}
	if allowance.Allowance, err = allowance.Allowance.Sub(msg.Amount); err != nil {
		allowance.Allowance = contract.Amount{}
	}
	setAllowance(ctx, ctx.Sender, msg.Spender, allowance)
	ctx.Annotate("action", "decrease_allowance", "owner", ctx.Sender, "spender", msg.Spender, "amount", msg.Amount)
	return nil
}

// allowanceToChange returns the sender's allowance to the spender, with the
// message's expiration if it has one.
func allowanceToChange(ctx *contract.Context, msg cw20.ChangeAllowance) (cw20.Allowance, error) {
	if msg.Spender == ctx.Sender {
		return cw20.Allowance{}, errOwnAllowance
	}
	allowance := granted.At(ctx.Sender).Get(ctx, msg.Spender)
	if msg.Expires != nil {
		if msg.Expires.Expired(ctx.Height, ctx.Time) {
			return cw20.Allowance{}, errPastExpiration
		}
		allowance.Expires = *msg.Expires
	}
	return allowance, nil
}

func transferFrom(ctx *contract.Context, msg cw20.TransferFrom) error {
	if err := spendAllowance(ctx, msg.Owner, msg.Amount); err != nil {
		return err
	}
	ctx.Annotate("action", "transfer_from", "from", msg.Owner, "to", msg.Recipient, "by", ctx.Sender, "amount", msg.Amount)
	return move(ctx, msg.Owner, msg.Recipient, msg.Amount)
}

func sendFrom(ctx *contract.Context, msg cw20.SendFrom) error {
	if err := spendAllowance(ctx, msg.Owner, msg.Amount); err != nil {
		return err
	}
	ctx.Annotate("action", "send_from", "from", msg.Owner, "to", msg.Contract, "by", ctx.Sender, "amount", msg.Amount)
	return deliver(ctx, msg.Owner, msg.Send)
}

func burnFrom(ctx *contract.Context, msg cw20.BurnFrom) error {
	if err := spendAllowance(ctx, msg.Owner, msg.Amount); err != nil {
		return err
	}
	ctx.Annotate("action", "burn_from", "from", msg.Owner, "by", ctx.Sender, "amount", msg.Amount)
	return destroy(ctx, msg.Owner, msg.Amount)
}

func spendAllowance(ctx *contract.Context, owner contract.Address, amount contract.Amount) error {
	allowance, found := granted.At(owner).Lookup(ctx, ctx.Sender)
	if !found {
		return fmt.Errorf("%w from %s to %s", errNoAllowance, owner, ctx.Sender)
	}
	if allowance.Expires.Expired(ctx.Height, ctx.Time) {
		return errExpired
	}
	left, err := allowance.Allowance.Sub(amount)
	if err != nil {
		return fmt.Errorf("%w: %s is allowed and %s is needed", errSmallAllowance, allowance.Allowance, amount)
	}
	allowance.Allowance = left
	setAllowance(ctx, owner, ctx.Sender, allowance)
	return nil
}

func setAllowance(ctx *contract.Context, owner, spender contract.Address, allowance cw20.Allowance) {
	if allowance.Allowance.IsZero() {
		granted.At(owner).Delete(ctx, spender)
		received.At(spender).Delete(ctx, owner)
		return
	}
	granted.At(owner).Set(ctx, spender, allowance)
	received.At(spender).Set(ctx, owner, allowance)
}
