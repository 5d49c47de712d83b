package pool

import (
	"context"
	"errors"
	"fmt"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
)

// Need starts to fetch those of some committed batches that are not here, and reports whether all are.
func (p *Pool) Need(refs []chain.BatchRef) (bool, error) {
	all := true
	for _, ref := range refs {
		p.mu.Lock()
		here := p.find(ref) != nil
		p.mu.Unlock()
		if here {
			continue
		}
		if stored, err := p.cfg.Ledger.Batch(ref); err != nil {
			return false, err
		} else if stored == nil {
			all = false
			p.mu.Lock()
			p.want(ref, noSponsor)
			p.mu.Unlock()
		}
	}
	return all, nil
}

// Load returns committed batches, waiting for any that must be fetched. One goroutine calls it.
func (p *Pool) Load(ctx context.Context, refs []chain.BatchRef) ([]*batch.Contents, error) {
	for {
		if all, err := p.Need(refs); err != nil {
			return nil, err
		} else if all {
			break
		}
		select {
		case <-p.arrived:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	loaded := make([]*batch.Contents, len(refs))
	for i, ref := range refs {
		var err error
		if loaded[i], err = p.contents(ref); err != nil {
			return nil, fmt.Errorf("committed batch %d of validator %d: %w", ref.Number, ref.Origin, err)
		}
	}
	return loaded, nil
}

func (p *Pool) contents(ref chain.BatchRef) (*batch.Contents, error) {
	p.mu.Lock()
	h := p.find(ref)
	p.mu.Unlock()
	if h != nil && h.contents != nil {
		return h.contents, nil
	}
	stored, err := p.cfg.Ledger.Batch(ref)
	if err != nil {
		return nil, err
	}
	b, err := batch.Parse(stored)
	if err != nil {
		return nil, err
	} else if b.BatchRef != ref {
		return nil, errors.New("the stored copy is damaged")
	}
	return p.cfg.Judge.Open(b)
}

// Executed forgets batches that have run, and their other variants. skipped has an entry for each
// of their transactions, in order, which is nil for one that paid.
func (p *Pool) Executed(batches []*batch.Contents, skipped []error, cursors batch.Cursors) error {
	if len(batches) == 0 {
		return nil
	}
	defer p.cfg.Changed()
	defer p.hurry.Ring()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.executed = cursors
	var err error
	for _, b := range batches {
		s := slot{b.Origin, b.Number}
		for _, h := range p.slots[s] {
			p.release(h)
			// An origin's own variant stays, as the only record of what it acknowledged.
			if h.ref != b.BatchRef && h.sponsor != noSponsor {
				err = errors.Join(err, p.cfg.Ledger.DeleteBatch(h.ref))
			}
		}
		delete(p.slots, s)
		p.unwant(b.BatchRef)
		p.noteUnpaid(b.Origin, skipped[:len(b.Txs)])
		skipped = skipped[len(b.Txs):]
	}
	return err
}

// noteUnpaid keeps a moving average, over about a thousand transactions, of the share that was skipped.
func (p *Pool) noteUnpaid(origin int, skipped []error) {
	share := p.unpaid[origin]
	for _, reason := range skipped {
		share *= 0.999
		if reason != nil {
			share += 0.001
		}
	}
	p.unpaid[origin] = share
}
