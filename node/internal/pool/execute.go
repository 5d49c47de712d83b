package pool

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/vm"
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
			if p.find(ref) == nil { // it may have come meanwhile
				p.wantCommitted(ref)
			}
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
	if err := p.syncFetched(); err != nil {
		return nil, err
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

// syncFetched keeps the state from outlasting, in a crash, a batch that it has executed.
func (p *Pool) syncFetched() error {
	p.mu.Lock()
	due := p.unsynced
	p.unsynced = false
	p.mu.Unlock()
	if !due {
		return nil
	}
	return p.cfg.Ledger.Sync()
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

// Executed takes each block in turn. It forgets the batches that have run, and their other variants.
// skipped has an entry for each of their transactions, in order, which is nil for one that paid.
func (p *Pool) Executed(block *chain.Header, batches []*batch.Contents, skipped []error, cursors batch.Cursors) (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for id, leaver := range p.cfg.Leavers {
		if leaver.Over(block) {
			p.origins[id].leaver = nil
		}
	}
	if len(batches) == 0 {
		return nil
	}
	defer p.cfg.Changed()
	defer p.hurry.Ring()
	p.executed = cursors
	for _, b := range batches {
		err = errors.Join(err, p.clearSlot(b.BatchRef))
		p.settleFees(block, b, skipped[:len(b.Txs)])
		skipped = skipped[len(b.Txs):]
	}
	return err
}

func (p *Pool) clearSlot(ran chain.BatchRef) (err error) {
	for _, h := range p.slots[slotOf(ran)] {
		// An own variant stays, as the only record of what this validator acknowledged.
		if h.ref != ran && ran.Origin != p.cfg.Self {
			if h.account != nil {
				h.account.owe(h.cost, time.Now())
			}
			err = errors.Join(err, p.cfg.Ledger.DeleteBatch(h.ref))
		}
		p.release(h)
	}
	delete(p.slots, slotOf(ran))
	p.unwant(ran)
	return err
}

// settleFees charges the origin, and the proposer on its behalf, for the part of a batch that did not pay.
func (p *Pool) settleFees(block *chain.Header, b *batch.Contents, skipped []error) {
	o := &p.origins[b.Origin]
	var paid, unpaid cost
	wasted := true
	for i, tx := range b.Decoded {
		switch price := o.price(len(tx.Bytes()), tx.Work()); {
		case skipped[i] == nil && p.meetsPresentRules(b, tx):
			earned := o.price(len(tx.Bytes()), tx.Gas()) // no more than its fee is worth, though it excuses a whole copy
			paid, p.paid, o.compiles, wasted = paid+earned, p.paid+price, max(o.compiles-2*tx.Uploads(), 0), false
		case skipped[i] != nil && p.excuse(o, tx, price, block.Height):
			wasted = false
		default:
			unpaid += price + uploadCost*cost(tx.Uploads())
		}
	}
	if wasted {
		unpaid = o.costOf(b)
	}
	o.queue.owe(unpaid, block.Time)
	o.proposedBy(block.Proposer).owe(unpaid, block.Time)
	if paid > 0 {
		o.forgive(paid + batchCost)
	}
}

// excuse is for the copy of a transaction that has just run, since anyone can get an honest origin's transactions in
// ahead of it. An origin's copies are free up to what the whole chain has lately been paid for.
func (p *Pool) excuse(o *origin, tx *vm.Tx, price cost, height uint64) bool {
	if o.excusedTo = max(o.excusedTo, p.paid-queueRoom); o.excusedTo+price > p.paid {
		return false
	}
	ran, _ := p.cfg.RanSince(tx.Hash(), max(height, excuseBlocks+1)-excuseBlocks) // execution meets a fault of the disk too
	if ran {
		o.excusedTo += price
	}
	return ran
}

// meetsPresentRules keeps an earlier epoch's price and limits from counting as payment.
func (p *Pool) meetsPresentRules(b *batch.Contents, tx *vm.Tx) bool {
	if b.Epoch == p.rules.Number {
		return true
	}
	_, err := p.rules.Tx.Decode(tx.Bytes())
	return err == nil
}
