// Package rig runs consensus machines by hand, for tests: a cluster whose messages a test can hold, drop
// and forge, with keys that cost nothing. Package sim is for random search.
package rig

import (
	"crypto/sha256"

	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/crypto/threshold"
)

const (
	chainID = "ditto-rig"
	group   = -1 // the signer of a certificate
)

// Keys stands in for the threshold key. A signature is a digest and the signer's number. It combines
// whatever it is given, so that the machines alone say what a quorum is.
type Keys struct {
	Checks int // verifications so far, each a pairing with real keys

	// Made, unless it is nil, lists the signatures that machines have made. Of the others only validator
	// 0's shares then verify, so that nothing can be forged with more than one key.
	Made map[threshold.Signature]bool
}

func (k *Keys) made(s threshold.Signature) threshold.Signature {
	if k.Made != nil {
		k.Made[s] = true
	}
	return s
}

func signature(signer int, message []byte) (s threshold.Signature) {
	digest := sha256.Sum256(message)
	s[copy(s[:], digest[:])] = byte(signer)
	return s
}

// Verify implements consensus.Verifier.
func (k *Keys) Verify(message []byte, s threshold.Signature) bool {
	return k.VerifyShare(group, message, s)
}

// VerifyShare implements consensus.Verifier.
func (k *Keys) VerifyShare(signer int, message []byte, s threshold.Signature) bool {
	k.Checks++
	return s == signature(signer, message) && (k.Made == nil || signer == 0 || k.Made[s])
}

// Combine implements consensus.Verifier. One bad share spoils the result.
func (k *Keys) Combine(signers []int, shares []threshold.Signature) (threshold.Signature, error) {
	want := shares[0]
	for i, signer := range signers {
		if want[sha256.Size] = byte(signer); shares[i] != want {
			return threshold.Signature{}, nil
		}
	}
	want[sha256.Size] = byte(group & 0xff)
	return k.made(want), nil
}

type signer struct {
	keys      *Keys
	validator int
}

func (s signer) Sign(message []byte) threshold.Signature {
	return s.keys.made(signature(s.validator, message))
}

// Share forges a validator's share.
func Share(validator int, s wire.Statement) wire.Signature {
	return signature(validator, s.Append(nil, chainID, 0))
}

// Cert forges a certificate.
func Cert(s wire.Statement) wire.Signature { return Share(group, s) }

// QC forges a block's QC.
func QC(b *wire.Block) wire.QC { return wire.QC{ID: b.ID, Signature: Cert(wire.ClaimVote.About(b.ID))} }

// Block returns validator proposer's block in the round after parent's, once each edit has changed it.
func Block(parent wire.QC, proposer int, edits ...func(*wire.Block)) *wire.Block {
	b := &wire.Block{ID: wire.ID{Rank: parent.Next()}, Parent: parent, Proposer: proposer, Time: Start.UnixNano()}
	for _, edit := range edits {
		edit(b)
	}
	return b.Seal()
}
