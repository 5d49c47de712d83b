package schema

import (
	"iter"
	"slices"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

// KeyBytes is the size of a compressed secp256k1 key, and MaxMembers how many of them a Multisig can have.
const KeyBytes, MaxMembers = 33, 32

// Multisig is the key of an account that needs several signatures: the threshold in a byte, and then the members' keys.
type Multisig []byte

// Threshold returns how many members must sign.
func (m Multisig) Threshold() int { return int(m[0]) }

// Size returns how many members there are.
func (m Multisig) Size() int { return len(m) / KeyBytes }

// Members yields their keys in order.
func (m Multisig) Members() iter.Seq[[]byte] { return slices.Chunk([]byte(m[1:]), KeyBytes) }

// Address returns the account's address.
func (m Multisig) Address() [20]byte {
	account := tx.Multisig{Threshold: m.Threshold()}
	for key := range m.Members() {
		account.Members = append(account.Members, tx.Member{PublicKey: key})
	}
	return account.AccountAddress()
}

// PackKey returns an account's key of either kind as clients know it.
func PackKey(key []byte) *pb.Any {
	if len(key) <= KeyBytes {
		return pb.Pack(pb.TypePubKey, &pb.PubKey{Key: key})
	}
	multisig := &pb.LegacyAminoPubKey{Threshold: uint32(Multisig(key).Threshold())}
	for member := range Multisig(key).Members() {
		multisig.PublicKeys = append(multisig.PublicKeys, PackKey(member))
	}
	return pb.Pack(pb.TypeMultisig, multisig)
}
