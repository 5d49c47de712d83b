package sim

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
)

// Sizes from the paper's experiments. Its blocks hold 1,000 bytes of batch digests, or 31 batches.
const (
	txBytes       = 512
	maxBatchBytes = 500_000
	maxBlockBytes = 31 * maxBatchBytes
)

// A batch stands for transactions, of which only the number matters.
type batch struct {
	ref            chain.BatchRef
	txs            int
	opened, sealed time.Duration // its transactions arrived evenly between these
	invalid        bool
	hidden         bool // faulty nodes neither push nor serve it
	holders        set  // nodes that have it on disk
	counted        bool // in a Report
}

func (b *batch) bytes() int { return b.txs * txBytes }

// pool models a node's mempool. It writes batches to disk before anyone hears of them, so it loses
// only its fetches in a crash.
type pool struct {
	world    *world
	node     *node
	held     [][]*batch // by origin and number-1: the first variant that arrived
	executed []uint64   // by origin: the last number that the log has run
	fetching []*batch
	starved  bool     // the last Propose found nothing
	last     []uint64 // scratch for Propose
}

func newPool(w *world, n *node) *pool {
	return &pool{world: w, node: n, held: make([][]*batch, w.validators), executed: make([]uint64, w.validators)}
}

// runs applies the rule of execution: only an origin's next batch runs, and others are passed over.
func runs(last []uint64, ref chain.BatchRef) bool {
	if ref.Origin >= len(last) || ref.Number != last[ref.Origin]+1 {
		return false
	}
	last[ref.Origin]++
	return true
}

// Propose implements consensus.Pool, oldest batch first.
func (p *pool) Propose(pending []chain.BatchRef) []chain.BatchRef {
	p.last = append(p.last[:0], p.executed...)
	for _, ref := range pending {
		runs(p.last, ref)
	}
	var refs []chain.BatchRef
	for room := maxBlockBytes; len(refs) < consensus.MaxBlockBatches; {
		var oldest *batch
		for origin, held := range p.held {
			if p.last[origin] >= uint64(len(held)) {
				continue
			}
			if b := held[p.last[origin]]; b != nil && (oldest == nil || b.sealed < oldest.sealed) {
				oldest = b
			}
		}
		if oldest == nil || oldest.bytes() > room {
			break
		}
		room -= oldest.bytes()
		refs = append(refs, oldest.ref)
		p.last[oldest.ref.Origin]++
	}
	p.starved = len(refs) == 0
	return refs
}

// Check implements consensus.Pool. A faulty node finds everything valid.
func (p *pool) Check(refs []chain.BatchRef, _ int) consensus.Verdict {
	if p.node.faulty {
		return consensus.Valid
	}
	verdict := consensus.Valid
	for _, ref := range refs {
		switch b := p.world.batch(ref); {
		case b == nil:
			verdict = consensus.Missing
		case !b.holders.has(p.node.index):
			verdict = consensus.Missing
			if !slices.Contains(p.fetching, b) {
				p.fetching = append(p.fetching, b)
				p.fetch(b, p.world.conditions.fetchTime(p.node))
			}
		case b.invalid:
			return consensus.Invalid
		}
	}
	return verdict
}

// fetch asks the peers for a batch, and asks again ever more slowly while none in reach serves it.
func (p *pool) fetch(b *batch, wait time.Duration) {
	w, boot := p.world, p.node.boots
	w.after(wait, func() {
		if p.node.boots != boot || !p.node.up() || b.holders.has(p.node.index) {
			return
		}
		for _, peer := range w.nodes {
			if b.holders.has(peer.index) && w.connected(peer, p.node) && (!b.hidden || !peer.faulty) {
				p.receive(b)
				return
			}
		}
		p.fetch(b, min(2*wait, 2*w.timeout))
	})
}

func (p *pool) receive(b *batch) {
	if b.holders.has(p.node.index) {
		return
	}
	b.holders.add(p.node.index)
	wanted := slices.Index(p.fetching, b)
	if wanted >= 0 {
		p.fetching = slices.Delete(p.fetching, wanted, wanted+1)
	}
	held := &p.held[b.ref.Origin]
	for uint64(len(*held)) < b.ref.Number {
		*held = append(*held, nil)
	}
	if slot := &(*held)[b.ref.Number-1]; *slot == nil && (!b.invalid || p.node.faulty) {
		*slot = b
	}
	if wanted >= 0 || p.starved { // any other Tick would change nothing, and most events are these
		p.world.tick(p.node)
	}
}

// push sends a batch over the link to peer, and loses it if the link breaks first.
func (p *pool) push(b *batch, peer *node) {
	w := p.world
	if b.hidden || b.holders.has(peer.index) || !w.connected(p.node, peer) {
		return
	}
	link := w.link(p.node, peer)
	session := link.session
	w.after(w.conditions.pushTime(p.node, peer, b.bytes()), func() {
		if link.session == session {
			peer.pool.receive(b)
		}
	})
}

// pushAgain offers a peer that has reconnected the node's own batches that have yet to run.
func (p *pool) pushAgain(peer *node) {
	if p.node.id >= len(p.held) {
		return
	}
	own := p.held[p.node.id]
	for _, b := range own[min(p.executed[p.node.id], uint64(len(own))):] {
		if b != nil {
			p.push(b, peer)
		}
	}
}

// seal makes b the node's next batch and pushes it to the peers. Twins, and a faulty origin whose
// last batch was no good, thereby make several variants of one number.
func (p *pool) seal(b *batch) {
	w, origin := p.world, p.node.id
	own := p.held[origin]
	if last := len(own) - 1; last >= 0 && own[last] != nil && (own[last].invalid || own[last].hidden) {
		p.held[origin] = own[:last]
	}
	w.register(b, origin, uint64(len(p.held[origin])+1))
	for i := range w.nodes {
		p.push(b, w.nodes[(p.node.index+i)%len(w.nodes)])
	}
	p.receive(b)
}

// recover rebuilds what follows from the log, which a crash may have shortened.
func (p *pool) recover() {
	p.fetching = nil
	clear(p.executed)
	for _, block := range p.node.disk.log {
		for _, ref := range block.Batches {
			runs(p.executed, ref)
		}
	}
}

func (w *world) register(b *batch, origin int, number uint64) {
	b.sealed, b.ref = w.now, chain.BatchRef{Origin: origin, Number: number}
	binary.BigEndian.PutUint64(b.ref.Hash[:], uint64(len(w.batches)))
	w.batches = append(w.batches, b)
}

// batch finds a batch by its reference, whose hash is its index, or returns nil.
func (w *world) batch(ref chain.BatchRef) *batch {
	if i := binary.BigEndian.Uint64(ref.Hash[:]); i < uint64(len(w.batches)) && w.batches[i].ref == ref {
		return w.batches[i]
	}
	return nil
}
