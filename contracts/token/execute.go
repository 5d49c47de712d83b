package main

import (
	"errors"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/cw20"
)

var errNotMinter = errors.New("unauthorized: the sender is not the minter")

func transfer(ctx *contract.Context, msg cw20.Transfer) error {
	ctx.Annotate("action", "transfer", "from", ctx.Sender, "to", msg.Recipient, "amount", msg.Amount)
	return move(ctx, ctx.Sender, msg.Recipient, msg.Amount)
}

func send(ctx *contract.Context, msg cw20.Send) error {
	ctx.Annotate("action", "send", "from", ctx.Sender, "to", msg.Contract, "amount", msg.Amount)
	return deliver(ctx, ctx.Sender, msg)
}

// deliver pays a contract and then tells it so. If it objects, the payment is undone.
func deliver(ctx *contract.Context, from contract.Address, msg cw20.Send) error {
	notice := cw20.Receive{Sender: ctx.Sender, Amount: msg.Amount, Msg: msg.Msg}
	ctx.Dispatch(contract.Execute{Contract: msg.Contract, Msg: contract.Message("receive", notice)})
	return move(ctx, from, msg.Contract, msg.Amount)
}

func burn(ctx *contract.Context, msg cw20.Burn) error {
	ctx.Annotate("action", "burn", "from", ctx.Sender, "amount", msg.Amount)
	return destroy(ctx, ctx.Sender, msg.Amount)
}

func mint(ctx *contract.Context, msg cw20.Transfer) error {
	if _, err := asMinter(ctx); err != nil {
		return err
	}
	ctx.Annotate("action", "mint", "to", msg.Recipient, "amount", msg.Amount)
	return create(ctx, msg.Recipient, msg.Amount)
}

func updateMinter(ctx *contract.Context, msg cw20.UpdateMinter) error {
	current, err := asMinter(ctx)
	if err != nil {
		return err
	}
	if msg.NewMinter == "" {
		minter.Delete(ctx)
		ctx.Annotate("action", "update_minter", "new_minter", "None")
		return nil
	}
	minter.Set(ctx, &cw20.Minter{Minter: msg.NewMinter, Cap: current.Cap})
	ctx.Annotate("action", "update_minter", "new_minter", msg.NewMinter)
	return nil
}

func asMinter(ctx *contract.Context) (*cw20.Minter, error) {
	current := minter.Get(ctx)
	if current == nil || current.Minter != ctx.Sender {
		return nil, errNotMinter
	}
	return current, nil
}
