package replica

import (
	"slices"
	"time"

	"github.com/dittochain/ditto/consensus/internal/wire"
)

const (
	// A page ends with the block that takes it past pageBytes.
	pageBytes = wire.MaxMessageBytes / 2
	// maxAsked bounds the unanswered requests that a peer may still answer.
	maxAsked = 4
	// Each retry asks twice as many peers, and the first few wait twice as long, from a quarter Timeout.
	maxRetryDoublings = 3
)

// fetching gets missing blocks. One near the tip is asked for by hash, and comes with its ancestors.
// From further behind the chain is read forward in pages, each proved by one QC, so memory is bounded
// over any distance.
type fetching struct {
	want    wire.ID
	wanting bool
	request request // the last one sent
	source  int     // who to ask first
	paging  bool    // source has just served a full page
	cursor  int
	retries int
	retryAt time.Time
}

type request struct {
	from uint64
	upTo wire.ID
}

func (r *Replica) fetch() {
	if !r.wanting {
		r.request, r.paging, r.retries, r.retryAt = request{}, false, 0, time.Time{}
		return
	}
	next := request{from: r.Tip.Height + 1}
	if r.near(r.want.Height) {
		next.upTo = r.want
	}
	switch {
	case r.retryAt.IsZero():
		r.retryAt = r.Now.Add(r.Config.Timeout / 4)
		fallthrough
	case next != r.request && r.Now.Before(r.retryAt):
		if r.source == nobody {
			r.source = r.nextSource(&r.cursor)
		}
		r.ask(r.source, next)
	case !r.Now.Before(r.retryAt):
		r.retries, r.paging = r.retries+1, false
		r.retryAt = r.Now.Add(r.Config.Timeout / 4 << min(r.retries, maxRetryDoublings))
		for range r.fanOut(r.retries) {
			r.ask(r.nextSource(&r.cursor), next)
		}
	}
	r.WakeAt(r.retryAt)
}

func (r *Replica) ask(peer int, next request) {
	if r.request = next; peer != nobody {
		p := r.peer(peer)
		p.asked = min(p.asked+1, maxAsked)
		r.Post(peer, (&wire.Message{Kind: wire.Fetch, Number: next.from, ID: next.upTo}).Encode())
	}
}

func (r *Replica) onPage(from int, page []*wire.Block) {
	p := r.peer(from)
	if p.asked == 0 {
		return
	}
	p.asked--
	last := page[len(page)-1]
	if r.wanting && last.Hash == r.want.Hash && r.near(last.Height) {
		for _, b := range page {
			r.Keep(b)
		}
	} else if !r.wanting || !r.readForward(from, page) {
		return
	}
	// A peer that serves less than it could loses its turn, so it cannot set the pace.
	r.stale, r.retries, r.retryAt = true, 0, time.Time{}
	if r.source, r.paging = from, len(page) == wire.MaxPageBlocks || size(page) >= pageBytes; !r.paging {
		r.source = nobody
	}
}

// readForward commits what the QC in a page's last block makes final, and reports whether that is anything.
func (r *Replica) readForward(from int, page []*wire.Block) bool {
	proof := &page[len(page)-1].Parent
	first := slices.IndexFunc(page[:len(page)-1], func(b *wire.Block) bool { return b.Parent.ID == r.Tip.ID })
	if first < 0 || !r.Certified(from, proof) {
		return false
	}
	r.Raise(from, proof)
	return r.commitFinal(page[first:len(page)-1]) > 0
}

func size(page []*wire.Block) (bytes int) {
	for _, b := range page {
		bytes += len(b.Raw)
	}
	return bytes
}

func (r *Replica) onFetch(from int, m *wire.Message) {
	if !r.afford(from, blockCost) {
		return
	}
	page := r.pageUpTo(m.ID, m.Number)
	if len(page) == 0 {
		r.Inform(from) // what the peer wants may be on a branch that was left behind
		page = r.pageFrom(m.Number)
	}
	if len(page) > 0 {
		r.charge(from, time.Duration(len(page))*blockCost+time.Duration(size(page))*byteCost)
		r.Send(from, &wire.Message{Kind: wire.Page, Blocks: page})
	}
}

// pageUpTo returns the block id and as many of its ancestors as fit, down to the height from.
func (r *Replica) pageUpTo(id wire.ID, from uint64) (page []*wire.Block) {
	if id.Hash == r.Tip.Hash {
		id = r.Tip.ID // a decision names no height
	}
	for bytes := 0; len(page) < wire.MaxPageBlocks && bytes < pageBytes; {
		b := r.byHash[id.Hash]
		if b == nil {
			b = r.committed(id.Height)
		}
		if b == nil || b.Hash != id.Hash {
			break
		}
		if page, bytes, id = append(page, b), bytes+len(b.Raw), b.Parent.ID; b.Height <= from {
			break
		}
	}
	slices.Reverse(page)
	return page
}

// pageFrom returns as many committed blocks as fit from a height on.
func (r *Replica) pageFrom(height uint64) (page []*wire.Block) {
	for bytes := 0; len(page) < wire.MaxPageBlocks && bytes < pageBytes; height++ {
		b := r.committed(height)
		if b == nil || (len(page) > 0 && b.Parent.ID != page[len(page)-1].ID) {
			break
		}
		page, bytes = append(page, b), bytes+len(b.Raw)
	}
	return page
}

// committed returns the committed block of a height, or nil.
func (r *Replica) committed(height uint64) *wire.Block {
	if height == 0 || height > r.Tip.Height {
		return nil
	}
	var raw []byte
	if untaken := r.effects.Commit; len(untaken) > 0 && height >= untaken[0].Height {
		raw = untaken[height-untaken[0].Height].Block
	} else {
		raw = r.Config.Log.Block(height)
	}
	b, _ := wire.DecodeBlock(raw) // what cannot be read is left for another peer to serve
	return b
}
