// Package merkle defines the chain's three hash structures and checks proofs against their roots:
// a list (one block's results), a growing history (every block's results root) and a sparse tree
// (the state). It stores nothing, so a light client can import it.
//
// Every hashed input starts with a byte that says what it is, so no node can pass for another kind.
package merkle

import (
	"crypto/sha256"
	"errors"

	"github.com/dittochain/ditto/internal/format/chain"
)

const (
	tagBucket = iota
	tagBranch
	tagLeaf
	tagList
)

// ErrProof is wrapped by every error that says that a proof does not hold.
var ErrProof = errors.New("invalid proof")

// Branch returns the hash of a node with two children.
func Branch(left, right *chain.Hash) chain.Hash {
	var b [1 + 2*sha256.Size]byte
	b[0] = tagBranch
	copy(b[1:], left[:])
	copy(b[1+sha256.Size:], right[:])
	return sha256.Sum256(b[:])
}
