// Package auth is the module of accounts, their sequences and fees. An account holds its balance in the fee denom.
package auth

import (
	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
)

// Module has no messages: a transaction's signers and fee stand outside them.
var Module = module.Module{
	Name: "auth",
	Keys: []string{string(schema.Accounts)},
	Queries: map[string]module.Query{
		pb.PathAccount:      module.Asking((*Keeper).account).ForContracts(rules.GRPCQueries),
		pb.PathAccountInfo:  module.Asking((*Keeper).accountInfo).ForContracts(rules.GRPCQueries),
		pb.PathAccounts:     module.Asking((*Keeper).accounts),
		pb.PathBech32Prefix: module.Telling((*Keeper).bech32Prefix).ForContracts(rules.GRPCQueries),

		pb.PathModuleAccounts:       module.Telling((*Keeper).moduleAccounts),
		pb.PathModuleAccountByName:  module.Asking((*Keeper).moduleAccountByName).ForContracts(rules.GRPCQueries),
		pb.PathAddressBytesToString: module.Asking((*Keeper).addressText).ForContracts(rules.GRPCQueries),
		pb.PathAddressStringToBytes: module.Asking((*Keeper).addressBytes).ForContracts(rules.GRPCQueries),
	},
	BeginBlock: func(c *module.Context, previous *module.Header) { module.KeeperOf[*Keeper](c).payValidators(previous) },
	Import:     module.Importing((*Keeper).importState),
	Export:     module.Exporting((*Keeper).exportState),
}

// Keeper keeps accounts.
type Keeper struct {
	*module.Context
	collector module.Address // of fees
}

// NewKeeper returns the keeper for a context.
func NewKeeper(c *module.Context) *Keeper {
	return &Keeper{c, module.Account(c.Prefix, schema.FeeCollector)}
}

// Account returns an account, if it exists.
func (k *Keeper) Account(address []byte) (schema.Account, bool) {
	k.Key = schema.AppendAccountKey(k.Key[:0], address)
	return module.Load(k.Context, schema.DecodeAccount)
}

func (k *Keeper) setAccount(address []byte, account *schema.Account) {
	k.Key = schema.AppendAccountKey(k.Key[:0], address)
	k.Store.Set(k.Key, account.Encode())
}

// EnsureAccount creates an account if it does not exist.
func (k *Keeper) EnsureAccount(address []byte) {
	if account, exists := k.Account(address); !exists {
		k.setAccount(address, &account)
	}
}

// Credit adds to a balance in the fee denom. It cannot overflow, since all balances add up to the supply.
func (k *Keeper) Credit(address []byte, amount uint256.Int) {
	account, _ := k.Account(address)
	account.Balance.Add(&account.Balance, &amount)
	k.setAccount(address, &account)
}

// Debit takes from a balance in the fee denom.
func (k *Keeper) Debit(address []byte, amount uint256.Int) error {
	account, _ := k.Account(address)
	if err := module.Subtract(&account.Balance, tx.Coin{Denom: k.Denom, Amount: amount}); err != nil {
		return err
	}
	k.setAccount(address, &account)
	return nil
}

// Admit advances a signer's sequence, and takes a fee from it unless that is nil.
func (k *Keeper) Admit(signer module.Address, sequence uint64, pubKey []byte, fee *uint256.Int) error {
	account, exists := k.Account(signer.Raw)
	switch {
	case !exists:
		return fault.UnknownAddress.New("account %s does not exist; send it some coins first", signer.Text)
	case sequence != account.Sequence && k.Simulation == nil:
		return fault.WrongSequence.New("account sequence mismatch, expected %d, got %d", account.Sequence, sequence)
	case fee != nil:
		if err := module.Subtract(&account.Balance, tx.Coin{Denom: k.Denom, Amount: *fee}); err != nil {
			return fault.Wrap(err, "cannot pay the fee")
		}
	}
	if account.Sequence++; k.Simulation == nil {
		account.PubKey = pubKey
	}
	k.setAccount(signer.Raw, &account)
	return nil
}
