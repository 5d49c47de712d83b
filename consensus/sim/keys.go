package sim

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"

	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/crypto/threshold"
)

// A statement is some bytes that were signed, and who signed them.
type statement struct {
	wire.Statement
	index       int
	bytes       []byte
	signed      set  // validators that have made a share
	published   set  // honest validators whose share may have left them
	certifiable bool // with the faulty keys, those make a quorum
	combined    bool // somebody has put a quorum of shares together
}

// A keyring holds every validator's key and a ledger of all that they have signed.
//
// Unless it has real BLS keys, a signature is only a pointer into that ledger: it verifies when the
// ledger says that it was made, so there is no secret to guess.
type keyring struct {
	quorum     int
	seed       uint64
	statements []*statement
	byBytes    map[string]*statement
	group      *threshold.Group // nil for the stand-in
	shares     []*threshold.Share
	verified   map[verification]bool // real signatures, so that one node's work serves all
}

type verification struct {
	statement *statement
	signature threshold.Signature
}

// everyone stands for the signer of a combined signature.
const everyone = 255

func newKeyring(validators int, seed uint64) *keyring {
	return &keyring{quorum: threshold.Quorum(validators), seed: seed, byBytes: map[string]*statement{}}
}

// useBLS switches to real keys, dealt from the seed.
func (k *keyring) useBLS(validators int) (err error) {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], k.seed)
	k.group, k.shares, err = threshold.Deal(rand.NewChaCha8(seed), validators, k.quorum)
	k.verified = map[verification]bool{}
	return err
}

func (k *keyring) statement(message []byte) *statement {
	s := k.byBytes[string(message)]
	if s == nil {
		s = &statement{index: len(k.statements), bytes: bytes.Clone(message)}
		var err error
		if s.Statement, _, err = wire.DecodeStatement(message); err != nil {
			panic(err) // only package wire makes statements
		}
		k.statements = append(k.statements, s)
		k.byBytes[string(message)] = s
	}
	return s
}

// pointer returns a stand-in signature. Its noise makes the common coin depend on the seed.
func (k *keyring) pointer(s *statement, signer int) (signature threshold.Signature) {
	binary.BigEndian.PutUint32(signature[:], uint32(s.index))
	signature[4] = byte(signer)
	binary.BigEndian.PutUint64(signature[8:], mix(k.seed, uint64(s.index)))
	return signature
}

// follow returns the statement that a stand-in signature by signer points to, or nil.
func (k *keyring) follow(signature threshold.Signature, signer int) *statement {
	index := binary.BigEndian.Uint32(signature[:])
	if uint64(index) >= uint64(len(k.statements)) || signature != k.pointer(k.statements[index], signer) {
		return nil
	}
	return k.statements[index]
}

func (k *keyring) sign(s *statement, validator int) threshold.Signature {
	s.signed.add(validator)
	if k.group != nil {
		return k.shares[validator].Sign(s.bytes)
	}
	return k.pointer(s, validator)
}

// Verify implements consensus.Verifier.
func (k *keyring) Verify(message []byte, signature threshold.Signature) bool {
	if k.group == nil {
		s := k.follow(signature, everyone)
		return s != nil && s.combined && bytes.Equal(s.bytes, message)
	}
	key := verification{k.statement(message), signature}
	if !k.verified[key] {
		k.verified[key] = k.group.Verify(message, signature)
	}
	return k.verified[key]
}

// VerifyShare implements consensus.Verifier.
func (k *keyring) VerifyShare(validator int, message []byte, share threshold.Signature) bool {
	if k.group != nil {
		return k.group.VerifyShare(validator, message, share)
	}
	s := k.follow(share, validator)
	return s != nil && s.signed.has(validator) && bytes.Equal(s.bytes, message)
}

// Combine implements consensus.Verifier. As with BLS, one bad share spoils the result silently.
func (k *keyring) Combine(signers []int, shares []threshold.Signature) (threshold.Signature, error) {
	if k.group != nil {
		return k.group.Combine(signers, shares)
	}
	var spoiled threshold.Signature
	if len(signers) < k.quorum {
		return spoiled, nil
	}
	var distinct set
	s := k.follow(shares[0], signers[0])
	for i, signer := range signers[:k.quorum] {
		if s == nil || k.follow(shares[i], signer) != s || !s.signed.has(signer) || distinct.has(signer) {
			return spoiled, nil
		}
		distinct.add(signer)
	}
	s.combined = true
	return k.pointer(s, everyone), nil
}

// certify returns the group's signature on s, made with the keys of the given quorum.
func (k *keyring) certify(s *statement, quorum set) threshold.Signature {
	var signers []int
	var shares []threshold.Signature
	for validator := 0; len(signers) < k.quorum; validator++ {
		if quorum.has(validator) {
			signers, shares = append(signers, validator), append(shares, k.sign(s, validator))
		}
	}
	signature, err := k.Combine(signers, shares)
	if err != nil {
		panic(err) // the shares were made just above
	}
	return signature
}

// foresee returns the group's signature on s before anyone can know it. The stand-in's does not verify yet.
func (k *keyring) foresee(s *statement) threshold.Signature {
	if k.group != nil {
		return k.certify(s, set{1<<k.quorum - 1})
	}
	return k.pointer(s, everyone)
}

// A signer is one node's key.
type signer struct {
	keys *keyring
	node *node
}

// Sign implements consensus.Signer.
func (s signer) Sign(message []byte) threshold.Signature {
	statement := s.keys.statement(message)
	s.node.signed = append(s.node.signed, statement)
	return s.keys.sign(statement, s.node.id)
}
