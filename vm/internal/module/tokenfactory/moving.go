package tokenfactory

import (
	"bytes"
	"strings"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/module"
)

// importState reads Osmosis's form, with the hooks that Neutron's adds to it. The coins are among bank's balances.
func (k *Keeper) importState(im *module.Import, section *jsonfile.Value) {
	im.Expect(section, "params", "factory_denoms")
	if params := section.Get("params"); !params.Absent() {
		k.importParams(im, params)
	}
	for item := range section.Get("factory_denoms").Items() {
		k.importDenom(im, item)
		im.Step(0)
	}
}

func (k *Keeper) importParams(im *module.Import, v *jsonfile.Value) {
	im.Expect(v, "denom_creation_fee", "denom_creation_gas_consume")
	params := &pb.FactoryParams{DenomCreationGasConsume: v.Get("denom_creation_gas_consume").Uint()}
	for _, coin := range im.Coins(v.Get("denom_creation_fee")) {
		if coin.Denom != k.Denom {
			im.Note("fees for a new denom that are not in the fee denom", "no longer charged").Add(coin)
		} else if !coin.Amount.IsZero() {
			params.DenomCreationFee = []*pb.Coin{{Denom: coin.Denom, Amount: coin.Amount.Dec()}}
		}
	}
	if !bytes.Equal(pb.Marshal(params), pb.Marshal(k.Params())) {
		v.Check(k.setParams(params))
	}
}

func (k *Keeper) importDenom(im *module.Import, item *jsonfile.Value) {
	denom, admin, hook := item.Need("denom").Text(), item.Need("authority_metadata").Get("admin"), item.Get("hook_contract_address")
	if !item.Get("denom").Check(checkDenom(denom)) {
		return
	}
	_, err := k.ParseAddress(strings.Split(denom, "/")[1])
	item.Get("denom").Check(err)
	if im.Once(item, "factory denoms", []byte(denom)); denom == k.Denom {
		im.Note("admins and hooks of the fee denom", "left behind, so nobody can mint it").Name(denom)
		return
	}
	var holder module.Address
	if !admin.Empty() {
		holder = im.Inherit(im.Address(admin), "denoms administered by", denom)
	}
	k.Store.Set([]byte(adminKeys+denom), []byte(holder.Text))
	if _, described := k.bank.Metadata(denom); !described {
		k.bank.SetMetadata(plainMetadata(denom))
	}
	if !hook.Empty() {
		item.Check(k.putHook(denom, im.Address(hook)))
	} else if hook.Size() == 0 {
		im.Note("denoms of whose hooks the export does not tell", "left without one; their admins must set any again")
	}
	im.Note("denoms of the token factory", module.Moved)
}

func (k *Keeper) exportState(e *module.Export) {
	e.Out.Raw(`"params":`).Trusted(e.Render(k.Params())).Raw(",")
	e.List("factory_denoms", func(item func() *jsontext.Writer) {
		for denom, admin := range e.Under([]byte(adminKeys)...) {
			d := &pb.GenesisDenom{Denom: string(denom), AuthorityMetadata: &pb.DenomAuthorityMetadata{Admin: string(admin)}}
			d.HookContractAddress, _ = k.address(hookKeys, d.Denom)
			item().Trusted(e.Render(d))
		}
	})
}
