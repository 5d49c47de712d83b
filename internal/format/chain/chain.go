// Package chain holds the plain values that consensus, the VM, the node and the RPC pass around.
package chain

import (
	"crypto/sha256"
	"fmt"
)

// Hash is a SHA-256 digest.
type Hash [sha256.Size]byte

// String returns upper-case hex, as CometBFT shows hashes.
func (h Hash) String() string { return fmt.Sprintf("%X", h[:]) }

// BatchRef names one variant of an origin's numbered batch of transactions.
type BatchRef struct {
	Origin int    // the ID of the validator that sealed it
	Number uint64 // counts from 1
	Hash   Hash
}

// Block is an executed block as clients see it. Skipped transactions are not in it.
type Block struct {
	Header
	Txs     [][]byte
	Results []TxResult // one for each of Txs
}

// TxRecord is an executed transaction and its place in the chain.
type TxRecord struct {
	Hash   Hash
	Height uint64
	Index  int
	Tx     []byte
	Result TxResult
}
