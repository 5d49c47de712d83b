package tx

import (
	"crypto/sha256"
	"fmt"

	"github.com/dittochain/ditto/internal/format/amino"
	"github.com/dittochain/ditto/internal/format/pb"
)

// What amino puts before a multisig key's threshold, and before each of its keys.
const (
	aminoMultisig = "\x22\xc1\xf7\xe2\x08"
	aminoMember   = "\x12\x26\xeb\x5a\xe9\x87\x21"
)

// Multisig is an account that needs the signatures of Threshold of its members. It needs rules version 2.
type Multisig struct {
	Threshold int
	Members   []Member // their order is part of the address
}

// Member is one key of a multisig account.
type Member struct {
	PublicKey []byte
	Signature []byte // of one transaction, from SignAsMember; nil if this member does not sign it
}

// Address returns the account's address, which is the one that the Cosmos SDK gives it.
func (m *Multisig) Address(prefix string) string {
	address := m.AccountAddress()
	return EncodeAddress(prefix, address[:])
}

// AccountAddress returns the bytes of that address: the hash of the key in amino's encoding.
func (m *Multisig) AccountAddress() [20]byte {
	b := append([]byte(aminoMultisig), byte(m.Threshold))
	for _, member := range m.Members {
		b = append(append(b, aminoMember...), member.PublicKey...)
	}
	sum := sha256.Sum256(b)
	return [20]byte(sum[:])
}

// SignAsMember returns one member's signature for a multisig account at a sequence. Members sign amino JSON,
// so none needs to know who else will.
func (t Tx) SignAsMember(chainID string, sequence uint64, key *Key) ([]byte, error) {
	body, auth := t.wire([]Signer{{Key: key, Amino: true}})
	doc, err := amino.SignDoc(chainID, 0, sequence, body, auth.Fee)
	if err != nil {
		return nil, err
	}
	return key.Sign(doc), nil
}

func (m *Multisig) info(sequence uint64) *pb.SignerInfo {
	key := &pb.LegacyAminoPubKey{Threshold: uint32(m.Threshold)}
	present := &pb.CompactBitArray{ExtraBitsStored: uint32(len(m.Members) % 8), Elems: make([]byte, (len(m.Members)+7)/8)}
	modes := &pb.ModeInfoMulti{Bitarray: present}
	for i, member := range m.Members {
		key.PublicKeys = append(key.PublicKeys, pb.Pack(pb.TypePubKey, &pb.PubKey{Key: member.PublicKey}))
		if member.Signature != nil {
			present.Elems[i/8] |= 0x80 >> (i % 8)
			modes.ModeInfos = append(modes.ModeInfos, &pb.ModeInfo{Single: &pb.ModeInfo_Single{Mode: pb.SignMode_SIGN_MODE_LEGACY_AMINO_JSON}})
		}
	}
	return &pb.SignerInfo{PublicKey: pb.Pack(pb.TypeMultisig, key), ModeInfo: &pb.ModeInfo{Multi: pb.Marshal(modes)}, Sequence: sequence}
}

func (m *Multisig) signature() ([]byte, error) {
	var all pb.MultiSignature
	for _, member := range m.Members {
		if member.Signature != nil {
			all.Signatures = append(all.Signatures, member.Signature)
		}
	}
	if len(all.Signatures) < m.Threshold {
		return nil, fmt.Errorf("%d members have signed, and %d must", len(all.Signatures), m.Threshold)
	}
	return pb.Marshal(&all), nil
}
