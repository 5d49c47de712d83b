package txfile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
)

func list(addresses []string) string { return strings.Join(addresses, " and ") }

// Verify checks the signatures that the file has. Missing tells of the others.
func (f *File) Verify(chainID string) error {
	last, verify := -1, f.verifier(chainID)
	for i, info := range f.tx.AuthInfo.SignerInfos {
		signatures, err := signaturesOf(info, f.tx.Signatures[i])
		if err != nil {
			return fmt.Errorf("signer %d: %w", i+1, err)
		}
		rank := slices.Index(f.signers, f.owner(info))
		if rank <= last {
			return fmt.Errorf("%s has signed out of turn: the signers are %s, in that order", f.owner(info), list(f.signers))
		}
		for _, s := range signatures {
			if err := verify(s); err != nil {
				return err
			}
		}
		last = rank
	}
	return nil
}

// verifier renders each document once, since whoever wrote the file chose both its size and how many signatures it has.
func (f *File) verifier(chainID string) func(Signature) error {
	type kind struct {
		amino    bool
		sequence uint64
	}
	digests := map[kind][sha256.Size]byte{}
	return func(s Signature) error {
		signed := kind{s.Amino, s.Sequence}
		if _, known := digests[signed]; !known {
			doc, err := f.document(chainID, s.Amino, s.Sequence)
			if err != nil {
				return err
			}
			digests[signed] = sha256.Sum256(doc)
		}
		if !holds(s, digests[signed]) {
			return f.doesNotHold(chainID, s)
		}
		return nil
	}
}

func (f *File) doesNotHold(chainID string, s Signature) error {
	cause := "it was made for another chain or with an account number other than 0, or the transaction has changed since"
	if !s.Amino && len(f.signers) > 1 {
		cause += ", as it does when another signs after one in direct mode"
	}
	return fmt.Errorf("the signature of %s does not hold on chain %q: %s", f.address(s.PublicKey), chainID, cause)
}

func holds(signature Signature, digest [sha256.Size]byte) bool {
	var r, s secp256k1.ModNScalar
	key, err := secp256k1.ParsePubKey(signature.PublicKey)
	if err != nil || len(signature.Bytes) != 64 || r.SetByteSlice(signature.Bytes[:32]) || s.SetByteSlice(signature.Bytes[32:]) {
		return false
	}
	return !s.IsOverHalfOrder() && ecdsa.NewSignature(&r, &s).Verify(digest[:], key)
}

func (f *File) signedAsAminoAlone() bool {
	for i, info := range f.tx.AuthInfo.SignerInfos {
		signatures, err := signaturesOf(info, f.tx.Signatures[i])
		if err != nil || slices.ContainsFunc(signatures, func(s Signature) bool { return !s.Amino }) {
			return false
		}
	}
	return len(f.tx.Signatures) > 0
}

// signaturesOf returns a signer's own signature, or those of its members.
func signaturesOf(info *pb.SignerInfo, signed []byte) (signatures []Signature, err error) {
	key, err := schema.UnpackKey(info.PublicKey)
	if err != nil {
		return nil, err
	}
	add := func(key []byte, mode *pb.ModeInfo, signed []byte) error {
		asAmino, err := isAmino(mode.GetSingle().GetMode().String())
		signatures = append(signatures, Signature{PublicKey: key, Sequence: info.Sequence, Amino: asAmino, Bytes: signed})
		return err
	}
	if len(key) == schema.KeyBytes {
		err = add(key, info.ModeInfo, signed)
		return signatures, err
	}
	var modes pb.ModeInfoMulti
	var all pb.MultiSignature
	broken := errors.New("its members' modes and signatures do not match")
	if modes.UnmarshalVT(info.ModeInfo.GetMulti()) != nil || all.UnmarshalVT(signed) != nil || len(modes.ModeInfos) != len(all.Signatures) {
		return nil, broken
	}
	present := modes.Bitarray.GetElems()
	for i, member := range slices.Collect(schema.Multisig(key).Members()) {
		if next := len(signatures); i/8 >= len(present) || present[i/8]<<(i%8) < 0x80 {
			continue
		} else if next == len(all.Signatures) {
			return nil, broken
		} else if err := add(member, modes.ModeInfos[next], all.Signatures[next]); err != nil {
			return nil, err
		}
	}
	if threshold := schema.Multisig(key).Threshold(); len(signatures) != len(all.Signatures) {
		return nil, broken
	} else if len(signatures) < threshold {
		return nil, fmt.Errorf("%d members have signed, and %d must", len(signatures), threshold)
	}
	return signatures, nil
}
