package pool

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/dittochain/ditto/node/internal/batch"
)

const (
	// maxGroup batches at most are judged together.
	maxGroup = 256
	// While no block needs them yet, batches gather until they have ampleSignatures, which bounds how long
	// a vote may wait for their check, or for maxGathering.
	ampleSignatures = 2048
	maxGathering    = 500 * time.Millisecond
	// intakeBytes of one peer's batches may wait to be judged. Its connection waits beyond that.
	intakeBytes = 1 << 20
)

// arrival is a batch that waits to be judged.
type arrival struct {
	batch     *batch.Batch
	from      int
	pushed    bool     // by its origin
	committed bool     // so a quorum has checked its signatures
	payer     *account // that had room for it when it came
	done      func()
}

// ReceivePush takes a batch that a validator sends of its own accord, and reports whether it was of any use.
func (p *Pool) ReceivePush(ctx context.Context, peer int, body []byte) (used bool, _ error) {
	b, err := batch.Parse(body)
	if err != nil {
		return false, err
	}
	// A push by another is no fault: the peer may be in another epoch. It offers the batch again later.
	return p.receive(ctx, arrival{batch: b, from: peer, pushed: p.rules.IndexOfID(b.Origin) == peer}), nil
}

// ReceiveReply takes a batch that we may have asked for, and reports whether it was of any use.
func (p *Pool) ReceiveReply(ctx context.Context, peer int, body []byte) (used bool, _ error) {
	b, err := batch.Parse(body)
	if err != nil {
		return false, err
	}
	return p.receive(ctx, arrival{batch: b, from: peer}), nil
}

func (p *Pool) receive(ctx context.Context, a arrival) (used bool) {
	room := p.startJudging(&a)
	if room == nil {
		return false
	}
	size := int64(min(max(len(a.batch.Bytes), intakeBytes/maxGroup), intakeBytes))
	if room.Acquire(ctx, size) == nil {
		a.done = func() { room.Release(size) }
		select {
		case p.incoming <- a:
			return true
		case <-ctx.Done():
			a.done()
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.judging, a.batch.Hash)
	return false
}

// startJudging returns the sender's intake if the batch is worth judging, and otherwise nil.
func (p *Pool) startJudging(a *arrival) *semaphore.Weighted {
	p.mu.Lock()
	defer p.mu.Unlock()
	ref := a.batch.BatchRef
	if h := p.find(ref); h != nil {
		if a.pushed {
			p.enqueueHeld(h)
		}
		return nil
	}
	_, twice := p.judging[ref.Hash]
	payer, take := p.payerFor(ref, a.pushed)
	if !take || twice || a.batch.Epoch > p.rules.Number {
		return nil
	}
	p.judging[ref.Hash], a.committed, a.payer = struct{}{}, p.wants(execution, ref), payer
	if p.intake[a.from] == nil {
		p.intake[a.from] = semaphore.NewWeighted(intakeBytes)
	}
	return p.intake[a.from]
}

// Judge judges arriving batches until ctx ends or the disk fails. Whatever piles up meanwhile is
// judged as one group, so signatures get cheaper as the load rises.
func (p *Pool) Judge(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case first := <-p.incoming:
			if err := p.judgeGroup(p.gather(ctx, first)); err != nil {
				return err
			}
			p.announce()
		}
	}
}

// gather returns first with the arrivals behind it, and waits for more while that holds nothing up.
func (p *Pool) gather(ctx context.Context, first arrival) []arrival {
	group, signatures := []arrival{first}, len(first.batch.Hints)
	patience := time.NewTimer(maxGathering)
	defer patience.Stop()
	for len(group) < maxGroup {
		if len(p.incoming) == 0 && (signatures >= ampleSignatures || !p.canWait()) {
			break
		}
		select {
		case next := <-p.incoming:
			group, signatures = append(group, next), signatures+len(next.batch.Hints)
		case <-p.hurry:
		case <-patience.C:
			return group
		case <-ctx.Done():
			return group
		}
	}
	return group
}

// canWait reports whether execution has enough to do, half of the next block is ready, and nobody has asked for a batch.
func (p *Pool) canWait() bool {
	full := fullBacklog(&p.rules.Params)
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.backlog >= full && p.work-p.backlog >= full && len(p.lists) == 0
}

func (p *Pool) judgeGroup(group []arrival) error {
	contents, verdicts := make([]*batch.Contents, len(group)), make([]error, len(group))
	var unchecked []*batch.Contents
	var places []int
	for i, a := range group {
		if contents[i], verdicts[i] = p.cfg.Judge.Open(a.batch); verdicts[i] == nil && !a.committed {
			unchecked, places = append(unchecked, contents[i]), append(places, i)
		}
	}
	for i, verdict := range p.cfg.Judge.Verify(unchecked) {
		verdicts[places[i]] = verdict
	}
	for i, a := range group {
		if err := p.settle(a, contents[i], verdicts[i]); err != nil {
			return err
		}
	}
	return nil
}

// settle acts on a verdict. The write happens under the lock, so that a batch is never offered to
// consensus before it is in the write-ahead log, nor written after its slot has executed.
func (p *Pool) settle(a arrival, contents *batch.Contents, verdict error) error {
	defer a.done()
	p.mu.Lock()
	defer p.mu.Unlock()
	ref := a.batch.BatchRef
	delete(p.judging, ref.Hash)
	payer, take := p.payerFor(ref, a.payer != nil && a.payer == &p.origins[ref.Origin].queue)
	switch {
	case verdict != nil && p.wants(execution, ref):
		return fmt.Errorf("the chain committed batch %d of validator %d, which is invalid here: %w", ref.Number, ref.Origin, verdict)
	case verdict != nil:
		p.invalid.Add(ref.Hash, struct{}{})
		p.unwant(ref)
		// An honest validator passes on only what it found valid.
		p.cfg.Network.Drop(a.from, fmt.Errorf("invalid batch %d of validator %d: %w", ref.Number, ref.Origin, verdict))
		return nil
	case !take:
		// Its place went while it waited, as when an origin sends many variants at once.
		if a.payer != nil {
			a.payer.owe(p.origins[ref.Origin].costOf(contents), time.Now())
		}
		return nil
	}
	if err := p.cfg.Ledger.PutBatch(a.batch); err != nil {
		return err
	}
	p.unsynced = p.unsynced || ref.Number <= p.ordered.Last(ref.Origin)
	p.hold(contents, payer)
	p.cfg.Seen(a.batch)
	p.prepareUploads(contents)
	return nil
}

func (p *Pool) prepareUploads(contents *batch.Contents) {
	o := &p.origins[contents.Origin]
	for _, tx := range contents.Decoded {
		if tx.Uploads() > 0 && o.compiles+tx.Uploads() <= maxUnpaidCompiles {
			o.compiles += tx.Uploads()
			p.cfg.Prepare(tx)
		}
	}
}
