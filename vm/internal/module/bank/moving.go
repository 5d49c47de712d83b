package bank

import (
	"strings"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/module"
)

func (k *Keeper) importState(im *module.Import, section *jsonfile.Value) {
	im.Expect(section, "params", "balances", "supply", "denom_metadata", "send_enabled")
	for item := range section.Need("balances").Items() {
		holder, coins := im.Address(item.Need("address")), im.Coins(item.Need("coins"))
		im.Once(item.Get("address"), "balances", holder.Raw)
		item.Check(k.Mint(holder.Raw, coins))
		im.Note("balances", module.Moved)
		im.Step(len(coins) * 256)
	}
	k.checkSupply(im, section.Get("supply"))
	for item := range section.Get("denom_metadata").Items() {
		k.importMetadata(im, item)
		im.Step(module.MaxMetadataBytes)
	}
	params := section.Get("params")
	if enabled := params.Get("default_send_enabled"); !enabled.Absent() && !enabled.Bool() {
		im.Note("bans on sending", "lifted").Name("all denoms")
	}
	for _, list := range []*jsonfile.Value{section.Get("send_enabled"), params.Get("send_enabled")} {
		for item := range list.Items() {
			if !item.Get("enabled").Bool() {
				im.Note("bans on sending", "lifted").Name(item.Get("denom").Text())
			}
		}
	}
}

// checkSupply compares the sums of the balances with the supply. As in the Cosmos SDK, a file may state none.
func (k *Keeper) checkSupply(im *module.Import, list *jsonfile.Value) {
	if list.Empty() {
		return
	}
	for item := range list.Items() {
		stated := im.Coin(item)
		im.Once(item, "supply", []byte(stated.Denom))
		if sum := k.Supply(stated.Denom); sum != stated {
			item.Fail("the supply is %s, but the balances add up to %s", stated, sum)
		}
		if im.Note("denoms", module.Moved); strings.HasPrefix(stated.Denom, "ibc/") {
			im.Note("denoms of IBC vouchers", "kept by their holders, who cannot send them home").Add(stated)
		}
		im.Step(0)
	}
	for denom, sum := range im.Under(schema.AppendSupplyKey(nil, "")) {
		if _, stated := k.Store.Get(module.ScratchKey("supply", denom)); !stated {
			list.Fail("it lacks %s, of which the balances hold %s", denom, new(schema.DecodeAmount(sum)).Dec())
		}
	}
}

// importMetadata asks less than a message does, since modules of the Cosmos SDK write metadata that its own check refuses.
func (k *Keeper) importMetadata(im *module.Import, item *jsonfile.Value) {
	metadata := new(pb.Metadata)
	if !item.Check(module.Decode(item, metadata)) || !item.Need("base").Check(tx.CheckDenom(metadata.Base)) {
		return
	}
	im.Once(item, "metadata", []byte(metadata.Base))
	if metadata.SizeVT() > module.MaxMetadataBytes {
		im.Note("descriptions of denoms that are too long", "left behind").Name(metadata.Base)
		return
	}
	k.SetMetadata(metadata)
	im.Note("descriptions of denoms", module.Moved)
}

// Reassign moves coins while a state is imported. Unlike Transfer it calls no contract and refuses no recipient.
func (k *Keeper) Reassign(from, to []byte, coins ...tx.Coin) error {
	for _, coin := range coins {
		if coin.Amount.IsZero() {
			continue
		}
		if err := k.debit(from, coin); err != nil {
			return err
		}
		k.credit(to, coin)
	}
	return nil
}

func (k *Keeper) exportState(e *module.Export) {
	e.Out.Raw(`"params":{"send_enabled":[],"default_send_enabled":true},`)
	e.List("balances", func(item func() *jsontext.Writer) {
		for key := range e.Under(schema.Accounts) { // whoever holds a coin has an account
			coins, err := k.AllBalances(key[1:])
			if !e.Sound(err) || len(coins) == 0 {
				continue
			}
			w := item().Raw(`{"address":`).String(k.AddressOf(key[1:]).Text).Raw(`,"coins":[`)
			for i, coin := range coins {
				module.WriteCoin(w.Comma(i), coin)
			}
			w.Raw("]}")
		}
	})
	e.Out.Raw(",")
	e.List("supply", func(item func() *jsontext.Writer) {
		for denom, amount := range e.Under(schema.Supplies) {
			module.WriteCoin(item(), tx.Coin{Denom: string(denom), Amount: schema.DecodeAmount(amount)})
		}
	})
	e.Out.Raw(",")
	e.List("denom_metadata", func(item func() *jsontext.Writer) {
		for _, value := range e.Under([]byte(metadataKeys)...) {
			if metadata := new(pb.Metadata); e.Decode(value, metadata) {
				item().Trusted(e.Render(metadata))
			}
		}
	})
	e.Out.Raw(`,"send_enabled":[]`)
}
