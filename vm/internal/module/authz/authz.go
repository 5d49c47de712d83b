// Package authz is the module that lets one account, the grantee, send the messages of another, the granter.
// Each module says how its own messages can be limited.
package authz

import (
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/module"
)

// The first byte of a key.
const (
	grantKeys     = 'g' // granter, grantee, message's type URL -> protobuf Grant
	byGranteeKeys = 'q' // grantee, granter, message's type URL -> 1
)

const maxGrantBytes = 16 << 10

// Module lists the messages and queries.
var Module = module.Module{
	Name: "authz",
	Keys: []string{string(grantKeys), string(byGranteeKeys)},
	Messages: []module.Kind{
		module.Message(new(pb.MsgGrant), rules.Authz, (*Keeper).grant),
		module.Message(new(pb.MsgRevoke), rules.Authz, (*Keeper).revoke),
		module.Message(new(pb.MsgExec), rules.Authz, (*Keeper).exec),
	},
	Queries: map[string]module.Query{
		pb.PathGrants:        module.Asking((*Keeper).grants).ForContracts(rules.GRPCQueries),
		pb.PathGranterGrants: module.Asking((*Keeper).granterGrants).ForContracts(rules.GRPCQueries),
		pb.PathGranteeGrants: module.Asking((*Keeper).granteeGrants).ForContracts(rules.GRPCQueries),
	},
	Import: module.Importing((*Keeper).importState),
	Export: module.Exporting((*Keeper).exportState),
}

// Accounts gives a grantee its account, so that it can sign before it has coins.
type Accounts interface{ EnsureAccount(address []byte) }

// Keeper keeps grants. One that has expired stays until it is revoked or replaced, and queries leave it out.
type Keeper struct {
	*module.Context
	accounts Accounts
}

// NewKeeper returns the keeper for a context.
func NewKeeper(c *module.Context, accounts Accounts) *Keeper { return &Keeper{c, accounts} }

// place names one grant.
type place struct {
	granter, grantee module.Address
	url              string
}

func (p place) key() []byte { return module.PairKey(grantKeys, p.granter.Raw, p.grantee.Raw, p.url) }

func (p place) indexKey() []byte {
	return module.PairKey(byGranteeKeys, p.grantee.Raw, p.granter.Raw, p.url)
}

// load returns nil if there is no grant.
func (k *Keeper) load(p place) *pb.Grant {
	if grant := new(pb.Grant); k.LoadMessage(p.key(), grant) {
		return grant
	}
	return nil
}

func (k *Keeper) save(p place, record []byte) {
	k.Store.Set(p.key(), record)
	k.Store.Set(p.indexKey(), []byte{1})
}

func (k *Keeper) remove(p place) {
	k.Store.Delete(p.key())
	k.Store.Delete(p.indexKey())
	k.announce("EventRevoke", p)
}

// announce quotes its values, as the Cosmos SDK's typed events do.
func (k *Keeper) announce(event string, p place) {
	k.Emit("cosmos.authz.v1beta1."+event, "grantee", `"`+p.grantee.Text+`"`, "granter", `"`+p.granter.Text+`"`, "msg_type_url", `"`+p.url+`"`)
}
