package merkle

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// A list of leaves is a row of perfect trees, its peaks, from the largest to the smallest. The root
// joins the peaks from the right and then binds the number of leaves.

// Position names the root of the perfect tree over leaves Index<<Level up to (Index+1)<<Level.
type Position struct {
	Level uint8
	Index uint64
}

// Node is a hash that later proofs may need. It never changes.
type Node struct {
	Position
	Hash chain.Hash
}

// History is a list that grows without keeping its leaves: a Merkle mountain range.
// The zero value is empty. Copies are independent.
type History struct {
	Size  uint64
	Peaks []chain.Hash // one for each bit that is set in Size, the highest first
}

// BlankHistory returns a history whose leaves are all the zero hash, which is the root of no list.
func BlankHistory(size uint64) History {
	h := History{Size: size}
	for peak := hashLeaf(chain.Hash{}); size > 0; size, peak = size>>1, Branch(&peak, &peak) {
		if size&1 == 1 {
			h.Peaks = append(h.Peaks, peak)
		}
	}
	slices.Reverse(h.Peaks)
	return h
}

// Append adds a leaf and returns the nodes that it completes, two on average.
func (h *History) Append(leaf chain.Hash) []Node {
	node := Node{Position{0, h.Size}, hashLeaf(leaf)}
	nodes, peaks := []Node{node}, h.Peaks
	for node.Index&1 == 1 {
		node = Node{Position{node.Level + 1, node.Index / 2}, Branch(&peaks[len(peaks)-1], &node.Hash)}
		nodes, peaks = append(nodes, node), peaks[:len(peaks)-1]
	}
	h.Size, h.Peaks = h.Size+1, append(slices.Clip(peaks), node.Hash)
	return nodes
}

// Root equals ListRoot of all the leaves so far.
func (h *History) Root() chain.Hash {
	var top chain.Hash
	for i, peak := range slices.Backward(h.Peaks) {
		if i == len(h.Peaks)-1 {
			top = peak
		} else {
			top = Branch(&peak, &top)
		}
	}
	return hashList(h.Size, top)
}

// PeakNodes returns the peaks with their positions. They are the only earlier nodes that proofs of
// later leaves need, so a node that starts from a snapshot stores them.
func (h *History) PeakNodes() []Node {
	nodes := make([]Node, len(h.Peaks))
	for i, rest := 0, h.Size; rest > 0; i++ {
		level := bits.Len64(rest) - 1
		nodes[i] = Node{Position{uint8(level), h.Size>>level - 1}, h.Peaks[i]}
		rest -= 1 << level
	}
	return nodes
}

// ListRoot returns the root over leaves.
func ListRoot(leaves []chain.Hash) chain.Hash {
	return hashList(uint64(len(leaves)), subtree(leaves))
}

func subtree(leaves []chain.Hash) chain.Hash {
	switch len(leaves) {
	case 0:
		return chain.Hash{}
	case 1:
		return hashLeaf(leaves[0])
	}
	middle := leftSize(uint64(len(leaves)))
	left, right := subtree(leaves[:middle]), subtree(leaves[middle:])
	return Branch(&left, &right)
}

// leftSize returns the largest power of two below size, which is at least 2.
func leftSize(size uint64) uint64 { return 1 << (bits.Len64(size-1) - 1) }

func hashLeaf(leaf chain.Hash) chain.Hash {
	return sha256.Sum256(append(append(make([]byte, 0, 1+sha256.Size), tagLeaf), leaf[:]...))
}

func hashList(size uint64, top chain.Hash) chain.Hash {
	return sha256.Sum256(append(binary.BigEndian.AppendUint64([]byte{tagList}, size), top[:]...))
}

// ListProof shows that a leaf is at Index in a list or history of Size leaves.
type ListProof struct {
	Index, Size uint64
	Siblings    []chain.Hash // from the top down
}

// A span is a run of leaves under one node.
type span struct{ first, size uint64 }

// siblingSpans returns what lies beside the way from the top down to a leaf.
func siblingSpans(index, size uint64) []span {
	var spans []span
	for at := (span{0, size}); at.size > 1; {
		left := span{at.first, leftSize(at.size)}
		right := span{at.first + left.size, at.size - left.size}
		if index < right.first {
			at, spans = left, append(spans, right)
		} else {
			at, spans = right, append(spans, left)
		}
	}
	return spans
}

// ProveList proves leaves[index] against ListRoot(leaves).
func ProveList(leaves []chain.Hash, index int) ListProof {
	proof := ListProof{Index: uint64(index), Size: uint64(len(leaves))}
	for _, sibling := range siblingSpans(proof.Index, proof.Size) {
		proof.Siblings = append(proof.Siblings, subtree(leaves[sibling.first:][:sibling.size]))
	}
	return proof
}

// ProveHistory proves a leaf against the root that the history had at size leaves. read returns
// nodes that Append or PeakNodes gave out.
func ProveHistory(index, size uint64, read func(Position) (chain.Hash, error)) (ListProof, error) {
	if index >= size {
		return ListProof{}, fmt.Errorf("a history of %d leaves has no leaf %d", size, index)
	}
	proof := ListProof{Index: index, Size: size}
	for _, sibling := range siblingSpans(index, size) {
		hash, err := readSpan(sibling, read)
		if err != nil {
			return ListProof{}, err
		}
		proof.Siblings = append(proof.Siblings, hash)
	}
	return proof, nil
}

func readSpan(s span, read func(Position) (chain.Hash, error)) (chain.Hash, error) {
	level := bits.Len64(s.size) - 1
	left, err := read(Position{uint8(level), s.first >> level})
	if err != nil || s.size == 1<<level {
		return left, err
	}
	right, err := readSpan(span{s.first + 1<<level, s.size - 1<<level}, read)
	return Branch(&left, &right), err
}

// Root returns the root of the list in which the proof puts leaf. The proof holds if the caller
// trusts that root.
func (p *ListProof) Root(leaf chain.Hash) (chain.Hash, error) {
	spans := siblingSpans(p.Index, p.Size)
	if p.Index >= p.Size || len(spans) != len(p.Siblings) {
		return chain.Hash{}, fmt.Errorf("%w: %d hashes do not lead to leaf %d of %d", ErrProof, len(p.Siblings), p.Index, p.Size)
	}
	hash := hashLeaf(leaf)
	for i, sibling := range slices.Backward(spans) {
		if sibling.first > p.Index {
			hash = Branch(&hash, &p.Siblings[i])
		} else {
			hash = Branch(&p.Siblings[i], &hash)
		}
	}
	return hashList(p.Size, hash), nil
}

// Append appends the proof's encoding to b.
func (p *ListProof) Append(b []byte) []byte {
	return appendHashes(codec.AppendUint(codec.AppendUint(b, p.Index), p.Size), p.Siblings)
}

// ReadListProof reads what ListProof.Append wrote.
func ReadListProof(r *codec.Reader) ListProof {
	return ListProof{Index: r.Uint(), Size: r.Uint(), Siblings: readHashes(r)}
}

func appendHashes(b []byte, hashes []chain.Hash) []byte {
	b = codec.AppendInt(b, len(hashes))
	for i := range hashes {
		b = append(b, hashes[i][:]...)
	}
	return b
}

func readHashes(r *codec.Reader) []chain.Hash {
	hashes := make([]chain.Hash, r.Count(math.MaxUint8, sha256.Size))
	for i := range hashes {
		r.Fill(hashes[i][:])
	}
	return hashes
}
