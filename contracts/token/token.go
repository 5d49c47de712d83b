// A fungible token that speaks cw20: transfers, sends to contracts, minting,
// burning, allowances and paged queries.
//
// The balances always add up to the total supply.
package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/cw20"
)

var token = contract.New(
	contract.OnInstantiate(instantiate),

	contract.OnExecute("transfer", transfer),
	contract.OnExecute("send", send),
	contract.OnExecute("burn", burn),
	contract.OnExecute("mint", mint),
	contract.OnExecute("update_minter", updateMinter),
	contract.OnExecute("increase_allowance", increaseAllowance),
	contract.OnExecute("decrease_allowance", decreaseAllowance),
	contract.OnExecute("transfer_from", transferFrom),
	contract.OnExecute("send_from", sendFrom),
	contract.OnExecute("burn_from", burnFrom),

	contract.OnQuery("balance", getBalance),
	contract.OnQuery("token_info", getTokenInfo),
	contract.OnQuery("minter", getMinter),
	contract.OnQuery("allowance", getAllowance),
	contract.OnQuery("all_accounts", listAccounts),
	contract.OnQuery("all_allowances", listGranted),
	contract.OnQuery("all_spender_allowances", listReceived),
)

func init() { contract.Serve(token) }

func main() {}

var (
	info     = contract.NewItem[cw20.TokenInfo]("token_info")
	minter   = contract.NewItem[*cw20.Minter]("minter")
	balances = contract.NewMap[contract.Address, contract.Amount]("balance")

	// Each allowance is stored twice, so that either party can list theirs.
	granted  = contract.NewNestedMap[contract.Address, contract.Address, cw20.Allowance]("allowance")
	received = contract.NewNestedMap[contract.Address, contract.Address, cw20.Allowance]("allowance_spender")
)

// Instantiate creates a token.
type Instantiate struct {
	Name            string       `json:"name"`
	Symbol          string       `json:"symbol"`
	Decimals        uint8        `json:"decimals"`
	InitialBalances []Holding    `json:"initial_balances"`
	Mint            *cw20.Minter `json:"mint"`
	// Marketing is here because scripts written for cw20-base send it as null.
	Marketing *contract.RawJSON `json:"marketing"`
}

// A Holding is an initial balance.
type Holding struct {
	Address contract.Address `json:"address"`
	Amount  contract.Amount  `json:"amount"`
}

func (msg Instantiate) validate() error {
	const symbolLetters = "-ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	switch {
	case len(msg.Name) < 3 || len(msg.Name) > 50:
		return errors.New("name must have 3 to 50 bytes")
	case len(msg.Symbol) < 3 || len(msg.Symbol) > 12 || strings.Trim(msg.Symbol, symbolLetters) != "":
		return errors.New("symbol must have 3 to 12 letters or hyphens")
	case msg.Decimals > 18:
		return errors.New("decimals must be at most 18")
	case msg.Marketing != nil:
		return errors.New("marketing must be null: this token keeps no marketing data")
	}
	return nil
}

func instantiate(ctx *contract.Context, msg Instantiate) error {
	if err := msg.validate(); err != nil {
		return err
	}
	info.Set(ctx, cw20.TokenInfo{Name: msg.Name, Symbol: msg.Symbol, Decimals: msg.Decimals})
	minter.Set(ctx, msg.Mint)
	listed := map[contract.Address]bool{}
	for _, holding := range msg.InitialBalances {
		if listed[holding.Address] {
			return fmt.Errorf("initial_balances lists %s twice", holding.Address)
		}
		listed[holding.Address] = true
		if err := create(ctx, holding.Address, holding.Amount); err != nil {
			return err
		}
	}
	return nil
}
