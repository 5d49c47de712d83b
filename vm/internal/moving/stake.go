package moving

import (
	"math/big"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/module"
)

// The modules whose accounts hold other people's coins.
const (
	bondedPool   = "bonded_tokens_pool"
	unbondedPool = "not_bonded_tokens_pool"
	rewardsPool  = "distribution"
	depositsPool = "gov"
)

// maxValidators bounds those of the old chain, which stay in memory.
const maxValidators = 100_000

type validator struct {
	operator       module.Address // its account
	pool           string
	tokens, shares *big.Int // decimals
	delegated      *big.Int // the shares of the delegations so far
	earnings
}

// validators are found by the bytes of their operators' addresses.
type validators map[string]*validator

func operatorAddress(v *jsonfile.Value) []byte {
	text := schema.LowerAddress(v.Text())
	raw, err := tx.DecodeAddress(prefixOf(text), text)
	v.Check(err)
	return raw
}

// of returns nil after a fault.
func (all validators) of(item *jsonfile.Value) *validator {
	address := item.Need("validator_address")
	found := all[string(operatorAddress(address))]
	if found == nil {
		address.Fail("staking lists no validator %s", address.Text())
	}
	return found
}

// returnStake gives delegators what their shares are worth, rounded down, and what they were unbonding.
func (im *importer) returnStake(section *jsonfile.Value) validators {
	if section.Absent() {
		return nil
	}
	denom := section.Need("params").Need("bond_denom")
	denom.Check(tx.CheckDenom(denom.Text()))
	all := im.readValidators(section.Get("validators"))
	for item := range section.Get("delegations").Items() {
		delegator, v, shares := im.Address(item.Need("delegator_address")), all.of(item), decimal(item.Need("shares"))
		if v == nil {
			break
		}
		im.Once(item, "delegations", v.operator.Raw, delegator.Raw)
		worth := scale(shares, v.tokens, v.shares)
		v.delegated.Add(v.delegated, shares)
		im.Store.Set(module.ScratchKey("stakes", v.operator.Raw, delegator.Raw), worth.Bytes())
		im.pay(item, v.pool, delegator, "delegations", "returned to their delegators", wholeCoin(denom.Text(), worth))
	}
	for item := range section.Get("validators").Items() {
		if v := all[string(operatorAddress(item.Get("operator_address")))]; v != nil && v.delegated.Cmp(v.shares) != 0 {
			item.Get("delegator_shares").Fail("the shares of its delegations do not add up to that")
		}
	}
	for item := range section.Get("unbonding_delegations").Items() {
		delegator := im.Address(item.Need("delegator_address"))
		im.Once(item, "unbonding", operatorAddress(item.Need("validator_address")), delegator.Raw)
		for entry := range item.Need("entries").Items() {
			coin := wholeCoin(denom.Text(), decimal(entry.Need("balance")))
			im.pay(entry, unbondedPool, delegator, "unbonding delegations", "returned to their delegators", coin)
		}
	}
	return all
}

func (im *importer) readValidators(list *jsonfile.Value) validators {
	all := validators{}
	for item := range list.Items() {
		v := &validator{
			operator: im.AddressOf(operatorAddress(item.Need("operator_address"))), pool: unbondedPool,
			tokens: decimal(item.Need("tokens")), shares: decimal(item.Need("delegator_shares")), delegated: new(big.Int),
		}
		if item.Need("status").Text() == "BOND_STATUS_BONDED" {
			v.pool = bondedPool
		}
		if all[string(v.operator.Raw)] != nil {
			item.Fail("it is listed twice")
		} else if len(all) == maxValidators {
			list.Fail("there are more than %d", maxValidators)
		}
		all[string(v.operator.Raw)] = v
		im.Note("validators", "left behind; the genesis names the new ones")
	}
	return all
}

// returnDeposits ends the proposals that were open.
func (im *importer) returnDeposits(section *jsonfile.Value) {
	for range section.Get("proposals").Items() {
		im.Note("governance proposals", "left behind")
	}
	for item := range section.Get("deposits").Items() {
		depositor := im.Address(item.Need("depositor"))
		im.Once(item, "deposits", schema.AppendNumber(nil, item.Need("proposal_id").Uint()), depositor.Raw)
		im.pay(item, depositsPool, depositor, "governance deposits", "returned to their depositors", im.Coins(item.Need("amount"))...)
	}
}

// pay settles a claim on a module's account, and reports it.
func (im *importer) pay(claim *jsonfile.Value, pool string, to module.Address, what, fate string, coins ...tx.Coin) {
	if err := im.keepers.Bank.Reassign(schema.ModuleAddress(pool), to.Raw, coins...); err != nil {
		claim.Fail("the account of %s does not cover it: %w", pool, err)
	}
	im.Note(what, fate).Add(coins...)
	if im.keepers.Wasm.IsContract(to.Raw) && len(coins) > 0 {
		im.Note("payments among these that went to contracts", "made without a call, so their books may not show them").Name(to.Text).Add(coins...)
	}
	im.step(len(coins) * 256)
}
