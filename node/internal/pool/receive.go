package pool

import (
	"context"
	"errors"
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

type intake = semaphore.Weighted

// arrival is a batch that waits to be judged.
type arrival struct {
	batch     *batch.Batch
	from      int
	sponsor   int
	committed bool // so a quorum has checked its signatures
	done      func()
}

// ReceivePush takes a batch that a validator sends of its own accord.
func (p *Pool) ReceivePush(ctx context.Context, peer int, body []byte) error {
	b, err := batch.Parse(body)
	if err != nil {
		return err
	}
	// No fault: the peer may be in another epoch, or ahead of us. It offers the batch again later.
	if p.cfg.Judge.Current().IndexOfID(b.Origin) != peer {
		return nil
	}
	p.mu.Lock()
	_, wanted := p.wants[b.BatchRef]
	accept := wanted || (p.hasRoom(b.BatchRef, peer) && len(p.slots[slot{b.Origin, b.Number}]) == 0)
	p.mu.Unlock()
	if accept {
		p.enqueue(ctx, arrival{batch: b, from: peer, sponsor: peer})
	}
	return nil
}

// ReceiveReply takes a batch that we may have asked for.
func (p *Pool) ReceiveReply(ctx context.Context, peer int, body []byte) error {
	b, err := batch.Parse(body)
	if err != nil {
		return err
	}
	p.mu.Lock()
	w, wanted := p.wants[b.BatchRef]
	a := arrival{batch: b, from: peer}
	if wanted {
		a.sponsor, a.committed = w.sponsor, w.sponsor == noSponsor
	}
	p.mu.Unlock()
	if wanted {
		p.enqueue(ctx, a)
	}
	return nil
}

func (p *Pool) enqueue(ctx context.Context, a arrival) {
	p.mu.Lock()
	_, twice := p.judging[a.batch.Hash]
	p.judging[a.batch.Hash] = struct{}{}
	if p.intake[a.from] == nil {
		p.intake[a.from] = semaphore.NewWeighted(intakeBytes)
	}
	room := p.intake[a.from]
	p.mu.Unlock()
	if twice {
		return
	}
	size := int64(min(max(len(a.batch.Bytes), intakeBytes/maxGroup), intakeBytes))
	if room.Acquire(ctx, size) == nil {
		a.done = func() { room.Release(size) }
		select {
		case p.incoming <- a:
			return
		case <-ctx.Done():
			a.done()
		}
	}
	p.mu.Lock()
	delete(p.judging, a.batch.Hash)
	p.mu.Unlock()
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
	full := fullBacklog(&p.cfg.Judge.Current().Params)
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.backlog >= full && p.work-p.backlog >= full && len(p.wants) == 0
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
	w, wanted := p.wants[ref]
	committed := wanted && w.sponsor == noSponsor
	switch {
	case errors.Is(verdict, batch.ErrLaterEpoch):
		return nil
	case verdict != nil && committed:
		return fmt.Errorf("the chain committed batch %d of validator %d, which is invalid here: %w", ref.Number, ref.Origin, verdict)
	case verdict != nil:
		p.invalid.Add(ref.Hash, struct{}{})
		p.unwant(ref)
		// An honest validator passes on only what it found valid.
		p.cfg.Network.Drop(a.from, fmt.Errorf("invalid batch %d of validator %d: %w", ref.Number, ref.Origin, verdict))
		return nil
	case !committed && !p.hasRoom(ref, a.sponsor):
		p.unwant(ref)
		return nil
	}
	if err := p.cfg.Ledger.PutBatch(a.batch); err != nil {
		return err
	}
	p.hold(contents, a.sponsor)
	p.cfg.Seen(contents)
	return nil
}
