package pool

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const (
	// A proposal often overtakes the push of its batch, so wait a moment before asking.
	fetchGrace = 30 * time.Millisecond
	fetchRetry = 250 * time.Millisecond
	// A proposal's batch is given up after wantLife. If it still matters, Check asks for it again.
	wantLife = 20 * time.Second

	maxWants      = 2 * consensus.MaxBlockBatches // for each sponsor
	maxRefs       = 256                           // in one request or offer
	maxReplyBytes = 8 << 20                       // for one request
	lookupCost    = 4 << 10
)

// want is a batch to fetch. A committed one has no sponsor and is never given up.
type want struct {
	sponsor  int
	attempts int
	due      time.Time
	expires  time.Time
}

func (p *Pool) want(ref chain.BatchRef, sponsor int) {
	old, known := p.wants[ref]
	if known && (sponsor != noSponsor || old.sponsor == noSponsor) {
		return
	}
	if p.find(ref) != nil || p.wantCounts[sponsor] >= maxWants || (sponsor != noSponsor && !p.hasRoom(ref, sponsor)) {
		return
	}
	p.unwant(ref)
	now := time.Now()
	w := &want{sponsor: sponsor, due: now, expires: now.Add(wantLife)}
	if sponsor != noSponsor {
		w.due = now.Add(fetchGrace)
	}
	p.wants[ref] = w
	p.wantCounts[sponsor]++
	p.wanted.Ring()
	p.hurry.Ring()
}

func (p *Pool) unwant(ref chain.BatchRef) {
	if w, known := p.wants[ref]; known {
		delete(p.wants, ref)
		p.wantCounts[w.sponsor]--
	}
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
		for peer, refs := range requests {
			p.cfg.Network.Send(peer, p2p.Bulk, batch.AppendRefs(p2p.BatchRequest.Message(nil), refs))
		}
		if again = nil; waiting {
			again = time.After(fetchGrace)
		}
	}
}

// dueRequests asks the sponsor first and then anyone, ever more patiently, so that neither a peer
// that keeps quiet nor a slow link holds a batch up for good.
func (p *Pool) dueRequests(now time.Time, peers []int) (requests map[int][]chain.BatchRef, waiting bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	requests = map[int][]chain.BatchRef{}
	for ref, w := range p.wants {
		if w.sponsor != noSponsor && now.After(w.expires) {
			p.unwant(ref)
			p.cfg.Changed()
			continue
		}
		if _, judging := p.judging[ref.Hash]; judging || now.Before(w.due) || len(peers) == 0 {
			continue
		}
		peer := w.sponsor
		if peer == noSponsor || w.attempts%2 == 1 {
			peer = peers[rand.N(len(peers))]
		}
		if len(requests[peer]) < maxRefs {
			requests[peer] = append(requests[peer], ref)
			w.attempts++
			w.due = now.Add(fetchRetry * time.Duration(min(w.attempts, 8)))
		}
	}
	return requests, len(p.wants) > 0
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

// Offer names origin's first batches that are not ordered yet to a peer, or to Everyone, who
// fetch what they lack. That makes up for pushes that were lost or came too early.
func (p *Pool) Offer(origin, peer int) {
	var refs []chain.BatchRef
	p.mu.Lock()
	for s := (slot{origin, p.ordered.Last(origin) + 1}); len(p.slots[s]) > 0 && len(refs) < maxRefs; s.number++ {
		refs = append(refs, p.slots[s][0].ref)
	}
	p.mu.Unlock()
	if len(refs) > 0 {
		p.cfg.Network.Send(peer, p2p.Bulk, batch.AppendRefs(p2p.BatchOffer.Message(nil), refs))
	}
}

// ReceiveOffer fetches the batches of origin, which is the peer's ID if it ever was a validator, for
// numbers of which we hold no variant.
func (p *Pool) ReceiveOffer(peer, origin int, body []byte) error {
	refs, err := readRefs(body)
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, ref := range refs {
		if ref.Origin == origin && len(p.slots[slot{ref.Origin, ref.Number}]) == 0 && !p.invalid.Contains(ref.Hash) {
			p.want(ref, peer)
		}
	}
	return err
}

func readRefs(body []byte) ([]chain.BatchRef, error) {
	r := codec.NewReader(body)
	refs := batch.ReadRefs(r, maxRefs)
	if err := r.Done(); err != nil {
		return nil, err
	}
	return refs, nil
}
