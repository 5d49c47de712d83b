// Package wasm is the module of codes and contracts: their life, their submessages and the queries that they
// ask. It follows wasmd's x/wasm in the order of effects, events and errors.
package wasm

import (
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/module"
)

// Module lists the messages and queries.
var Module = module.Module{
	Name: "wasm",
	Keys: keys,
	Messages: []module.Kind{
		module.Message(new(pb.MsgStoreCode), rules.Base, (*Keeper).storeCode),
		module.Message(new(pb.MsgUpdateInstantiateConfig), rules.Base, (*Keeper).updateAccess),
		module.Message(new(pb.MsgInstantiateContract), rules.Base, (*Keeper).instantiate).InJSON(variant("instantiate"), instantiateOfJSON),
		module.Message(new(pb.MsgInstantiateContract2), rules.Base, (*Keeper).instantiate2).InJSON(variant("instantiate2"), instantiate2OfJSON),
		module.Message(new(pb.MsgExecuteContract), rules.Base, (*Keeper).execute).InJSON(variant("execute"), executeOfJSON),
		module.Message(new(pb.MsgMigrateContract), rules.Base, (*Keeper).migrate).InJSON(variant("migrate"), migrateOfJSON),
		module.Message(new(pb.MsgUpdateAdmin), rules.Base, (*Keeper).updateAdmin).InJSON(variant("update_admin"), updateAdminOfJSON),
		module.Message(new(pb.MsgClearAdmin), rules.Base, (*Keeper).clearAdmin).InJSON(variant("clear_admin"), clearAdminOfJSON),
		module.Message(new(pb.MsgUpdateContractLabel), rules.Base, (*Keeper).updateLabel),

		module.Message(new(pb.MsgSudoContract), rules.Authority, (*Keeper).sudo),
		module.Message(new(pb.MsgUpdateParams), rules.Authority, (*Keeper).updateParams),
		module.Message(new(pb.MsgPinCodes), rules.Authority, (*Keeper).pinCodes),
		module.Message(new(pb.MsgUnpinCodes), rules.Authority, (*Keeper).unpinCodes),
	},
	Authorizations: []module.Authorization{
		module.Authorizing(new(pb.ContractExecutionAuthorization), new(pb.MsgExecuteContract), checkGrants, acceptExecute),
		module.Authorizing(new(pb.ContractMigrationAuthorization), new(pb.MsgMigrateContract), checkGrants, acceptMigrate),
	},
	Queries: map[string]module.Query{
		pb.PathWasmParams:         module.Telling((*Keeper).wasmParams).ForContracts(rules.GRPCQueries),
		pb.PathWasmLimits:         module.Telling((*Keeper).wasmLimits),
		pb.PathPinnedCodes:        module.Asking((*Keeper).pinnedCodes).ForContracts(rules.GRPCQueries),
		pb.PathBuildAddress:       module.Asking((*Keeper).buildAddress).ForContracts(rules.GRPCQueries),
		pb.PathCode:               module.Asking((*Keeper).code),
		pb.PathCodeInfo:           module.Asking((*Keeper).codeInfo).ForContracts(rules.GRPCQueries),
		pb.PathCodes:              module.Asking((*Keeper).codes).ForContracts(rules.GRPCQueries),
		pb.PathContractInfo:       module.Asking((*Keeper).contractInfo).ForContracts(rules.GRPCQueries),
		pb.PathContractHistory:    module.Asking((*Keeper).contractHistory),
		pb.PathContractsByCode:    module.Asking((*Keeper).contractsByCode).ForContracts(rules.GRPCQueries),
		pb.PathContractsByCreator: module.Asking((*Keeper).contractsByCreator).ForContracts(rules.GRPCQueries),
		pb.PathAllContractState:   module.Asking((*Keeper).allContractState),
		pb.PathRawContractState:   module.Asking((*Keeper).rawContractState).ForContracts(rules.GRPCQueries),
		pb.PathSmartContractState: module.Asking((*Keeper).smartContractState),
	},
	Answers: map[module.Variant]module.Answer{
		variant("smart"):         module.AnsweringAbout((*Keeper).answerSmart),
		variant("raw"):           module.AnsweringAbout((*Keeper).answerRaw),
		variant("raw_range"):     module.AnsweringAbout((*Keeper).answerRawRange),
		variant("contract_info"): module.AnsweringAbout((*Keeper).answerContractInfo),
		variant("code_info"):     module.Answering((*Keeper).answerCodeInfo),

		{"staking", "bonded_denom"}:                    module.Answering((*Keeper).answerBondedDenom),
		{"distribution", "delegator_withdraw_address"}: module.AnsweringAbout((*Keeper).answerWithdrawAddress),
	},
	Import: module.Importing((*Keeper).importState),
	Export: module.Exporting((*Keeper).exportState),
}

func variant(name string) module.Variant { return module.Variant{"wasm", name} }

// Accounts gives each contract its account.
type Accounts interface{ EnsureAccount(address []byte) }

// Bank moves the coins that go with a call, and burns those that a contract gives up.
type Bank interface {
	Transfer(from, to module.Address, coins tx.Coins) error
	Burn(from module.Address, coins tx.Coins) error
}

// Keeper keeps codes and contracts, and runs them.
type Keeper struct {
	*module.Context
	accounts Accounts
	bank     Bank

	hosts      [maxQueryDepth + 1]host // by queryDepth
	queryDepth int
	consulting bool   // a hook runs
	freeLoads  uint64 // the work that the transaction in hand has taken from the allowance
	infoBuffer []byte
	checker    module.Checker // of contracts' messages
}

// NewKeeper returns the keeper for a context.
func NewKeeper(c *module.Context, accounts Accounts, bank Bank) *Keeper {
	return &Keeper{Context: c, accounts: accounts, bank: bank}
}
