package pool

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const (
	fetchRetry    = 250 * time.Millisecond
	maxRefs       = 256     // in one request or offer
	maxReplyBytes = 8 << 20 // for one request
	lookupCost    = 4 << 10
)

func (p *Pool) newWant(due time.Time) *want {
	p.wanted.Ring()
	p.hurry.Ring()
	return &want{due: due, offset: rand.N(math.MaxInt16)}
}

// Fetch asks for wanted batches until ctx ends. peers lists the validators that can be reached.
func (p *Pool) Fetch(ctx context.Context, peers func() []int) {
	var again <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-p.wanted:
		case <-again:
		}
		requests, waiting := p.dueRequests(time.Now(), peers())
		for _, r := range requests {
			p.cfg.Network.Send(r.peer, p2p.Bulk, batch.AppendRefs(p2p.BatchRequest.Message(nil), r.refs))
		}
		if again = nil; waiting {
			again = time.After(fetchGrace)
		}
	}
}

type request struct {
	peer int
	refs []chain.BatchRef
}

// dueRequests keeps the lists apart, so that a faulty peer's cannot crowd out another's.
func (p *Pool) dueRequests(now time.Time, peers []int) (requests []request, waiting bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for why, list := range p.lists {
		if why != execution && now.After(list.expires) {
			delete(p.lists, why)
			p.cfg.Changed()
			continue
		} else if len(peers) == 0 {
			continue
		}
		byPeer := map[int][]chain.BatchRef{}
		for _, ref := range p.dueOf(why, now) {
			w := list.wants[ref]
			if peer := w.nextPeer(why, list.peer, peers); len(byPeer[peer]) < maxRefs {
				byPeer[peer] = append(byPeer[peer], ref)
				w.attempts++
				w.due = now.Add(fetchRetry * time.Duration(min(w.attempts, 8)))
			}
		}
		for peer, refs := range byPeer {
			requests = append(requests, request{peer, refs})
		}
	}
	return requests, len(p.lists) > 0
}

// dueOf puts the lowest numbers first, since the others wait for them.
func (p *Pool) dueOf(why reason, now time.Time) (refs []chain.BatchRef) {
	for ref, w := range p.lists[why].wants {
		if _, judging := p.judging[ref.Hash]; !judging && !now.Before(w.due) && p.hasRoomFor(why, ref) {
			refs = append(refs, ref)
		}
	}
	ahead := func(ref chain.BatchRef) uint64 { return ref.Number - p.executed.Last(ref.Origin) }
	slices.SortFunc(refs, func(a, b chain.BatchRef) int { return cmp.Compare(ahead(a), ahead(b)) })
	return refs
}

// nextPeer goes round all validators for a committed batch, and for a proposed one at every other attempt,
// so that no peer can hold either up by keeping quiet.
func (w *want) nextPeer(why reason, holder int, peers []int) int {
	switch {
	case why.kind == committed:
		return peers[(w.offset+w.attempts)%len(peers)]
	case why.kind == proposed && w.attempts%2 == 1:
		return peers[(w.offset+w.attempts/2)%len(peers)]
	}
	return holder
}

// ReceiveRequest sends a peer the batches that it asks for, as far as we have them. It returns the
// bytes sent, counting lookupCost for each batch that it looked for.
func (p *Pool) ReceiveRequest(peer int, body []byte) (sent int, err error) {
	refs, err := readRefs(body)
	for _, ref := range refs {
		stored, readErr := p.cfg.Ledger.Batch(ref)
		if readErr != nil {
			p.cfg.Log.Error("cannot read a batch for a peer", "error", readErr)
		} else if stored != nil {
			p.cfg.Network.Send(peer, p2p.Bulk, p2p.BatchReply.Message(stored))
		}
		if sent += lookupCost + len(stored); sent >= maxReplyBytes {
			break
		}
	}
	return sent, err
}

// Offer names this node's first batches that are not ordered yet to a peer, or to Everyone, who fetch what
// they lack. That makes up for pushes that were lost or refused.
func (p *Pool) Offer(peer int) {
	var refs []chain.BatchRef
	p.mu.Lock()
	for s := (slot{p.cfg.Self, p.ordered.Last(p.cfg.Self) + 1}); len(p.slots[s]) > 0 && len(refs) < maxRefs; s.number++ {
		refs = append(refs, p.slots[s][0].ref)
		p.enqueueHeld(p.slots[s][0])
	}
	p.mu.Unlock()
	if len(refs) > 0 {
		p.cfg.Network.Send(peer, p2p.Bulk, batch.AppendRefs(p2p.BatchOffer.Message(nil), refs))
	}
}

// ReceiveOffer fetches what fits the queue of origin, which is the peer's ID if it ever was a validator.
func (p *Pool) ReceiveOffer(peer, origin int, body []byte) error {
	refs, err := readRefs(body)
	if err != nil || origin < 0 {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	var missing []chain.BatchRef
	for _, ref := range refs {
		if ref.Origin != origin || p.invalid.Contains(ref.Hash) {
			continue
		}
		if h := p.find(ref); h != nil {
			p.enqueueHeld(h)
		} else if p.mayQueue(ref) {
			missing = append(missing, ref)
		}
	}
	p.replaceList(reason{offered, origin}, peer, missing)
	return nil
}

// enqueueHeld moves a batch that is here for another reason into its origin's queue, if that has room.
func (p *Pool) enqueueHeld(h *held) {
	if p.mayQueue(h.ref) {
		h.chargeTo(&p.origins[h.ref.Origin].queue)
		p.cfg.Changed()
	}
}

func readRefs(body []byte) ([]chain.BatchRef, error) {
	r := codec.NewReader(body)
	refs := batch.ReadRefs(r, maxRefs)
	if err := r.Done(); err != nil {
		return nil, err
	}
	return refs, nil
}
