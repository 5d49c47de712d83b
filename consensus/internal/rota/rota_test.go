package rota

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// A history commits blocks of n validators.
type history struct {
	Rota
	n     int
	round uint64
}

func (h *history) commit(b wire.Block) {
	h.round++
	b.Round, b.Height = h.round, h.round
	h.Apply(&b, h.n, nil, true)
}

func (h *history) fallback(proposer int, rota ...int) {
	h.commit(wire.Block{Fallback: true, Proposer: proposer, Rota: rota})
}

func (h *history) batchOf(origin int) {
	h.commit(wire.Block{Batches: []chain.BatchRef{{Origin: origin}}})
}

func TestLeadersTakeTurnsFromTheFallbacksProposer(t *testing.T) {
	h := history{n: 7}
	h.fallback(4, 0, 1, 3, 4, 6)
	for i, want := range []int{4, 6, 0, 1, 3, 4} {
		if got := h.Leader(h.n, uint64(2+i)); got != want {
			t.Fatalf("round %d is led by %d, want %d", 2+i, got, want)
		}
	}
}

func TestTheWaitDoublesToACapAndIsForgotten(t *testing.T) {
	h := history{n: 4}
	wait := func() (blocks int) {
		for h.fallback(0, 0, 1, 2); !slices.Contains(h.Members(h.n), 3); blocks++ {
			h.batchOf(3)
		}
		return blocks
	}
	for _, want := range []int{8, 16, 32, 64, 128, 256, 512, 512} {
		if got := wait(); got != want {
			t.Fatalf("a wait of %d blocks, want %d", got, want)
		}
	}
	for range amnesty {
		h.batchOf(0)
	}
	if got := wait(); got != 8 {
		t.Fatalf("a wait of %d blocks after good behaviour", got)
	}
}

// The next three rounds' leaders have been voted to, or may be, whatever the next commit holds.
func TestACommitNeverChangesALeaderThatWasKnown(t *testing.T) {
	random, h := rand.New(rand.NewPCG(1, 2)), history{n: 10}
	for range 5000 {
		if random.IntN(40) == 0 {
			h.fallback(random.IntN(h.n), slices.Sorted(slices.Values(random.Perm(h.n)[:7+random.IntN(4)]))...)
			continue
		}
		r := codec.NewReader(h.Append(nil))
		before := Read(r, h.n)
		if err := r.Done(); err != nil || !reflect.DeepEqual(before.Members(h.n), h.Members(h.n)) {
			t.Fatalf("%+v reads back as %+v (%v)", h.Rota, before, err)
		}
		h.batchOf(random.IntN(h.n))
		for round := h.round + 1; round < h.round+notice; round++ {
			if got, want := h.Leader(h.n, round), before.Leader(h.n, round); got != want {
				t.Fatalf("the commit of round %d moves round %d from %d to %d", h.round, round, want, got)
			}
		}
	}
}
