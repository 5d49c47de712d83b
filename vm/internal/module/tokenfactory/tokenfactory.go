// Package tokenfactory is the module of coins that accounts and contracts make. It follows Osmosis's
// x/tokenfactory in its messages, events and errors, with two promises that Osmosis does not make: an admin
// never takes coins from a holder, and a hook sends no messages, so no move of coins re-enters a contract.
package tokenfactory

import (
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/module"
)

const (
	adminKeys = "ta"      // denom -> its admin's address, or nothing
	hookKeys  = "th"      // denom -> its hook's address
	paramsKey = "mtokens" // protobuf FactoryParams; absent until the genesis or the authority sets them
)

// Module lists the messages and queries.
var Module = module.Module{
	Name: "tokenfactory",
	Keys: []string{adminKeys, hookKeys, paramsKey},
	Messages: []module.Kind{
		module.Message(new(pb.MsgCreateDenom), rules.TokenFactory, (*Keeper).create).InCustom(createOfJSON, "create_denom"),
		module.Message(new(pb.MsgMint), rules.TokenFactory, (*Keeper).mint).InCustom(mintOfJSON, "mint_tokens"),
		module.Message(new(pb.MsgBurn), rules.TokenFactory, (*Keeper).burn).InCustom(burnOfJSON, "burn_tokens"),
		module.Message(new(pb.MsgChangeAdmin), rules.TokenFactory, (*Keeper).changeAdmin).InCustom(changeAdminOfJSON, "change_admin"),
		module.Message(new(pb.MsgSetFactoryMetadata), rules.TokenFactory, (*Keeper).setMetadata).InCustom(setMetadataOfJSON, "set_metadata", "set_denom_metadata"),
		module.Message(new(pb.MsgSetBeforeSendHook), rules.TokenFactory, (*Keeper).setHook).InCustom(setHookOfJSON, "set_before_send_hook"),
		module.Message(new(pb.MsgUpdateFactoryParams), rules.TokenFactory, (*Keeper).updateParams),
	},
	Queries: map[string]module.Query{
		pb.PathFactoryParams:     module.Telling((*Keeper).factoryParams).ForContracts(rules.TokenFactory),
		pb.PathDenomAdmin:        module.Asking((*Keeper).denomAdmin).ForContracts(rules.TokenFactory),
		pb.PathDenomsFromCreator: module.Asking((*Keeper).denomsFromCreator).ForContracts(rules.TokenFactory),
		pb.PathDenomHook:         module.Asking((*Keeper).denomHook).ForContracts(rules.TokenFactory),
		pb.PathDenomHooks:        module.Asking((*Keeper).denomHooks),
	},
	CustomAnswers: map[string]module.CustomAnswer{
		"full_denom":        module.AnsweringCustom((*Keeper).answerFullDenom),
		"metadata":          module.AnsweringCustom((*Keeper).answerMetadata),
		"admin":             module.AnsweringCustom((*Keeper).answerAdmin),
		"denom_admin":       module.AnsweringCustom((*Keeper).answerDenomAdmin),
		"denoms_by_creator": module.AnsweringCustom((*Keeper).answerDenomsByCreator),
		"before_send_hook":  module.AnsweringCustom((*Keeper).answerHook),
		"params":            module.AnsweringCustom((*Keeper).answerParams),
	},
	Genesis: func(c *module.Context, g *module.Genesis) error {
		if g.FactoryParams == nil {
			return nil
		}
		return module.KeeperOf[*Keeper](c).startParams(g.FactoryParams)
	},
	Import: module.Importing((*Keeper).importState),
	Export: module.Exporting((*Keeper).exportState),
}

// Bank keeps the coins and their metadata.
type Bank interface {
	Balance(address []byte, denom string) tx.Coin
	Supply(denom string) tx.Coin
	Issue(issuer, to module.Address, coin tx.Coin) error
	BurnThrough(burner, from module.Address, coins tx.Coins) error
	PayValidators(from module.Address, fee tx.Coin) error
	Metadata(denom string) (*pb.Metadata, bool)
	SetMetadata(metadata *pb.Metadata)
}

// Contracts runs hooks.
type Contracts interface {
	RequireContract(address module.Address) error
	// Consult calls sudo with at most so much gas. A refusal has changed nothing, and the caller may go on after it.
	Consult(contract module.Address, msg []byte, gas uint64) (refusal, err error)
}

// Keeper keeps the admins and hooks of denoms.
type Keeper struct {
	*module.Context
	bank      Bank
	contracts Contracts
	account   module.Address // coins pass through it as they are minted and burned
}

// NewKeeper returns the keeper for a context.
func NewKeeper(c *module.Context, bank Bank, contracts Contracts) *Keeper {
	return &Keeper{c, bank, contracts, module.Account(c.Prefix, schema.TokenFactory)}
}

// address reads the address under a prefix and a denom.
func (k *Keeper) address(prefix, denom string) (text string, exists bool) {
	k.Key = append(append(k.Key[:0], prefix...), denom...)
	value, exists := k.Store.Get(k.Key)
	return string(value), exists
}
