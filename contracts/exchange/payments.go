package main

import (
	"errors"
	"fmt"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/cw20"
)

// The token is someone else's code, and may not move what it is told to: some
// take a fee on each transfer. So each transfer is a submessage, whose reply
// checks the exchange's balance and undoes the whole trade if that is short.

var errTokenMisbehaved = errors.New("the token did not move the amount that it should")

// tokensMoved identifies those submessages.
const tokensMoved = 1

func payCoins(ctx *contract.Context, denom string, to contract.Address, amount contract.Amount) {
	if !amount.IsZero() {
		ctx.Dispatch(contract.Send{To: to, Coins: []contract.Coin{{Denom: denom, Amount: amount}}})
	}
}

func payTokens(ctx *contract.Context, token, to contract.Address, amount contract.Amount) error {
	if amount.IsZero() {
		return nil
	}
	transfer := cw20.Transfer{Recipient: to, Amount: amount}
	return moveTokens(ctx, token, contract.Message("transfer", transfer), contract.Amount.Sub, amount)
}

func collectTokens(ctx *contract.Context, token, from contract.Address, amount contract.Amount) error {
	transfer := cw20.TransferFrom{Owner: from, Transfer: cw20.Transfer{Recipient: ctx.Self, Amount: amount}}
	return moveTokens(ctx, token, contract.Message("transfer_from", transfer), contract.Amount.Add, amount)
}

// moveTokens submits msg, which should change the exchange's balance by amount.
// The balance to expect travels to the reply as the payload.
func moveTokens(ctx *contract.Context, token contract.Address, msg []byte,
	change func(held, amount contract.Amount) (contract.Amount, error), amount contract.Amount,
) error {
	held, err := tokensHeld(ctx, token)
	if err != nil {
		return err
	}
	expected, err := change(held, amount)
	if err != nil {
		return err
	}
	ctx.Submit(contract.SubMsg{ID: tokensMoved, Msg: contract.Execute{Contract: token, Msg: msg}, Payload: expected})
	return nil
}

func checkTokensMoved(ctx *contract.Context, _ contract.Reply, expected contract.Amount) error {
	return checkTokensCover(ctx, config.Get(ctx).Token, expected)
}

func checkTokensCover(ctx *contract.Context, token contract.Address, expected contract.Amount) error {
	held, err := tokensHeld(ctx, token)
	if err == nil && held.Less(expected) {
		return fmt.Errorf("%w: the exchange holds %s and should hold %s", errTokenMisbehaved, held, expected)
	}
	return err
}

func tokensHeld(ctx *contract.Context, token contract.Address) (contract.Amount, error) {
	var answer cw20.Balance
	err := ctx.Query(token, contract.Message("balance", cw20.BalanceQuery{Address: ctx.Self}), &answer)
	return answer.Balance, err
}
