package txfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/dittochain/ditto/internal/format/amino"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
)

// Missing returns those of the Signers who have not signed.
func (f *File) Missing() []string {
	return slices.DeleteFunc(f.Signers(), func(address string) bool {
		_, signed := f.SignedAt(address)
		return signed
	})
}

// SignedAt returns the sequence with which an account has signed, if it has.
func (f *File) SignedAt(address string) (sequence uint64, signed bool) {
	for _, info := range f.tx.AuthInfo.SignerInfos {
		if f.owner(info) == address {
			return info.Sequence, true
		}
	}
	return 0, false
}

// owner returns the address of a signer's key, or "" if that is no key.
func (f *File) owner(info *pb.SignerInfo) string {
	key, err := schema.UnpackKey(info.GetPublicKey())
	if err != nil {
		return ""
	}
	return f.address(key)
}

func (f *File) address(key []byte) string {
	address := schema.KeyAddress(key)
	return tx.EncodeAddress(prefixOf(f.signers[0]), address[:])
}

// Unsign drops all signatures.
func (f *File) Unsign() { f.tx.AuthInfo.SignerInfos, f.tx.Signatures = nil, nil }

// Sign adds a signature, in place of any earlier one of that account. After an error the file is as it was.
//
// Signers may come in any order. A direct signature covers who else signs and how, so all but the last must sign amino JSON.
func (f *File) Sign(chainID string, signer tx.Signer) error {
	if signer.AccountNumber != 0 {
		return errors.New("every account number is 0")
	} else if signer.Key == nil && signer.Multisig == nil {
		return errors.New("the signer has no key")
	}
	// Package tx knows how each kind of signer is encoded. A key's signature is made again below.
	encoded, err := tx.Tx{Msgs: []tx.Msg{tx.Send{}}}.Sign(chainID, signer)
	if err != nil {
		return err
	}
	var alone pb.Tx
	if err := alone.UnmarshalVT(encoded); err != nil {
		return err
	}
	info, asAmino := alone.AuthInfo.SignerInfos[0], signer.Amino || signer.Multisig != nil
	next := f.clone()
	at, err := next.place(info, alone.Signatures[0])
	if err != nil {
		return err
	}
	if missing := next.Missing(); asAmino {
		next.respell(amino.Compact)
	} else if len(missing) > 0 {
		return fmt.Errorf("%s has yet to sign, and only the last signer can use direct mode: sign amino JSON", missing[0])
	}
	if signer.Multisig == nil {
		doc, err := next.document(chainID, asAmino, signer.Sequence)
		if err != nil {
			return err
		}
		next.tx.Signatures[at] = signer.Key.Sign(doc)
	}
	if err := next.Verify(chainID); err != nil {
		return err
	}
	*f = *next
	return nil
}

func (f *File) clone() *File { return &File{proto.CloneOf(f.tx), f.signers, f.senders} }

// place puts a signer among the others in the order that the chain demands, and returns its index.
func (f *File) place(info *pb.SignerInfo, signature []byte) (int, error) {
	rank := func(info *pb.SignerInfo) int { return slices.Index(f.signers, f.owner(info)) }
	own, auth := rank(info), f.tx.AuthInfo
	if own < 0 {
		return 0, fmt.Errorf("%s is not a signer of this transaction, which needs %s", f.owner(info), list(f.signers))
	}
	at := 0
	for at < len(auth.SignerInfos) && rank(auth.SignerInfos[at]) < own {
		at++
	}
	end := at
	if at < len(auth.SignerInfos) && rank(auth.SignerInfos[at]) == own {
		end++
	}
	auth.SignerInfos, f.tx.Signatures = slices.Replace(auth.SignerInfos, at, end, info), slices.Replace(f.tx.Signatures, at, end, signature)
	return at, nil
}

// document returns the bytes that a key signs.
func (f *File) document(chainID string, asAmino bool, sequence uint64) ([]byte, error) {
	if chainID == "" {
		return nil, errors.New("the chain id is empty")
	} else if asAmino {
		return amino.SignDoc(chainID, 0, sequence, f.tx.Body, f.tx.AuthInfo.Fee)
	}
	return pb.Marshal(&pb.SignDoc{BodyBytes: pb.Marshal(f.tx.Body), AuthInfoBytes: pb.Marshal(f.tx.AuthInfo), ChainId: chainID}), nil
}

// SignAsMember returns one member's signature for a multisig account at a sequence, for Combine.
func (f *File) SignAsMember(chainID string, account *tx.Multisig, sequence uint64, key *tx.Key) (Signature, error) {
	if address := account.Address(prefixOf(f.signers[0])); !slices.Contains(f.signers, address) {
		return Signature{}, fmt.Errorf("%s is not a signer of this transaction, which needs %s", address, list(f.signers))
	} else if memberIndex(account, key.PublicKey()) < 0 {
		return Signature{}, fmt.Errorf("%s is not a member of %s", f.address(key.PublicKey()), address)
	}
	doc, err := f.SpelledForAmino().document(chainID, true, sequence)
	if err != nil {
		return Signature{}, err
	}
	return Signature{PublicKey: key.PublicKey(), Sequence: sequence, Amino: true, Bytes: key.Sign(doc)}, nil
}

// SpelledForAmino returns a copy whose messages for contracts are spelled in the one way that amino JSON can sign.
func (f *File) SpelledForAmino() *File {
	spelled := f.clone()
	spelled.respell(amino.Compact)
	return spelled
}

func memberIndex(account *tx.Multisig, key []byte) int {
	return slices.IndexFunc(account.Members, func(m tx.Member) bool { return bytes.Equal(m.PublicKey, key) })
}

// Combine checks members' signatures, and signs for their account with as many as its threshold. A relay could leave
// any further one out, and so change the transaction's hash.
func (f *File) Combine(chainID string, account *tx.Multisig, sequence uint64, signatures ...Signature) error {
	signed, count, verify := tx.Multisig{Threshold: account.Threshold}, 0, f.SpelledForAmino().verifier(chainID)
	for _, member := range account.Members {
		signed.Members = append(signed.Members, tx.Member{PublicKey: member.PublicKey})
	}
	for _, s := range signatures {
		member, who := memberIndex(account, s.PublicKey), f.address(s.PublicKey)
		switch {
		case member < 0:
			return fmt.Errorf("%s has signed, but is not a member of %s", who, account.Address(prefixOf(who)))
		case !s.Amino:
			return fmt.Errorf("%s has signed in direct mode, and a member must sign amino JSON", who)
		case s.Sequence != sequence:
			return fmt.Errorf("%s has signed for sequence %d, not for %d", who, s.Sequence, sequence)
		}
		if err := verify(s); err != nil {
			return err
		}
		if signed.Members[member].Signature == nil && count < account.Threshold {
			signed.Members[member].Signature = s.Bytes
			count++
		}
	}
	return f.Sign(chainID, tx.Signer{Multisig: &signed, Sequence: sequence})
}
