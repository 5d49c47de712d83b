package chain

import (
	"math"
	"time"

	"github.com/dittochain/ditto/internal/format/codec"
)

// Header sums up the chain after one height has executed. Every node derives the same one.
type Header struct {
	Height         uint64
	Time           time.Time // UTC, later than the parent's
	Epoch          uint64
	View, Round    uint64
	Proposer       int  // index in the epoch's validator set
	Fallback       bool // decided by the asynchronous fallback, not the fast path
	TxCount        int
	Hash           Hash // of the consensus block
	ParentHash     Hash
	StateRoot      Hash // after this block
	ResultsRoot    Hash // over this block's result digests
	HistoryRoot    Hash // over the results root of every height so far
	CheckpointHash Hash // of what a node needs beside the state to go on from here
}

func (h *Header) hashes() []*Hash {
	return []*Hash{&h.Hash, &h.ParentHash, &h.StateRoot, &h.ResultsRoot, &h.HistoryRoot, &h.CheckpointHash}
}

// Append appends the header's encoding to b.
func (h *Header) Append(b []byte) []byte {
	for _, v := range []uint64{h.Height, uint64(h.Time.UnixNano()), h.Epoch, h.View, h.Round} {
		b = codec.AppendUint(b, v)
	}
	b = codec.AppendInt(b, h.Proposer)
	b = codec.AppendBool(b, h.Fallback)
	b = codec.AppendInt(b, h.TxCount)
	for _, hash := range h.hashes() {
		b = append(b, hash[:]...)
	}
	return b
}

// ReadHeader reads what Append wrote.
func ReadHeader(r *codec.Reader) Header {
	h := Header{
		Height: r.Uint(), Time: time.Unix(0, int64(r.Uint())).UTC(), Epoch: r.Uint(), View: r.Uint(), Round: r.Uint(),
		Proposer: r.Int(math.MaxInt32), Fallback: r.Bool(), TxCount: r.Int(math.MaxInt32),
	}
	for _, hash := range h.hashes() {
		r.Fill(hash[:])
	}
	return h
}

// Statement returns the bytes that validators sign to certify this header.
func (h *Header) Statement(chainID string) []byte {
	return h.Append(codec.AppendBytes(codec.AppendBytes(nil, "ditto/state/1"), chainID))
}

// Certificate is a header with the group's threshold signature over its Statement.
type Certificate struct {
	Header    Header
	Signature [48]byte
}
