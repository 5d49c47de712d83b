package schema

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"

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

// Account returns the key as package tx knows it.
func (m Multisig) Account() *tx.Multisig {
	account := &tx.Multisig{Threshold: m.Threshold()}
	for key := range m.Members() {
		account.Members = append(account.Members, tx.Member{PublicKey: key})
	}
	return account
}

// Address returns the account's address.
func (m Multisig) Address() [20]byte { return m.Account().AccountAddress() }

// KeyAddress returns the address of an account's key of either kind.
func KeyAddress(key []byte) [20]byte {
	if len(key) <= KeyBytes {
		return tx.AccountAddress(key)
	}
	return Multisig(key).Address()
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

// UnpackKey undoes PackKey, and refuses a key with which no account can sign.
func UnpackKey(packed *pb.Any) ([]byte, error) {
	var multisig pb.LegacyAminoPubKey
	if packed.GetTypeUrl() != pb.TypeMultisig {
		return unpackSingle(packed)
	} else if !pb.ReadCanonical(packed.Value, &multisig) {
		return nil, errors.New("the multisig key is malformed")
	}
	if members := len(multisig.PublicKeys); members > MaxMembers {
		return nil, fmt.Errorf("a multisig account has at most %d members, not %d", MaxMembers, members)
	} else if multisig.Threshold == 0 || multisig.Threshold > uint32(members) {
		return nil, fmt.Errorf("a multisig account with %d members cannot have a threshold of %d", members, multisig.Threshold)
	}
	key := []byte{byte(multisig.Threshold)}
	for _, packed := range multisig.PublicKeys {
		member, err := unpackSingle(packed)
		if err != nil {
			return nil, fmt.Errorf("a member of the multisig account: %w", err)
		}
		key = append(key, member...)
	}
	return key, nil
}

func unpackSingle(packed *pb.Any) ([]byte, error) {
	var single pb.PubKey
	if packed.GetTypeUrl() != pb.TypePubKey {
		return nil, fmt.Errorf("the key has the type %+.100q, and must be a secp256k1 key", packed.GetTypeUrl())
	} else if !pb.ReadCanonical(packed.Value, &single) || len(single.Key) != KeyBytes {
		return nil, fmt.Errorf("a compressed secp256k1 key has %d bytes", KeyBytes)
	} else if _, err := secp256k1.ParsePubKey(single.Key); err != nil {
		return nil, errors.New("the key is no point of secp256k1")
	}
	return single.Key, nil
}
