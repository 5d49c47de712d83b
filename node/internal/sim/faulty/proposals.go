package faulty

import (
	"slices"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
)

// lyingPool has the node's own consensus propose what it should not, and vote for anything.
type lyingPool struct {
	consensus.Pool
	adversary *Adversary
}

func (p lyingPool) Check(refs []chain.BatchRef, from int) consensus.Verdict {
	if verdict := p.Pool.Check(refs, from); !p.adversary.habits.lies {
		return verdict
	}
	return consensus.Valid
}

func (p lyingPool) Propose(pending []chain.BatchRef) []chain.BatchRef {
	refs, a := p.Pool.Propose(pending), p.adversary
	if !a.habits.lies {
		return refs
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	id := a.id()
	others := slices.DeleteFunc(slices.Clone(refs), func(ref chain.BatchRef) bool { return ref.Origin == id })
	switch a.dice.IntN(6) {
	case 0: // its own next batch, which nobody has seen
		cursors, _ := a.tip.Cursors.Advance(pending)
		draft := batch.Draft{Epoch: a.lastEpochOf(id, a.dice.Uint64N(a.epoch().Number+1)), Origin: id, Number: cursors.Last(id) + 1}
		return append(others, a.sign(draft, pick(a.dice, a.habits.contents...)).BatchRef)
	case 1: // whatever it has forged lately
		return append(others, a.recent[len(a.recent)-a.dice.IntN(min(len(a.recent), 3)+1):]...)
	case 2: // references that are passed over, or that name nothing
		return append(refs[min(1, len(refs)):], pick(a.dice, pending, refs, []chain.BatchRef{{Origin: a.dice.IntN(9), Number: a.dice.Uint64N(99)}})...)
	case 3:
		return nil
	}
	return refs
}
