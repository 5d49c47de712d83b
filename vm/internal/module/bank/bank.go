// Package bank is the module of coins: balances, supplies and the metadata of denominations.
package bank

import (
	"fmt"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/module"
)

// Module lists the messages and queries.
var Module = module.Module{
	Name: "bank",
	Keys: []string{string(schema.Balances), string(schema.Supplies), metadataKeys},
	Messages: []module.Kind{
		module.Message(new(pb.MsgSend), rules.Base, (*Keeper).send).InJSON(module.Variant{"bank", "send"}, sendOfJSON),
		module.Message(new(pb.MsgMultiSend), rules.MultiSend, (*Keeper).multiSend),
		module.Message(new(pb.MsgSetDenomMetadata), rules.DenomMetadata, (*Keeper).setMetadata),
	},
	Authorizations: []module.Authorization{module.Authorizing(new(pb.SendAuthorization), new(pb.MsgSend), checkSendLimit, acceptSend)},
	Queries: map[string]module.Query{
		pb.PathBalance:        module.Asking((*Keeper).balance).ForContracts(rules.GRPCQueries),
		pb.PathAllBalances:    module.Asking((*Keeper).allBalances).ForContracts(rules.GRPCQueries),
		pb.PathTotalSupply:    module.Asking((*Keeper).totalSupply).ForContracts(rules.GRPCQueries),
		pb.PathSupplyOf:       module.Asking((*Keeper).supplyOf).ForContracts(rules.GRPCQueries),
		pb.PathDenomMetadata:  module.Asking((*Keeper).denomMetadata).ForContracts(rules.GRPCQueries),
		pb.PathDenomsMetadata: module.Asking((*Keeper).denomsMetadata).ForContracts(rules.GRPCQueries),
		pb.PathBankParams:     module.Telling((*Keeper).params).ForContracts(rules.GRPCQueries),
		pb.PathSendEnabled:    module.Telling((*Keeper).sendEnabled),
		pb.PathDenomOwners:    module.Asking((*Keeper).denomOwners),

		pb.PathDenomMetadataByQuery: module.Asking((*Keeper).denomMetadata).ForContracts(rules.GRPCQueries),
		pb.PathDenomOwnersByQuery:   module.Asking((*Keeper).denomOwners),
		// No coins are ever locked.
		pb.PathSpendableBalance:  module.Asking((*Keeper).balance).ForContracts(rules.GRPCQueries),
		pb.PathSpendableBalances: module.Asking((*Keeper).allBalances).ForContracts(rules.GRPCQueries),
	},
	Answers: map[module.Variant]module.Answer{
		{"bank", "balance"}:            module.AnsweringAbout((*Keeper).answerBalance),
		{"bank", "all_balances"}:       module.AnsweringAbout((*Keeper).answerAllBalances),
		{"bank", "supply"}:             module.Answering((*Keeper).answerSupply),
		{"bank", "denom_metadata"}:     module.Answering((*Keeper).answerMetadata),
		{"bank", "all_denom_metadata"}: module.Answering((*Keeper).answerAllMetadata),
	},
	Genesis: func(c *module.Context, g *module.Genesis) error {
		return module.KeeperOf[*Keeper](c).genesis(g)
	},
	Import: module.Importing((*Keeper).importState),
	Export: module.Exporting((*Keeper).exportState),
}

// Accounts hold the balances in the fee denom.
type Accounts interface {
	Account(address []byte) (schema.Account, bool)
	EnsureAccount(address []byte)
	Credit(address []byte, amount uint256.Int)
	Debit(address []byte, amount uint256.Int) error
}

// Hooks hear of each move before it is made, and may refuse it. They move no coins themselves.
type Hooks interface {
	BeforeSend(from, to module.Address, coins tx.Coins) error
}

// Keeper keeps coins.
type Keeper struct {
	*module.Context
	Hooks Hooks // set once its keeper is made, which needs this one

	accounts                      Accounts
	feeCollector, burner, factory module.Address
}

// NewKeeper returns the keeper for a context.
func NewKeeper(c *module.Context, accounts Accounts) *Keeper {
	return &Keeper{
		Context: c, accounts: accounts, feeCollector: module.Account(c.Prefix, schema.FeeCollector),
		burner: module.Account(c.Prefix, schema.Burner), factory: module.Account(c.Prefix, schema.TokenFactory),
	}
}

func (k *Keeper) genesis(g *module.Genesis) error {
	for _, balance := range g.Balances {
		address, err := k.ParseAddress(balance.Address)
		if err != nil {
			return err
		}
		if _, exists := k.accounts.Account(address.Raw); exists && !g.Imported {
			return fmt.Errorf("%s has two balances", address.Text)
		}
		coins, err := tx.ParseCoins(balance.Coins)
		if err == nil {
			err = k.Mint(address.Raw, coins)
		}
		if err != nil {
			return fmt.Errorf("balance of %s: %w", address.Text, err)
		}
		k.Store.Settle()
	}
	return nil
}
