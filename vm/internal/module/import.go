package module

import (
	"iter"
	"slices"

	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
)

// ScratchKeys starts the keys under which an import keeps what would not fit in memory. They are the last keys of
// all, and never reach a chain.
const ScratchKeys = "\xfe"

// Import is the filling of a state from what `wasmd export` or `dittod export` wrote. A fault goes to the value that
// is to blame, and ends every loop over the file. The context has no height and no time.
type Import struct {
	*Context
	Report

	InitialHeight uint64
	// Heir takes the coins and the contracts that would have no owner. Its Raw is nil if there is none.
	Heir Address
	// OpenUploads and AdminOfAll hand a development chain over to the developer, who is the heir.
	OpenUploads, AdminOfAll bool
	// LeftCodes are not taken over. Anyone could upload one that Ditto refuses, and must not stop a move with it.
	LeftCodes []uint64

	// Step may move the changes so far to disk. Each round of a loop calls it, with the bytes that it wrote if
	// those may be many. No cursor of Store may be open.
	Step func(bytes int)
	// Under yields the keys that start with a prefix, without it, and their values, as they were when it began.
	// It takes the steps itself.
	Under func(prefix []byte) iter.Seq2[[]byte, []byte]
}

// Importing makes a keeper's method a Module's Import.
func Importing[K any](run func(K, *Import, *jsonfile.Value)) func(*Import, *jsonfile.Value) {
	return func(im *Import, section *jsonfile.Value) { run(KeeperOf[K](im.Context), im, section) }
}

// Address reads an address of the chain.
func (im *Import) Address(v *jsonfile.Value) Address {
	address, err := im.ParseAddress(v.Text())
	v.Check(err)
	return address
}

// Coins reads a list of denoms and amounts in any order.
func (im *Import) Coins(list *jsonfile.Value) (coins tx.Coins) {
	for item := range list.Items() {
		coins = append(coins, im.Coin(item))
	}
	SortCoins(coins)
	for i := 1; i < len(coins); i++ {
		if coins[i].Denom == coins[i-1].Denom {
			list.Fail("%s is listed twice", coins[i].Denom)
		}
	}
	return coins
}

// Coin reads a denom and an amount, which may be zero.
func (im *Import) Coin(v *jsonfile.Value) tx.Coin {
	denom, digits := v.Need("denom"), v.Need("amount")
	amount, err := tx.ParseAmount(digits.Digits())
	denom.Check(tx.CheckDenom(denom.Text()))
	digits.Check(err)
	return tx.Coin{Denom: denom.Text(), Amount: amount}
}

// Decode reads a message in the Cosmos SDK's JSON. It leaves the fault to the caller.
func Decode(v *jsonfile.Value, into pb.Message) error {
	encoded, err := cosmos.TypeOf(into).FromJSON(v.JSON())
	if err != nil {
		return err
	}
	return into.UnmarshalVT(encoded)
}

// Checker returns what checks the parts of messages under the chain's rules.
func (im *Import) Checker() *Checker { return &Checker{Prefix: im.Prefix, Rules: im.Terms.Rules} }

// Expect reports each member of a section that has none of these names and holds something.
func (im *Import) Expect(section *jsonfile.Value, names ...string) {
	for member := range section.Members() {
		if !slices.Contains(names, member.Name()) && !member.Empty() {
			im.Note("members that Ditto does not know", "left behind").Name(member.Path())
		}
	}
}

// ScratchKey joins the name of a table and the parts of a key.
func ScratchKey(table string, parts ...[]byte) []byte {
	key := append(append([]byte(ScratchKeys), table...), '/')
	for _, part := range parts {
		key = append(append(key, byte(len(part))), part...)
	}
	return key
}

// Once fails if it has been called before with the same table and parts, each of at most 255 bytes.
func (im *Import) Once(v *jsonfile.Value, table string, parts ...[]byte) {
	key := ScratchKey(table, parts...)
	if _, seen := im.Store.Get(key); seen {
		v.Fail("it is listed twice")
	}
	im.Store.Set(key, nil)
}

// The tables of the addresses that nobody can sign for, with what each was as its value.
const (
	// Ownerless ones belonged to a module or to another chain. Their coins go to the heir.
	Ownerless = "ownerless"
	// LockedOut ones have a key of a kind that Ditto cannot check. Their coins stay.
	LockedOut = "locked out"
)

// Mark enters an address in one of those tables. what is a plural, such as "interchain accounts".
func (im *Import) Mark(table string, address []byte, what string) {
	im.Store.Set(ScratchKey(table, address), []byte(what))
}

// Inherit returns who holds an address's rights from now on, and reports any that lose their holder.
func (im *Import) Inherit(holder Address, rights, name string) Address {
	what, ownerless := im.Store.Get(ScratchKey(Ownerless, holder.Raw))
	switch {
	case !ownerless:
		return holder
	case im.Heir.Raw == nil:
		im.Note(rights+" "+string(what), "kept, and nobody can act for them").Name(name)
		return holder
	}
	im.Note(rights+" "+string(what), "passed to the heir").Name(name)
	return im.Heir
}
