package moving

import (
	"crypto/sha256"
	"fmt"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/module"
)

// remainders say what is left in a pool once its claims are paid.
var remainders = map[string]string{
	string(schema.ModuleAddress(bondedPool)):     "remainders of stake",
	string(schema.ModuleAddress(unbondedPool)):   "remainders of stake",
	string(schema.ModuleAddress(rewardsPool)):    "the community pool, with the remainders of rewards",
	string(schema.ModuleAddress("protocolpool")): "the community pool",
}

// requireClaims refuses an export of some modules only, from which other people's coins would pass for remainders.
func (im *importer) requireClaims(sections *jsonfile.Value) {
	for _, pool := range []struct{ section, name string }{
		{"staking", bondedPool}, {"staking", unbondedPool}, {"distribution", rewardsPool}, {"gov", depositsPool},
	} {
		address := schema.ModuleAddress(pool.name)
		_, ownerless := im.Store.Get(module.ScratchKey(module.Ownerless, address))
		coins, err := im.keepers.Bank.AllBalances(address)
		if section := sections.Get(pool.section); section.Check(err) && section.Size() == 0 && ownerless && len(coins) > 0 {
			section.Fail("it is missing, but %s holds %.200s, and nothing else says whose they are: export all modules", pool.name, coins)
		}
	}
}

// markEscrows finds the accounts whose coins back the vouchers on other chains.
func (im *importer) markEscrows(section *jsonfile.Value) {
	mark := func(port, channel string) {
		sum := sha256.Sum256([]byte("ics20-1\x00" + port + "/" + channel))
		im.Mark(module.Ownerless, sum[:20], fmt.Sprintf("IBC escrows of %.64s", channel))
		im.step(0)
	}
	for item := range section.Get("channel_genesis").Get("channels").Items() {
		channel := item.Need("channel_id").Text()
		im.Note("IBC channels", "left behind, with their packets in flight").Name(channel)
		mark(item.Need("port_id").Text(), channel)
	}
	for item := range section.Get("client_genesis").Get("clients").Items() {
		client := item.Need("client_id").Text()
		im.Note("IBC clients", "left behind").Name(client)
		mark("transfer", client) // the second version of IBC has no channels
	}
}

// settleOwnerless accounts for the coins that nobody could spend.
func (im *importer) settleOwnerless() {
	im.checkHeir()
	for _, name := range []string{schema.Burner, schema.TokenFactory} { // coins should only pass through these
		if coins, _ := im.keepers.Bank.AllBalances(schema.ModuleAddress(name)); len(coins) > 0 {
			im.Mark(module.Ownerless, schema.ModuleAddress(name), "accounts of the module "+name)
		}
	}
	for key, what := range im.under(module.ScratchKey(module.Ownerless)) {
		address := im.AddressOf(key[1:])
		coins, err := im.keepers.Bank.AllBalances(address.Raw)
		im.file.Fail(err)
		if name := remainders[string(address.Raw)]; name != "" {
			what = []byte(name)
		}
		switch {
		case len(coins) == 0:
		case im.Heir.Raw == nil:
			im.Note(string(what), "left where nobody can spend them, since there is no heir").Name(address.Text).Add(coins...)
			continue
		default:
			im.file.Fail(im.keepers.Bank.Reassign(address.Raw, im.Heir.Raw, coins...))
			im.Note(string(what), "passed to the heir").Add(coins...)
		}
		if !im.keepers.Wasm.IsContract(address.Raw) {
			im.Store.Delete(schema.AppendAccountKey(nil, address.Raw)) // the module is gone, and so is its empty account
		}
	}
	for key, what := range im.under(module.ScratchKey(module.LockedOut)) {
		coins, err := im.keepers.Bank.AllBalances(key[1:])
		im.file.Fail(err)
		im.Note(string(what), "kept, though their owners cannot sign here").Name(im.AddressOf(key[1:]).Text).Add(coins...)
	}
	fees, err := im.keepers.Bank.AllBalances(schema.ModuleAddress(schema.FeeCollector))
	if im.file.Fail(err); len(fees) > 0 {
		im.Note("fees not yet shared out", "kept by the fee collector, which pays those in the fee denom to the new validators").Add(fees...)
	}
}
