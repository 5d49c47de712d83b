// Package tx builds and signs transactions, with their addresses, coins, keys and messages. It talks to
// no node: package client does that.
package tx

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dittochain/ditto/internal/format/amino"
	"github.com/dittochain/ditto/internal/format/pb"
)

// Tx is a transaction before it is signed. Its messages all take effect, or none does.
type Tx struct {
	Msgs          []Msg
	Memo          string
	TimeoutHeight uint64 // the last height at which it may run; 0 for any
	Gas           uint64
	Fee           Coins // paid in full by the first signer

	// These need rules version 2.
	TimeoutTime time.Time // the last block time at which it may run; zero for any
	FeePayer    string    // in the first signer's place. It signs too: last, unless it sends a message
	FeeGranter  string    // pays under the allowance that it has given to the payer
}

// Signer is one account that signs a transaction.
type Signer struct {
	Key           *Key
	Sequence      uint64 // how many transactions the account has signed before
	AccountNumber uint64 // always 0 on Ditto
	Amino         bool   // sign amino JSON, as hardware wallets do, in place of protobuf

	Multisig *Multisig // the account, in place of Key
}

// Sign returns the bytes to broadcast. The signers are the messages' senders, each once, in the order in
// which they first appear.
func (t Tx) Sign(chainID string, signers ...Signer) ([]byte, error) {
	if len(t.Msgs) == 0 || len(signers) == 0 {
		return nil, errors.New("a transaction needs a message and a signer")
	}
	body, auth := t.wire(signers)
	raw := &pb.TxRaw{BodyBytes: pb.Marshal(body), AuthInfoBytes: pb.Marshal(auth)}
	for _, s := range signers {
		if s.Multisig != nil {
			signature, err := s.Multisig.signature()
			if err != nil {
				return nil, err
			}
			raw.Signatures = append(raw.Signatures, signature)
			continue
		} else if s.Key == nil {
			return nil, errors.New("a signer has no key")
		}
		var doc []byte
		if s.Amino {
			var err error
			if doc, err = amino.SignDoc(chainID, s.AccountNumber, s.Sequence, body, auth.Fee); err != nil {
				return nil, err
			}
		} else {
			doc = pb.Marshal(&pb.SignDoc{
				BodyBytes: raw.BodyBytes, AuthInfoBytes: raw.AuthInfoBytes, ChainId: chainID, AccountNumber: s.AccountNumber,
			})
		}
		raw.Signatures = append(raw.Signatures, s.Key.Sign(doc))
	}
	return pb.Marshal(raw), nil
}

// Unsigned returns the transaction with empty signatures: a node can simulate it, but nobody can run it.
// Its signers need no Key.
func (t Tx) Unsigned(signers ...Signer) []byte {
	body, auth := t.wire(signers)
	return pb.Marshal(&pb.TxRaw{BodyBytes: pb.Marshal(body), AuthInfoBytes: pb.Marshal(auth), Signatures: make([][]byte, len(signers))})
}

func (t Tx) wire(signers []Signer) (*pb.TxBody, *pb.AuthInfo) {
	spell := func(msg []byte) []byte { return msg }
	if slices.ContainsFunc(signers, func(s Signer) bool { return s.Amino || s.Multisig != nil }) {
		spell = amino.Compact
	}
	body := &pb.TxBody{Memo: t.Memo, TimeoutHeight: t.TimeoutHeight, TimeoutTimestamp: deadline(t.TimeoutTime)}
	for _, msg := range t.Msgs {
		body.Messages = append(body.Messages, msg.pack(spell))
	}
	auth := &pb.AuthInfo{Fee: &pb.Fee{Amount: t.Fee.wire(), GasLimit: t.Gas, Payer: t.FeePayer, Granter: t.FeeGranter}}
	for _, s := range signers {
		if s.Multisig != nil {
			auth.SignerInfos = append(auth.SignerInfos, s.Multisig.info(s.Sequence))
			continue
		}
		mode := pb.SignMode_SIGN_MODE_DIRECT
		if s.Amino {
			mode = pb.SignMode_SIGN_MODE_LEGACY_AMINO_JSON
		}
		info := &pb.SignerInfo{ModeInfo: &pb.ModeInfo{Single: &pb.ModeInfo_Single{Mode: mode}}, Sequence: s.Sequence}
		if s.Key != nil {
			info.PublicKey = pb.Pack(pb.TypePubKey, &pb.PubKey{Key: s.Key.PublicKey()})
		}
		auth.SignerInfos = append(auth.SignerInfos, info)
	}
	return body, auth
}

// Hash returns the name by which nodes know a signed transaction: its SHA-256 in upper-case hex.
func Hash(signed []byte) string { return fmt.Sprintf("%X", sha256.Sum256(signed)) }
