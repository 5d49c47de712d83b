// Package feegrant is the module that lets one account, the granter, pay the fees of another, the grantee.
package feegrant

import (
	"cmp"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// The first byte of a key.
const (
	allowanceKeys = 'f' // grantee, granter -> protobuf Any with the allowance
	byGranterKeys = 'o' // granter, grantee -> 1
)

// maxAllowanceBytes lets one price cover the use of any allowance, which comes before gas is counted.
const maxAllowanceBytes = 1536

// Module lists the messages and queries.
var Module = module.Module{
	Name: "feegrant",
	Keys: []string{string(allowanceKeys), string(byGranterKeys)},
	Messages: []module.Kind{
		module.Message(new(pb.MsgGrantAllowance), rules.FeeGrants, (*Keeper).grant),
		module.Message(new(pb.MsgRevokeAllowance), rules.FeeGrants, (*Keeper).revoke),
	},
	Queries: map[string]module.Query{
		pb.PathAllowance:           module.Asking((*Keeper).allowance).ForContracts(rules.GRPCQueries),
		pb.PathAllowances:          module.Asking((*Keeper).allowances).ForContracts(rules.GRPCQueries),
		pb.PathAllowancesByGranter: module.Asking((*Keeper).allowancesByGranter).ForContracts(rules.GRPCQueries),
	},
	Import: module.Importing((*Keeper).importState),
	Export: module.Exporting((*Keeper).exportState),
}

// Accounts gives a grantee its account, so that it can sign before it has coins.
type Accounts interface{ EnsureAccount(address []byte) }

// Keeper keeps allowances. One that has expired stays until it is revoked or replaced, and queries leave it out.
type Keeper struct {
	*module.Context
	accounts Accounts
}

// NewKeeper returns the keeper for a context.
func NewKeeper(c *module.Context, accounts Accounts) *Keeper { return &Keeper{c, accounts} }

// parties name one allowance.
type parties struct{ granter, grantee module.Address }

func (p *parties) key() []byte {
	return module.PairKey(allowanceKeys, p.grantee.Raw, p.granter.Raw, "")
}
func (p *parties) indexKey() []byte {
	return module.PairKey(byGranterKeys, p.granter.Raw, p.grantee.Raw, "")
}

func (p *parties) Signer() module.Address { return p.granter }

func (p *parties) Check(c *module.Checker) error {
	err := cmp.Or(c.Resolve(&p.granter, "granter", fault.InvalidAddress), c.Resolve(&p.grantee, "grantee", fault.InvalidAddress))
	if err == nil && p.granter.Text == p.grantee.Text {
		return fault.InvalidAddress.New("cannot self-grant fee authorization")
	}
	return err
}

func missing() error { return fault.NotFound.New("fee-grant not found") }

// load returns nil if there is no allowance.
func (k *Keeper) load(p *parties) pb.Message {
	var packed pb.Any
	k.LoadMessage(p.key(), &packed)
	return module.Unpack(&packed)
}

// live is load for an allowance that has not expired.
func (k *Keeper) live(p *parties) pb.Message {
	if allowance := k.load(p); !k.Past(expiration(allowance)) {
		return allowance
	}
	return nil
}

func (k *Keeper) save(p *parties, record []byte) {
	k.Store.Set(p.key(), record)
	k.Store.Set(p.indexKey(), []byte{1})
}

func (k *Keeper) remove(p *parties) {
	k.Store.Delete(p.key())
	k.Store.Delete(p.indexKey())
}

// Use takes the fee for some messages off an allowance. It moves no coins.
func (k *Keeper) Use(granter, grantee module.Address, amount *uint256.Int, msgs []module.Msg) error {
	var fee tx.Coins
	if !amount.IsZero() {
		fee = tx.Coins{{Denom: k.Denom, Amount: *amount}}
	}
	p := &parties{granter, grantee}
	allowance := k.load(p)
	switch usedUp, err := spend(&k.Header, allowance, fee, msgs); {
	case err != nil:
		return fault.Wrap(err, granter.Text+" does not allow to pay fees for "+grantee.Text)
	case usedUp:
		k.remove(p)
	default:
		k.Store.Set(p.key(), pb.Marshal(pb.PackMsg(allowance)))
	}
	return nil
}

type msgGrant struct {
	parties
	allowance pb.Any
}

func (m *msgGrant) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.granter, &m.grantee, r.Whole(&m.allowance, maxAllowanceBytes)})
}

func (m *msgGrant) Check(c *module.Checker) error {
	return cmp.Or(m.parties.Check(c), check(module.Unpack(&m.allowance)))
}

func (k *Keeper) grant(m *msgGrant) ([]byte, error) {
	record := pb.Marshal(&m.allowance)
	switch err := k.Charge(price.Grant+price.WriteByte*uint64(len(record)), "grant"); {
	case err != nil:
		return nil, err
	case k.live(&m.parties) != nil:
		return nil, fault.InvalidRequest.New("fee allowance already exists")
	case k.Past(expiration(module.Unpack(&m.allowance))):
		return nil, fault.InvalidRequest.New("expiration is before current block time")
	}
	k.accounts.EnsureAccount(m.grantee.Raw)
	k.save(&m.parties, record)
	k.Emit("set_feegrant", "granter", m.granter.Text, "grantee", m.grantee.Text)
	return nil, nil
}

type msgRevoke struct{ parties }

func (m *msgRevoke) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.granter, &m.grantee})
}

func (k *Keeper) revoke(m *msgRevoke) ([]byte, error) {
	if err := k.Charge(price.Grant, "revoke"); err != nil {
		return nil, err
	} else if k.load(&m.parties) == nil {
		return nil, missing()
	}
	k.remove(&m.parties)
	k.Emit("revoke_feegrant", "granter", m.granter.Text, "grantee", m.grantee.Text)
	return nil, nil
}
