package pool

import (
	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
)

const (
	// A voter, in case the leader is faulty or just faster, waits at votingBacklog times fullBacklog.
	votingBacklog = 3
	// An origin gets one batch in a block while more than this share of its transactions does not pay.
	unpaidLimit = 0.5
)

// fullBacklog is the unexecuted work at which a leader proposes nothing. Below it, the leader fills up to twice
// as much, so that a busy chain's blocks keep several workers going. This bounds how far the slowest contracts
// can put execution behind consensus.
func fullBacklog(params *chain.Params) uint64 { return params.MaxBlockGas / 2 }

// Propose takes the origins' next batches in turn until the block is full or execution has enough
// to do. pending are the references of the block's ancestors that Order has not seen.
func (p *Pool) Propose(pending []chain.BatchRef) []chain.BatchRef {
	params := &p.cfg.Judge.Current().Params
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
	origins := p.cfg.Judge.Origins()
	next := make([]slot, origins)
	for i := range next {
		origin := (p.turn + i) % origins
		next[i] = slot{origin, cursors.Last(origin) + 1}
	}
	for len(next) > 0 {
		again := next[:0]
		for _, s := range next {
			if ahead+block.Work >= 2*fullBacklog(params) || len(refs) == consensus.MaxBlockBatches {
				return refs
			}
			variants := p.slots[s]
			if len(variants) == 0 || !fitsBlock(join(block, variants[0].load), params) {
				continue
			}
			refs, block = append(refs, variants[0].ref), join(block, variants[0].load)
			if p.unpaid[s.origin] <= unpaidLimit {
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
// ones from its proposer. Only what every validator finds is Invalid: where this one may merely be
// behind, the answer is Missing.
func (p *Pool) Check(refs []chain.BatchRef, proposer int) consensus.Verdict {
	params := &p.cfg.Judge.Current().Params
	p.mu.Lock()
	defer p.mu.Unlock()
	var block batch.Load
	var missing []chain.BatchRef
	for _, ref := range refs {
		if h := p.find(ref); h != nil {
			block = join(block, h.load)
		} else if p.invalid.Contains(ref.Hash) {
			return consensus.Invalid
		} else {
			missing = append(missing, ref)
		}
	}
	if !fitsBlock(block, params) {
		return consensus.Invalid
	}
	for _, ref := range missing {
		p.want(ref, proposer)
	}
	if len(missing) > 0 || (block.Work > 0 && p.backlog > votingBacklog*fullBacklog(params)) {
		return consensus.Missing
	}
	return consensus.Valid
}

// Order takes a committed block's references, and returns those that run and the cursors after them.
func (p *Pool) Order(refs []chain.BatchRef) ([]chain.BatchRef, batch.Cursors) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ordered, refs = p.ordered.Advance(refs)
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
