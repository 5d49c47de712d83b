// An exchange between one cw20 token and one of the chain's coins, priced by a
// constant-product pool.
//
// Providers deposit both assets for shares of the pool, and earn a fee on every
// trade. The pool keeps its own count of its reserves, so gifts cannot move the
// price, and every rounding favours it. Each handler stores the new reserves
// before anything is paid, so a contract that calls back finds them settled.
package main

import (
	"errors"
	"fmt"

	"github.com/dittochain/ditto/sdk/contract"
)

var exchange = contract.New(
	contract.OnInstantiate(instantiate),

	contract.OnExecute("deposit", deposit).Payable(),
	contract.OnExecute("withdraw", withdraw),
	contract.OnExecute("buy", buy).Payable(),
	contract.OnExecute("receive", receive),
	contract.OnReply(tokensMoved, checkTokensMoved),

	contract.OnQuery("config", getConfig),
	contract.OnQuery("pool", getPool),
	contract.OnQuery("shares", getShares),
	contract.OnQuery("quote_buy", quoteBuy),
	contract.OnQuery("quote_sell", quoteSell),
)

func init() { contract.Serve(exchange) }

func main() {}

var (
	config = contract.NewItem[Config]("config")
	pool   = contract.NewItem[Pool]("pool")
	shares = contract.NewMap[contract.Address, contract.Amount]("shares")
)

// Config is the instantiate message. It never changes.
type Config struct {
	Token contract.Address `json:"token"`
	Denom string           `json:"denom"`
	// FeeBPS is the providers' part of what a trader pays, in hundredths of a percent.
	FeeBPS uint16 `json:"fee_bps"`
}

const maxFeeBPS = 1000

func instantiate(ctx *contract.Context, msg Config) error {
	if msg.FeeBPS > maxFeeBPS {
		return fmt.Errorf("fee_bps must be at most %d", maxFeeBPS)
	}
	if supply, err := ctx.Supply(msg.Denom); err != nil || supply.IsZero() {
		return errors.New("denom is not a coin of this chain")
	}
	if _, err := tokensHeld(ctx, msg.Token); err != nil {
		return fmt.Errorf("token is not a cw20 contract: %w", err)
	}
	config.Set(ctx, msg)
	return nil
}

func getConfig(ctx *contract.View, _ struct{}) (Config, error) { return config.Get(ctx), nil }

func getPool(ctx *contract.View, _ struct{}) (Pool, error) { return pool.Get(ctx), nil }
