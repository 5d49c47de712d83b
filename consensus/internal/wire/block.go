// Package wire defines the blocks, certificates, statements and messages of consensus, and their
// one encoding. It checks shape and size; whether a message is true is for the protocol to find.
package wire

import (
	"crypto/sha256"
	"math"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// Limits that the decoder enforces.
const (
	MaxMessageBytes = 1 << 20
	MaxBlockBatches = 1024
	MaxPageBlocks   = 256
	MaxValidators   = threshold.MaxSize

	maxOrigin     = math.MaxUint16
	maxBlockBytes = 64 << 10
	minBlockBytes = len(chain.Hash{}) + len(Signature{})
)

// Version is the first byte of every block, checkpoint and record that is stored.
const Version = 1

// Signature is a share or a certificate.
type Signature = threshold.Signature

// Rank orders blocks. Round numbers repeat across views, so a round alone names nothing.
type Rank struct{ View, Round uint64 }

// Less reports whether r comes before other.
func (r Rank) Less(other Rank) bool {
	return r.View < other.View || (r.View == other.View && r.Round < other.Round)
}

// Next returns the following round of the same view.
func (r Rank) Next() Rank { return Rank{r.View, r.Round + 1} }

// ID names a block and its place. It is what a vote signs.
type ID struct {
	Rank
	Height uint64
	Hash   chain.Hash
}

// QC is a quorum's vote for a block. The QC that starts an epoch has rank zero and no signature.
type QC struct {
	ID
	Signature Signature
}

// Block orders batches. It must not change once it is sealed or decoded.
type Block struct {
	ID
	Parent   QC
	Proposer int
	Time     int64 // the proposer's clock, in Unix nanoseconds
	Fallback bool
	Rota     []int // of a fallback block: its view's leaders, ascending
	Batches  []chain.BatchRef
	Raw      []byte // the encoding, of which Hash is the digest
}

// Seal sets Height, Raw and Hash from the other fields, and returns b.
func (b *Block) Seal() *Block {
	raw := make([]byte, 0, 128+2*len(b.Rota)+40*len(b.Batches))
	raw = b.Parent.Append(b.Rank.Append(append(raw, Version)))
	raw = codec.AppendUint(codec.AppendInt(raw, b.Proposer), uint64(b.Time))
	if raw = codec.AppendBool(raw, b.Fallback); b.Fallback {
		raw = codec.AppendInt(raw, len(b.Rota))
		for _, validator := range b.Rota {
			raw = codec.AppendInt(raw, validator)
		}
	}
	raw = codec.AppendInt(raw, len(b.Batches))
	for _, ref := range b.Batches {
		raw = append(codec.AppendUint(codec.AppendInt(raw, ref.Origin), ref.Number), ref.Hash[:]...)
	}
	return b.sealAs(raw)
}

func (b *Block) sealAs(raw []byte) *Block {
	b.Height, b.Raw, b.Hash = b.Parent.Height+1, raw, sha256.Sum256(raw)
	return b
}

// DecodeBlock reads a block's Raw bytes, which the result aliases.
func DecodeBlock(raw []byte) (*Block, error) {
	r := codec.NewReader(raw)
	ReadVersion(r)
	b := &Block{ID: ID{Rank: ReadRank(r)}, Parent: ReadQC(r), Proposer: r.Int(MaxValidators - 1), Time: int64(r.Uint())}
	if b.Time < 0 {
		r.Fail("a time out of range")
	}
	if b.Fallback = r.Bool(); b.Fallback {
		b.Rota = readRota(r)
	}
	if count := r.Count(MaxBlockBatches, 2+len(chain.Hash{})); count > 0 {
		b.Batches = make([]chain.BatchRef, count)
	}
	for i := range b.Batches {
		ref := &b.Batches[i]
		ref.Origin, ref.Number = r.Int(maxOrigin), r.Uint()
		r.Fill(ref.Hash[:])
	}
	if err := r.Done(); err != nil {
		return nil, err
	}
	return b.sealAs(raw), nil
}

func readRota(r *codec.Reader) []int {
	rota := make([]int, r.Count(MaxValidators, 1))
	for i := range rota {
		if rota[i] = r.Int(MaxValidators - 1); i > 0 && rota[i] <= rota[i-1] {
			r.Fail("a rota that is not ascending")
		}
	}
	return rota
}

// ReadVersion reads a format's first byte and refuses any but Version.
func ReadVersion(r *codec.Reader) {
	if version := r.Byte(); version != Version {
		r.Fail("format version %d, but this build reads version %d", version, Version)
	}
}

// Append appends the rank's encoding to b.
func (r Rank) Append(b []byte) []byte { return codec.AppendUint(codec.AppendUint(b, r.View), r.Round) }

// ReadRank reads what Rank.Append wrote.
func ReadRank(r *codec.Reader) Rank { return Rank{r.Uint(), r.Uint()} }

// Append appends the ID's encoding to b.
func (id *ID) Append(b []byte) []byte {
	return append(codec.AppendUint(id.Rank.Append(b), id.Height), id.Hash[:]...)
}

// ReadID reads what ID.Append wrote.
func ReadID(r *codec.Reader) ID {
	id := ID{Rank: ReadRank(r), Height: r.Uint()}
	r.Fill(id.Hash[:])
	return id
}

// Append appends the QC's encoding to b.
func (qc *QC) Append(b []byte) []byte { return append(qc.ID.Append(b), qc.Signature[:]...) }

// ReadQC reads what QC.Append wrote.
func ReadQC(r *codec.Reader) QC {
	qc := QC{ID: ReadID(r)}
	r.Fill(qc.Signature[:])
	return qc
}
