// Package pool holds the batches that wait for their turn. It takes them from peers, has them judged,
// keeps the valid ones on disk, fetches missing ones, and tells consensus what to propose and what it
// may vote for.
//
// An origin may sign several variants of one number. The pool proposes the first that it got, and
// fetches any other that a proposal names. Each batch is charged to the validator that made the pool
// hold it, its sponsor, so a faulty one uses up its own room and nobody else's.
package pool

import (
	"log/slog"
	"slices"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const (
	// window is how far a batch's number may be ahead of its origin's last executed one.
	window = 4096
	// sponsorBytes is how much one sponsor may make us hold of one origin.
	sponsorBytes = 64 << 20
	// residentBytes of batches stay decoded in memory. The rest is read again when its turn comes.
	residentBytes = 32 << 20
	// invalidMemory is how many hashes of invalid batches are remembered.
	invalidMemory = 4096

	noSponsor = -1
)

// Network is the pool's way to its peers, which it numbers as the current epoch does.
type Network interface {
	p2p.Sender
	Drop(peer int, cause error)
}

// Config is what a Pool works with.
type Config struct {
	Judge    *batch.Judge
	Ledger   *ledger.Ledger
	Network  Network
	Executed batch.Cursors
	Log      *slog.Logger

	// Changed says that Propose or Check may now answer differently. It must not block.
	Changed func()
	// Seen is told of each batch that joins the pool from a peer. It must not block.
	Seen func(*batch.Contents)
}

// Pool is safe for concurrent use.
type Pool struct {
	cfg      Config
	incoming chan arrival
	wanted   wait.Bell // wakes the fetch loop
	arrived  wait.Bell // wakes Load
	hurry    wait.Bell // has gather ask again whether it can wait

	mu         sync.Mutex
	slots      map[slot][]*held // the first variant is the one that we propose
	charges    map[charge]int
	resident   int
	invalid    *lru.Cache[chain.Hash, struct{}]
	judging    map[chain.Hash]struct{}
	wants      map[chain.BatchRef]*want
	wantCounts map[int]int // by sponsor
	intake     map[int]*intake

	executed, ordered batch.Cursors
	work              uint64 // of all that is held
	backlog           uint64 // work that is ordered and not executed
	turn              int    // which origin comes first in a proposal
	unpaid            map[int]float64
}

type slot struct {
	origin int
	number uint64
}

type charge struct{ origin, sponsor int }

// held is a valid batch that is on disk and has not executed.
type held struct {
	ref      chain.BatchRef
	load     batch.Load
	bytes    int
	sponsor  int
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
		cfg:      cfg,
		incoming: make(chan arrival, maxGroup),
		wanted:   wait.NewBell(), arrived: wait.NewBell(), hurry: wait.NewBell(),
		slots: map[slot][]*held{}, charges: map[charge]int{}, invalid: invalid, judging: map[chain.Hash]struct{}{},
		wants: map[chain.BatchRef]*want{}, wantCounts: map[int]int{}, intake: map[int]*intake{},
		executed: cfg.Executed, ordered: cfg.Executed, unpaid: map[int]float64{},
	}
	for origin := range cfg.Judge.Origins() {
		err := cfg.Ledger.EachBatch(origin, cfg.Executed.Last(origin)+1, func(b *batch.Batch) error {
			if b.Number > cfg.Executed.Last(origin)+window || cfg.Judge.Rules(b.Epoch) == nil {
				return nil // Load finds it on disk when its turn comes
			}
			contents, err := cfg.Judge.Open(b)
			if err == nil {
				p.hold(contents, noSponsor)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Publish adds the validator's own batch, which is on disk, and sends it to the others.
func (p *Pool) Publish(contents *batch.Contents) {
	p.cfg.Network.Send(p2p.Everyone, p2p.Bulk, p2p.BatchPush.Message(contents.Bytes))
	p.mu.Lock()
	p.hold(contents, noSponsor)
	p.mu.Unlock()
	p.announce()
}

func (p *Pool) announce() {
	p.arrived.Ring()
	p.cfg.Changed()
}

func (p *Pool) find(ref chain.BatchRef) *held {
	variants := p.slots[slot{ref.Origin, ref.Number}]
	if i := slices.IndexFunc(variants, func(h *held) bool { return h.ref == ref }); i >= 0 {
		return variants[i]
	}
	return nil
}

func (p *Pool) hold(contents *batch.Contents, sponsor int) {
	p.unwant(contents.BatchRef)
	if contents.Number <= p.executed.Last(contents.Origin) || p.find(contents.BatchRef) != nil {
		return
	}
	h := &held{ref: contents.BatchRef, load: contents.Load, bytes: len(contents.Bytes), sponsor: sponsor}
	if p.resident+h.bytes <= residentBytes {
		h.contents = contents
		p.resident += h.bytes
	}
	p.work += h.load.Work
	p.charges[charge{h.ref.Origin, sponsor}] += h.cost()
	s := slot{h.ref.Origin, h.ref.Number}
	p.slots[s] = append(p.slots[s], h)
}

// cost has a floor, so that sponsorBytes also bounds the count.
func (h *held) cost() int { return max(h.bytes, sponsorBytes/window) }

func (p *Pool) release(h *held) {
	if h.contents != nil {
		p.resident -= h.bytes
	}
	if p.work -= h.load.Work; h.inLine {
		p.backlog -= h.load.Work
	}
	c := charge{h.ref.Origin, h.sponsor}
	if p.charges[c] -= h.cost(); p.charges[c] == 0 {
		delete(p.charges, c)
	}
}

// hasRoom reports whether sponsor may make us hold ref.
func (p *Pool) hasRoom(ref chain.BatchRef, sponsor int) bool {
	last := p.executed.Last(ref.Origin)
	return ref.Number > last && ref.Number <= last+window && p.charges[charge{ref.Origin, sponsor}] < sponsorBytes
}
