// Package signer is the seam through which a node makes and checks threshold signatures.
package signer

import (
	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/crypto/threshold"
)

// Scheme turns the keys of a home into what signs and verifies. All of it is safe for concurrent use.
type Scheme interface {
	Verifier(group *threshold.Group) consensus.Verifier
	Signer(share *threshold.Share) consensus.Signer
}

// BLS uses the keys as they are.
type BLS struct{}

// Verifier implements Scheme.
func (BLS) Verifier(group *threshold.Group) consensus.Verifier { return group }

// Signer implements Scheme.
func (BLS) Signer(share *threshold.Share) consensus.Signer { return share }
