package merkle

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

func someLeaves(n int) (leaves []chain.Hash) {
	for i := range n {
		leaves = append(leaves, sha256.Sum256(fmt.Append(nil, i)))
	}
	return leaves
}

type nodeStore map[Position]chain.Hash

func (s nodeStore) put(nodes []Node) {
	for _, node := range nodes {
		s[node.Position] = node.Hash
	}
}

func (s nodeStore) read(p Position) (chain.Hash, error) {
	hash, ok := s[p]
	if !ok {
		return hash, errors.New("no such node")
	}
	return hash, nil
}

func TestListRootFollowsItsDefinition(t *testing.T) {
	sum := func(parts ...[]byte) []byte { h := sha256.Sum256(slices.Concat(parts...)); return h[:] }
	l := someLeaves(3)
	pair := sum([]byte{1}, sum([]byte{2}, l[0][:]), sum([]byte{2}, l[1][:]))
	want := sum([]byte{3, 0, 0, 0, 0, 0, 0, 0, 3}, sum([]byte{1}, pair, sum([]byte{2}, l[2][:])))
	if got := ListRoot(l); got != chain.Hash(want) {
		t.Fatalf("got %v, want %X", got, want)
	}
}

func TestHistoryAgreesWithTheListAtEverySize(t *testing.T) {
	leaves, nodes := someLeaves(35), nodeStore{}
	var history History
	var copies []History
	for _, leaf := range leaves {
		copies = append(copies, history)
		nodes.put(history.Append(leaf))
	}
	for size, earlier := range copies {
		root := ListRoot(leaves[:size])
		if earlier.Root() != root {
			t.Fatalf("roots differ at size %d", size)
		}
		for i := range size {
			proof, err := ProveHistory(uint64(i), uint64(size), nodes.read)
			if err != nil || !reflect.DeepEqual(proof, ProveList(leaves[:size], i)) {
				t.Fatalf("proofs of leaf %d of %d differ: %v", i, size, err)
			}
			if got, err := proof.Root(leaves[i]); err != nil || got != root {
				t.Fatalf("proof of leaf %d of %d fails: %v", i, size, err)
			}
		}
	}
	if _, err := ProveHistory(3, 3, nodes.read); err == nil {
		t.Fatal("proved a leaf beyond the end")
	}
}

func TestPeaksSufficeToProveLaterLeaves(t *testing.T) {
	leaves := someLeaves(27)
	for start := range leaves {
		var history History
		for _, leaf := range leaves[:start] {
			history.Append(leaf)
		}
		nodes := nodeStore{}
		nodes.put(history.PeakNodes())
		for _, leaf := range leaves[start:] {
			nodes.put(history.Append(leaf))
		}
		for i := start; i < len(leaves); i++ {
			proof, err := ProveHistory(uint64(i), history.Size, nodes.read)
			if root, _ := proof.Root(leaves[i]); err != nil || root != history.Root() {
				t.Fatalf("leaf %d after starting at %d: %v", i, start, err)
			}
		}
	}
}

func TestAListProofWithAnyBitChangedFails(t *testing.T) {
	leaves := someLeaves(11)
	root := ListRoot(leaves)
	holds := func(encoded []byte, leaf chain.Hash) bool {
		r := codec.NewReader(encoded)
		proof := ReadListProof(r)
		got, err := proof.Root(leaf)
		return r.Done() == nil && err == nil && got == root
	}
	for i, leaf := range leaves {
		proof := ProveList(leaves, i)
		encoded := proof.Append(nil)
		if !holds(encoded, leaf) || holds(encoded, leaves[(i+1)%len(leaves)]) {
			t.Fatalf("wrong verdict on leaf %d", i)
		}
		for bit := range 8 * len(encoded) {
			changed := slices.Clone(encoded)
			changed[bit/8] ^= 1 << (bit % 8)
			if holds(changed, leaf) {
				t.Fatalf("leaf %d holds with bit %d changed", i, bit)
			}
		}
	}
}

func TestABlankHistoryIsOneOfZeroHashes(t *testing.T) {
	for size := range 70 {
		if blank := BlankHistory(uint64(size)); blank.Root() != ListRoot(make([]chain.Hash, size)) {
			t.Fatalf("%d leaves give another root", size)
		}
	}
}
