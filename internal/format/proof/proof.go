// Package proof holds what a node sends to a light client: a certificate, and the Merkle proofs that
// lead from one answer up to it. Checking the certificate is the receiver's job.
package proof

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

const formatVersion = 1

// Key shows what a key of the state holds at the certificate's height.
type Key struct {
	Certificate chain.Certificate
	Found       bool
	Value       []byte
	InState     merkle.KeyProof
}

// Check checks the proof for a key against the certificate's header.
func (p *Key) Check(key []byte) error {
	return p.InState.Verify(p.Certificate.Header.StateRoot, key, p.Value, p.Found)
}

// Encode returns the proof as it travels.
func (p *Key) Encode() []byte {
	return p.InState.Append(codec.AppendBytes(codec.AppendBool(begin(&p.Certificate), p.Found), p.Value))
}

// DecodeKey reads what Key.Encode wrote. The result refers to b.
func DecodeKey(b []byte) (*Key, error) {
	r := codec.NewReader(b)
	p := &Key{Certificate: readBeginning(r), Found: r.Bool(), Value: r.Bytes(math.MaxInt32), InState: merkle.ReadKeyProof(r)}
	return p, r.Done()
}

// Tx shows that a transaction ran at or before the certificate's height, and what came of it.
type Tx struct {
	Certificate chain.Certificate
	Tx          []byte
	Result      chain.TxResult   // without Log and Events, which no hash covers
	InBlock     merkle.ListProof // from its digest to its block's results root
	InHistory   merkle.ListProof // from there to the history root
}

// Height returns the height at which the transaction ran.
func (p *Tx) Height() uint64 { return p.InHistory.Index + 1 }

// Check checks the proof for a transaction's hash against the certificate's header.
func (p *Tx) Check(hash chain.Hash) error {
	if sha256.Sum256(p.Tx) != hash {
		return fmt.Errorf("%w: it is for another transaction", merkle.ErrProof)
	}
	resultsRoot, blockErr := p.InBlock.Root(p.Result.Digest(hash))
	historyRoot, historyErr := p.InHistory.Root(resultsRoot)
	if err := errors.Join(blockErr, historyErr); err != nil {
		return err
	}
	if historyRoot != p.Certificate.Header.HistoryRoot {
		return fmt.Errorf("%w: it does not lead from the result to the history root", merkle.ErrProof)
	}
	return nil
}

// Encode returns the proof as it travels.
func (p *Tx) Encode() []byte {
	b := codec.AppendUint(codec.AppendBytes(begin(&p.Certificate), p.Tx), uint64(p.Result.Code))
	b = codec.AppendBytes(codec.AppendBytes(b, p.Result.Codespace), p.Result.Data)
	b = codec.AppendUint(codec.AppendUint(b, p.Result.GasWanted), p.Result.GasUsed)
	return p.InHistory.Append(p.InBlock.Append(b))
}

// DecodeTx reads what Tx.Encode wrote. The result refers to b.
func DecodeTx(b []byte) (*Tx, error) {
	r := codec.NewReader(b)
	p := &Tx{
		Certificate: readBeginning(r), Tx: r.Bytes(math.MaxInt32),
		Result: chain.TxResult{
			Code: uint32(r.Int(math.MaxInt32)), Codespace: r.Text(math.MaxInt32), Data: r.Bytes(math.MaxInt32),
			GasWanted: r.Uint(), GasUsed: r.Uint(),
		},
		InBlock: merkle.ReadListProof(r), InHistory: merkle.ReadListProof(r),
	}
	return p, r.Done()
}

func begin(certificate *chain.Certificate) []byte {
	return append(certificate.Header.Append([]byte{formatVersion}), certificate.Signature[:]...)
}

func readBeginning(r *codec.Reader) (certificate chain.Certificate) {
	if version := r.Byte(); version != formatVersion {
		r.Fail("the proof has format %d, and this program reads format %d", version, formatVersion)
	}
	certificate.Header = chain.ReadHeader(r)
	r.Fill(certificate.Signature[:])
	return certificate
}
