package auth

import (
	"bytes"
	"fmt"
	"math"
	"strings"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/module"
)

const (
	typeModuleCredential  = "/cosmos.auth.v1beta1.ModuleCredential"
	typeInterchainAccount = "/ibc.applications.interchain_accounts.v1.InterchainAccount"

	// maxSequence leaves room to count on.
	maxSequence = math.MaxInt64
	// defaultParams are the Cosmos SDK's. Ditto has none of them, and wasmd needs them.
	defaultParams = `{"max_memo_characters":"256","tx_sig_limit":"7","tx_size_cost_per_byte":"10",` +
		`"sig_verify_cost_ed25519":"590","sig_verify_cost_secp256k1":"1000"}`
)

// BaseOf finds the part of an exported account that has the address, which other kinds of account wrap.
func BaseOf(account *jsonfile.Value) *jsonfile.Value {
	for _, wrapper := range []string{"base_vesting_account", "base_account"} {
		if inner := account.Get(wrapper); !inner.Absent() {
			account = inner
		}
	}
	return account
}

func (k *Keeper) importState(im *module.Import, section *jsonfile.Value) {
	im.Expect(section, "params", "accounts")
	for item := range section.Need("accounts").Items() {
		k.importAccount(im, item)
		im.Step(0)
	}
}

func (k *Keeper) importAccount(im *module.Import, item *jsonfile.Value) {
	base := BaseOf(item)
	address := im.Address(base.Need("address"))
	account := schema.Account{Sequence: base.Need("sequence").Uint(), PubKey: importKey(im, address, base.Get("pub_key"))}
	if account.Sequence > maxSequence {
		base.Get("sequence").Fail("it must be below 2^63")
	} else if _, exists := k.Account(address.Raw); exists {
		item.Fail("%s is listed twice", address.Text)
	}
	k.setAccount(address.Raw, &account)
	im.Note("accounts", module.Moved)
	switch kind, vesting := item.Need("@type").Text(), item.Get("base_vesting_account"); {
	case kind == pb.TypeBaseAccount || OwnModule(address.Raw) != "":
	case kind == pb.TypeModuleAccount:
		im.Mark(module.Ownerless, address.Raw, fmt.Sprintf("accounts of the module %.64s", item.Get("name").Text()))
	case kind == typeInterchainAccount:
		im.Mark(module.Ownerless, address.Raw, "interchain accounts")
	case !vesting.Absent():
		im.Note("vesting accounts", "unlocked; the sum is what they were first granted").Name(address.Text).Add(im.Coins(vesting.Get("original_vesting"))...)
	default:
		im.Note(fmt.Sprintf("accounts of the type %.100s", kind), "made plain accounts").Name(address.Text)
	}
}

// OwnModule returns the name of the module of Ditto's that has an address, or nothing.
func OwnModule(address []byte) string { return moduleNames[string(address)] }

var moduleNames = func() map[string]string {
	names := map[string]string{}
	for name := range modulePermissions {
		names[string(schema.ModuleAddress(name))] = name
	}
	return names
}()

// importKey returns nil for an account that has never signed, or cannot sign here.
func importKey(im *module.Import, owner module.Address, packed *jsonfile.Value) (key []byte) {
	if packed.Absent() {
		return nil
	}
	var derived [20]byte
	switch kind := packed.Need("@type").Text(); kind {
	case pb.TypePubKey:
		key = plainKey(packed)
		derived = tx.AccountAddress(key)
	case pb.TypeMultisig:
		if key = multisigKey(packed); key == nil {
			im.Mark(module.LockedOut, owner.Raw, fmt.Sprintf("multisig accounts of more than %d keys, or with a key or a threshold that Ditto refuses", schema.MaxMembers))
			return nil
		}
		derived = schema.Multisig(key).Address()
	case typeModuleCredential:
		im.Mark(module.Ownerless, owner.Raw, fmt.Sprintf("accounts of the module %.64s", packed.Get("module_name").Text()))
		return nil
	default:
		im.Mark(module.LockedOut, owner.Raw, fmt.Sprintf("accounts with a key of the type %.100s", strings.TrimPrefix(kind, "/")))
		return nil
	}
	if !bytes.Equal(derived[:], owner.Raw) {
		packed.Fail("it is not the key of %s", owner.Text)
	}
	return key
}

func plainKey(packed *jsonfile.Value) []byte {
	key := packed.Need("key").Base64()
	if len(key) != schema.KeyBytes {
		packed.Fail("a key must have %d bytes", schema.KeyBytes)
		return make([]byte, schema.KeyBytes)
	}
	return key
}

// multisigKey returns nil unless a transaction could carry the key. The Cosmos SDK checks neither the threshold nor the
// members who do not sign, so anyone could store a faulty one, and it must not stop a move.
func multisigKey(packed *jsonfile.Value) schema.Multisig {
	multisig := &pb.LegacyAminoPubKey{Threshold: uint32(min(packed.Need("threshold").Uint(), math.MaxUint32))}
	for member := range packed.Need("public_keys").Items() {
		if len(multisig.PublicKeys) == schema.MaxMembers || member.Get("@type").Text() != pb.TypePubKey {
			return nil
		}
		multisig.PublicKeys = append(multisig.PublicKeys, pb.Pack(pb.TypePubKey, &pb.PubKey{Key: member.Need("key").Base64()}))
	}
	key, _ := schema.UnpackKey(pb.Pack(pb.TypeMultisig, multisig))
	return key
}

// exportState numbers the accounts from 1, so that no signature for Ditto holds on a wasmd that starts from the file.
func (k *Keeper) exportState(e *module.Export) {
	e.Out.Raw(`"params":` + defaultParams + ",")
	e.List("accounts", func(item func() *jsontext.Writer) {
		number := uint64(0)
		for key, value := range e.Under(schema.Accounts) {
			record, err := schema.DecodeAccount(value)
			if !e.Sound(err) {
				return
			}
			base := describe(k.AddressOf(key[1:]).Text, record)
			number++
			base.AccountNumber = number
			packed := pb.Pack(pb.TypeBaseAccount, base)
			if name := OwnModule(key[1:]); name != "" {
				packed = pb.Pack(pb.TypeModuleAccount, &pb.ModuleAccount{BaseAccount: base, Name: name, Permissions: modulePermissions[name]})
			}
			item().Trusted(e.Render(packed))
		}
	})
}
