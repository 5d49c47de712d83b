package executor

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/disk"
	"github.com/dittochain/ditto/node/internal/governance"
)

// The executor's keys in the state database.
const (
	keyTip        = 'n'
	keyGovernance = 'g'
	prefixHistory = 'm' // level, index
)

// Tip is all that a node needs beside the state to go on from a height. Its Header vouches for the rest.
type Tip struct {
	chain.Header
	Consensus  []byte // the state machine's checkpoint
	Cursors    batch.Cursors
	History    merkle.History
	Governance *governance.State
}

// GenesisTip returns the tip before the first block, given the genesis hash and the root of the state there.
func GenesisTip(g *home.Genesis, hash, stateRoot chain.Hash) *Tip {
	header := chain.Header{Height: g.Height(), Time: g.Time.UTC(), Hash: hash, StateRoot: stateRoot}
	return &Tip{
		Header: header, Consensus: consensus.Genesis(header.Height, header.Hash), History: merkle.BlankHistory(header.Height),
		Governance: governance.Genesis(g.Epoch()),
	}
}

func (t *Tip) appendCheckpoint(b []byte) []byte {
	return t.Cursors.Append(codec.AppendBytes(b, t.Consensus))
}

func (t *Tip) checkpointHash() chain.Hash {
	terms := t.Governance.Hash()
	return sha256.Sum256(t.appendCheckpoint(terms[:]))
}

// Append appends the tip's encoding to b.
func (t *Tip) Append(b []byte) []byte { return t.Governance.Append(t.appendChanging(b)) }

// appendChanging appends the part that changes with every block.
func (t *Tip) appendChanging(b []byte) []byte {
	b = t.appendCheckpoint(t.Header.Append(b))
	for _, peak := range t.History.Peaks {
		b = append(b, peak[:]...)
	}
	return b
}

// ReadTip reads what Append wrote, and checks it against its own header.
func ReadTip(r *codec.Reader) *Tip {
	t := &Tip{Header: chain.ReadHeader(r), Consensus: r.Bytes(consensus.MaxMessageBytes), Cursors: batch.ReadCursors(r)}
	t.History = merkle.History{Size: t.Height, Peaks: make([]chain.Hash, bits.OnesCount64(t.Height))}
	for i := range t.History.Peaks {
		r.Fill(t.History.Peaks[i][:])
	}
	if t.Governance = governance.Read(r, &t.Header); r.Err() == nil && (t.checkpointHash() != t.CheckpointHash || t.History.Root() != t.HistoryRoot) {
		r.Fail("the checkpoint is not that of its header")
	}
	return t
}

// LoadTip returns the last executed height's tip, or nil before the first block.
func LoadTip(db pebble.Reader) (*Tip, error) {
	stored, err := disk.Get(db, []byte{keyTip})
	if stored == nil {
		return nil, err
	}
	terms, err := disk.Get(db, []byte{keyGovernance})
	if err != nil {
		return nil, err
	}
	r := codec.NewReader(append(stored, terms...))
	tip := ReadTip(r)
	if err := r.Done(); err != nil {
		return nil, fmt.Errorf("the stored tip: %w", err)
	}
	return tip, nil
}

// Stage adds the tip to write, with the nodes of the history that are new. parent is the tip
// that is stored, or nil if none is.
func (t *Tip) Stage(write *pebble.Batch, parent *Tip, nodes []merkle.Node) error {
	err := write.Set([]byte{keyTip}, t.appendChanging(make([]byte, 0, 1024)), nil)
	if parent == nil || parent.Governance != t.Governance {
		err = errors.Join(err, write.Set([]byte{keyGovernance}, t.Governance.Append(nil), nil))
	}
	for _, node := range nodes {
		err = errors.Join(err, write.Set(historyKey(node.Position), node.Hash[:], nil))
	}
	return err
}

func historyKey(p merkle.Position) []byte {
	return binary.BigEndian.AppendUint64([]byte{prefixHistory, p.Level}, p.Index)
}

// HistoryNode reads a node of the tree over all results roots.
func HistoryNode(db pebble.Reader, p merkle.Position) (chain.Hash, error) {
	stored, err := disk.Get(db, historyKey(p))
	if len(stored) != len(chain.Hash{}) {
		return chain.Hash{}, errors.Join(errors.New("that part of the history is not kept"), err)
	}
	return chain.Hash(stored), nil
}

// PruneHistory deletes the nodes that no proof for a height from below on needs. At each level, those
// are all before the left neighbour of that height's ancestor.
func PruneHistory(db *pebble.DB, below uint64) (err error) {
	for level := uint8(0); (below-1)>>level > 1; level++ {
		first, end := merkle.Position{Level: level}, merkle.Position{Level: level, Index: (below-1)>>level - 1}
		err = errors.Join(err, db.DeleteRange(historyKey(first), historyKey(end), pebble.NoSync))
	}
	return err
}
