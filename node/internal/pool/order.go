package pool

import (
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
)

// A voter, in case the leader is faulty or just faster, waits at votingBacklog times fullBacklog.
const votingBacklog = 3

// fullBacklog is the unexecuted work at which a leader proposes nothing. Below it, the leader fills up to twice
// as much, so that a busy chain's blocks keep several workers going. This bounds how far the slowest contracts
// can put execution behind consensus.
func fullBacklog(params *chain.Params) uint64 { return params.MaxBlockGas / 2 }

// Propose takes the origins' next batches in turn until the block is full or execution has enough
// to do. pending are the references of the block's ancestors that Order has not seen.
func (p *Pool) Propose(pending []chain.BatchRef) []chain.BatchRef {
	params := &p.rules.Params
	p.mu.Lock()
	defer p.mu.Unlock()
	cursors, pending := p.ordered.Advance(pending)
	ahead := p.backlog
	for _, ref := range pending {
		if h := p.find(ref); h != nil {
			ahead += h.load.Work
		}
	}
	if ahead >= fullBacklog(params) {
		return nil
	}
	var refs []chain.BatchRef
	var block batch.Load
	next := make([]slot, 0, len(p.rules.Validators))
	for i := range p.origins {
		if id := (p.turn + i) % len(p.origins); p.origins[id].served() {
			next = append(next, slot{id, cursors.Last(id) + 1})
		}
	}
	for len(next) > 0 {
		again := next[:0]
		for _, s := range next {
			if ahead+block.Work >= 2*fullBacklog(params) || len(refs) == consensus.MaxBlockBatches {
				return refs
			}
			if h := p.queued(s); h != nil && p.fitsQueue(s) && fitsBlock(join(block, h.load), params) {
				refs, block = append(refs, h.ref), join(block, h.load)
				again = append(again, slot{s.origin, s.number + 1})
			}
		}
		next = again
	}
	return refs
}

// join adds a batch to a block's load, whose Count is of batches.
func join(block, b batch.Load) batch.Load {
	return batch.Load{Count: block.Count + 1, Bytes: block.Bytes + b.Bytes, Work: block.Work + b.Work}
}

func fitsBlock(block batch.Load, params *chain.Params) bool {
	return block.Count <= 1 || (block.Bytes <= params.MaxBlockBytes && block.Work <= params.MaxBlockGas)
}

// Check says whether a validator may vote for a block of these batches, and starts to fetch missing
// ones, in place of those of the proposer's last block. Only what every validator finds is Invalid:
// where this one may merely be behind, the answer is Missing.
func (p *Pool) Check(refs []chain.BatchRef, proposer int) consensus.Verdict {
	p.mu.Lock()
	defer p.mu.Unlock()
	verdict, missing := p.check(refs, proposer)
	p.replaceList(reason{proposed, proposer}, proposer, missing)
	return verdict
}

func (p *Pool) check(refs []chain.BatchRef, proposer int) (_ consensus.Verdict, missing []chain.BatchRef) {
	var block batch.Load
	last, overdrawn := map[int]uint64{}, false
	for _, ref := range refs {
		before, named := last[ref.Origin]
		if ref.Origin >= len(p.origins) || (named && ref.Number != before+1) || p.invalid.Contains(ref.Hash) {
			return consensus.Invalid, nil
		}
		last[ref.Origin] = ref.Number
		overdrawn = overdrawn || (!named && p.origins[ref.Origin].proposedBy(proposer).debt() >= proposalRoom)
		if h := p.find(ref); h != nil {
			block = join(block, h.load)
		} else {
			missing = append(missing, ref)
		}
	}
	switch params := &p.rules.Params; {
	case !fitsBlock(block, params):
		return consensus.Invalid, nil
	case len(missing) > 0 || (overdrawn && !p.stalled()) || (block.Work > 0 && p.backlog > votingBacklog*fullBacklog(params)):
		return consensus.Missing, missing
	}
	return consensus.Valid, nil
}

// Order takes a committed block, and returns the references that run and the cursors after them.
func (p *Pool) Order(block *consensus.Committed) (refs []chain.BatchRef, _ batch.Cursors) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.movedAt = time.Now(); block.Time.After(p.datedAt) {
		p.datedAt = block.Time
	}
	if p.ordered, refs = p.ordered.Advance(block.Batches); len(refs) < len(block.Batches) {
		p.chargePassedOver(block, refs)
	}
	for _, ref := range refs {
		if h := p.find(ref); h != nil {
			h.inLine = true
			p.backlog += h.load.Work
		}
	}
	if len(refs) > 0 {
		p.turn++
		p.hurry.Ring()
	}
	return refs, p.ordered
}

// chargePassedOver is for references that fill a block and never run. No honest validator proposes one.
func (p *Pool) chargePassedOver(block *consensus.Committed, run []chain.BatchRef) {
	for _, ref := range block.Batches {
		if len(run) > 0 && run[0] == ref {
			run = run[1:]
		} else if ref.Origin < len(p.origins) {
			p.origins[ref.Origin].proposedBy(block.Proposer).owe(batchCost, p.datedAt)
		}
	}
}

// Resume sets the cursors from which consensus goes on.
func (p *Pool) Resume(ordered batch.Cursors) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ordered, p.backlog = ordered, 0
	for s, variants := range p.slots {
		for i, h := range variants {
			if h.inLine = i == 0 && s.number <= ordered.Last(s.origin); h.inLine {
				p.backlog += h.load.Work
			}
		}
	}
}
