// Package pool holds the batches that wait for their turn. It takes them from peers, has them judged,
// keeps the valid ones on disk, fetches missing ones, and tells consensus what to propose and what it
// may vote for.
//
// There are three reasons to hold a batch, and none of them can cancel another: it is committed, it is in
// its origin's queue, from which this validator proposes, or a proposal names it. A batch stays until
// its number has executed. docs/faults.md has the argument.
package pool

import (
	"log/slog"
	"slices"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/semaphore"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/handover"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/vm"
)

const (
	// window is how far a batch's number may be ahead of its origin's last executed one.
	window = 4096
	// residentBytes of batches stay decoded in memory. The rest is read again when its turn comes.
	residentBytes = 32 << 20
	// invalidMemory is how many hashes of invalid batches are remembered.
	invalidMemory = 4096
)

// Config is what a Pool works with. It numbers peers as the current epoch does.
type Config struct {
	Self     int // this node's ID, or -1
	Judge    *batch.Judge
	Ledger   *ledger.Ledger
	Network  p2p.Peering
	Executed batch.Cursors
	Leavers  map[int]*handover.Leaver
	Patience time.Duration // without a block, after which the chain counts as standing still
	Log      *slog.Logger

	RanSince func(tx chain.Hash, height uint64) (bool, error)
	// Changed says that Propose or Check may now answer differently. It must not block.
	Changed func()
	// Seen is told of each batch that joins the pool from a peer. It must not block.
	Seen func(*batch.Batch)
	// Prepare may compile a transaction's uploads ahead of their turn. It must not block.
	Prepare func(*vm.Tx)
}

// Pool is safe for concurrent use.
type Pool struct {
	cfg      Config
	rules    *batch.Rules
	incoming chan arrival
	wanted   wait.Bell // wakes the fetch loop
	arrived  wait.Bell // wakes Load
	hurry    wait.Bell // has gather ask again whether it can wait

	mu       sync.Mutex
	origins  []origin // by ID
	slots    map[slot][]*held
	lists    map[reason]*wantList
	resident int
	invalid  *lru.Cache[chain.Hash, struct{}]
	judging  map[chain.Hash]struct{}
	intake   map[int]*semaphore.Weighted // by peer
	unsynced bool                        // a batch was written after the block that commits it

	executed, ordered batch.Cursors
	work              uint64 // of all that is held
	backlog           uint64 // work that is ordered and not executed
	turn              int    // which origin comes first in a proposal

	paid    cost      // by all transactions since the pool opened
	movedAt time.Time // when the last block committed here
	datedAt time.Time // the latest that a committed block was dated
}

// A slot is one number of one origin. A faulty origin may sign several variants for it.
type slot struct {
	origin int
	number uint64
}

func slotOf(ref chain.BatchRef) slot { return slot{ref.Origin, ref.Number} }

// held is a valid batch that is on disk and has not executed.
type held struct {
	ref      chain.BatchRef
	load     batch.Load
	bytes    int
	cost     cost
	account  *account        // that it is charged to; nil if it was committed when it came
	inLine   bool            // counted in the backlog
	contents *batch.Contents // nil if not resident
}

// Open returns a pool with the stored batches that have not executed.
func Open(cfg Config) (*Pool, error) {
	invalid, err := lru.New[chain.Hash, struct{}](invalidMemory)
	if err != nil {
		return nil, err
	}
	p := &Pool{
		cfg: cfg, rules: cfg.Judge.Current(), incoming: make(chan arrival, maxGroup),
		wanted: wait.NewBell(), arrived: wait.NewBell(), hurry: wait.NewBell(),
		origins: make([]origin, cfg.Judge.Origins()), slots: map[slot][]*held{}, lists: map[reason]*wantList{},
		invalid: invalid, judging: map[chain.Hash]struct{}{}, intake: map[int]*semaphore.Weighted{},
		executed: cfg.Executed, ordered: cfg.Executed, movedAt: time.Now(),
	}
	for id := range p.origins {
		p.origins[id] = newOrigin(p.rules, id, cfg.Leavers[id])
		if err := cfg.Ledger.EachBatch(id, cfg.Executed.Last(id)+1, p.reload); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// reload charges what does not fit the queue to the origin's own proposals, so that a restart gives it no new room.
func (p *Pool) reload(b *batch.Batch) error {
	if !p.inWindow(b.BatchRef) || p.cfg.Judge.Rules(b.Epoch) == nil {
		return nil // Load finds it on disk when its turn comes
	}
	contents, err := p.cfg.Judge.Open(b)
	if err != nil {
		return err
	}
	o := &p.origins[b.Origin]
	if p.mayQueue(b.BatchRef) {
		p.hold(contents, &o.queue)
	} else {
		p.hold(contents, o.proposedBy(o.index))
	}
	return nil
}

// Publish adds the validator's own batch, which is on disk, and sends it to the others.
func (p *Pool) Publish(contents *batch.Contents) {
	p.cfg.Network.Send(p2p.Everyone, p2p.Bulk, p2p.BatchPush.Message(contents.Bytes))
	p.mu.Lock()
	p.hold(contents, &p.origins[contents.Origin].queue)
	p.mu.Unlock()
	p.announce()
}

func (p *Pool) announce() {
	p.arrived.Ring()
	p.cfg.Changed()
}

func (p *Pool) findIn(s slot, match func(*held) bool) *held {
	if i := slices.IndexFunc(p.slots[s], match); i >= 0 {
		return p.slots[s][i]
	}
	return nil
}

func (p *Pool) find(ref chain.BatchRef) *held {
	return p.findIn(slotOf(ref), func(h *held) bool { return h.ref == ref })
}

// queued returns the variant that this validator would propose, or nil.
func (p *Pool) queued(s slot) *held {
	return p.findIn(s, func(h *held) bool { return h.account == &p.origins[s.origin].queue })
}

func (p *Pool) inWindow(ref chain.BatchRef) bool {
	last := p.executed.Last(ref.Origin)
	return ref.Origin < len(p.origins) && ref.Number > last && ref.Number <= last+window
}

func (p *Pool) hold(contents *batch.Contents, payer *account) {
	ref := contents.BatchRef
	p.unwant(ref)
	if ref.Number <= p.executed.Last(ref.Origin) || p.find(ref) != nil {
		return
	}
	h := &held{ref: ref, load: contents.Load, bytes: len(contents.Bytes), cost: p.origins[ref.Origin].costOf(contents)}
	if p.resident+h.bytes <= residentBytes {
		h.contents = contents
		p.resident += h.bytes
	}
	p.work += h.load.Work
	h.chargeTo(payer)
	p.slots[slotOf(ref)] = append(p.slots[slotOf(ref)], h)
}

func (p *Pool) release(h *held) {
	if h.contents != nil {
		p.resident -= h.bytes
	}
	if p.work -= h.load.Work; h.inLine {
		p.backlog -= h.load.Work
	}
	h.chargeTo(nil)
}
