package main

import (
	"errors"

	"github.com/dittochain/ditto/sdk/contract"
)

// A Ruling is one message to the token factory. Exactly one field is set.
type Ruling struct {
	Create   *contract.CreateDenom       `json:"create"`
	Mint     *contract.MintTokens        `json:"mint"`
	Burn     *contract.BurnTokens        `json:"burn"`
	Admin    *contract.ChangeDenomAdmin  `json:"admin"`
	Metadata *contract.SetDenomMetadata  `json:"metadata"`
	Hook     *contract.SetBeforeSendHook `json:"hook"`
}

func rule(ctx *contract.Context, r Ruling) error {
	switch {
	case r.Create != nil:
		ctx.Dispatch(r.Create)
		ctx.SetData([]byte(ctx.FactoryDenom(r.Create.Subdenom)))
	case r.Mint != nil:
		ctx.Dispatch(r.Mint)
	case r.Burn != nil:
		ctx.Dispatch(r.Burn)
	case r.Admin != nil:
		ctx.Dispatch(r.Admin)
	case r.Metadata != nil:
		ctx.Dispatch(r.Metadata)
	default:
		ctx.Dispatch(r.Hook)
	}
	return nil
}

var moves = contract.NewMap[string, string]("moves")

// beforeSend notes the sender's balance and the supply under the amount. It refuses 13, and tries to burn on 14.
func beforeSend(ctx *contract.Context, t contract.Transfer) error {
	held, heldErr := ctx.Balance(t.From, t.Coin.Denom)
	supply, supplyErr := ctx.Supply(t.Coin.Denom)
	moves.Set(ctx, t.Coin.Amount.String(), held.String()+" of "+supply.String())
	switch t.Coin.Amount.String() {
	case "13":
		return errors.New("unlucky")
	case "14":
		ctx.Dispatch(contract.Burn{Coins: []contract.Coin{t.Coin}})
	}
	return errors.Join(heldErr, supplyErr)
}

// token tells of a denom's admin, and of the moves of some amounts.
func token(ctx *contract.View, q struct {
	Denom   string   `json:"denom"`
	Amounts []string `json:"amounts"`
}) ([]string, error) {
	admin, err := ctx.DenomAdmin(q.Denom)
	facts := []string{string(admin)}
	for _, amount := range q.Amounts {
		facts = append(facts, moves.Get(ctx, amount))
	}
	return facts, err
}
