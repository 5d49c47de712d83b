// Package all lists the modules. No other place does.
package all

import (
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/module/auth"
	"github.com/dittochain/ditto/vm/internal/module/authz"
	"github.com/dittochain/ditto/vm/internal/module/bank"
	"github.com/dittochain/ditto/vm/internal/module/feegrant"
	"github.com/dittochain/ditto/vm/internal/module/tokenfactory"
	"github.com/dittochain/ditto/vm/internal/module/wasm"
)

// Table is what transactions, contracts and queries look messages and paths up in.
var Table = module.NewTable(auth.Module, bank.Module, wasm.Module, authz.Module, feegrant.Module, tokenfactory.Module)

// Keepers are the modules at work in one context.
type Keepers struct {
	Auth     *auth.Keeper
	Bank     *bank.Keeper
	Wasm     *wasm.Keeper
	Feegrant *feegrant.Keeper
	Tokens   *tokenfactory.Keeper
}

// NewKeepers gives each module what it needs of the others.
func NewKeepers(c *module.Context) (k Keepers) {
	k.Auth = auth.NewKeeper(c)
	k.Bank = bank.NewKeeper(c, k.Auth)
	k.Wasm = wasm.NewKeeper(c, k.Auth, k.Bank)
	k.Feegrant = feegrant.NewKeeper(c, k.Auth)
	k.Tokens = tokenfactory.NewKeeper(c, k.Bank, k.Wasm)
	k.Bank.Hooks = k.Tokens
	c.Keep(k.Auth, k.Bank, k.Wasm, k.Feegrant, k.Tokens, authz.NewKeeper(c, k.Auth))
	return k
}
