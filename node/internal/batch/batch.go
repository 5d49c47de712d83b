// Package batch defines the signed, numbered batches in which transactions travel, and the rules
// that make one externally valid.
package batch

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

const (
	formatVersion = 1

	// MaxTxs and MaxBytes bound a batch whatever the chain's rules say.
	MaxTxs   = 8192
	MaxBytes = chain.TxBytesCeiling + 256<<10

	maxApprovalBytes = 256 << 10
)

// Batch is an origin's signed list of transactions.
type Batch struct {
	chain.BatchRef
	Epoch    uint64   // whose rules judge it
	Txs      [][]byte // these alias Bytes
	Hints    []byte   // one for each signature in Txs, so that others can check them all at once
	Approval []byte   // of a change of terms, in a batch without transactions
	Bytes    []byte   // the whole encoding, which ends in the signature

	digest chain.Hash // of all that precedes the signature
}

// Draft is what an origin puts into a batch.
type Draft struct {
	Epoch    uint64
	Origin   int
	Number   uint64
	Txs      [][]byte
	Hints    []byte
	Approval []byte
}

// Sign encodes and signs d.
func Sign(chainID string, key ed25519.PrivateKey, d Draft) *Batch {
	size := 64 + len(d.Hints) + ed25519.SignatureSize
	for _, tx := range d.Txs {
		size += len(tx) + 4
	}
	b := append(make([]byte, 0, size), formatVersion)
	b = codec.AppendUint(codec.AppendInt(codec.AppendUint(b, d.Epoch), d.Origin), d.Number)
	b = codec.AppendInt(b, len(d.Txs))
	for _, tx := range d.Txs {
		b = codec.AppendBytes(b, tx)
	}
	b = codec.AppendBytes(codec.AppendBytes(b, d.Hints), d.Approval)
	signed, err := Parse(append(b, ed25519.Sign(key, statement(chainID, sha256.Sum256(b)))...))
	if err != nil {
		panic(fmt.Sprintf("sealed a batch that does not parse: %v", err))
	}
	return signed
}

// Parse reads a batch's layout and judges nothing. The hash covers the signature too, so that one
// hash has one verdict.
func Parse(encoded []byte) (*Batch, error) {
	r := codec.NewReader(encoded)
	if len(encoded) > MaxBytes {
		r.Fail("%d bytes are above the limit of %d", len(encoded), MaxBytes)
	}
	if version := r.Byte(); version != formatVersion {
		r.Fail("format %d is not %d", version, formatVersion)
	}
	b := &Batch{Bytes: encoded, Epoch: r.Uint()}
	b.Origin, b.Number = r.Int(chain.MaxValidatorID), r.Uint()
	b.Txs = make([][]byte, r.Count(MaxTxs, 2))
	for i := range b.Txs {
		b.Txs[i] = r.Bytes(MaxBytes)
	}
	b.Hints, b.Approval = r.Bytes(MaxBytes), r.Bytes(maxApprovalBytes)
	signature := r.Take(ed25519.SignatureSize)
	if err := r.Done(); err != nil {
		return nil, fmt.Errorf("batch: %w", err)
	}
	b.digest = sha256.Sum256(encoded[:len(encoded)-len(signature)])
	b.Hash = sha256.Sum256(append(b.digest[:], signature...))
	return b, nil
}

// SignedBy reports whether key signed b.
func (b *Batch) SignedBy(chainID string, key ed25519.PublicKey) bool {
	return ed25519.Verify(key, statement(chainID, b.digest), b.Bytes[len(b.Bytes)-ed25519.SignatureSize:])
}

func statement(chainID string, digest chain.Hash) []byte {
	return append(codec.AppendBytes(codec.AppendBytes(nil, "ditto/batch/1"), chainID), digest[:]...)
}
