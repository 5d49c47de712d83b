package state

import (
	"context"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
)

// limits bound the store's memory and work. Only chunkBytes shows outside a node.
type limits struct {
	cacheBytes    int // of cached records; their index takes up to 21 bytes more for each
	cacheSegments int // in each shard
	bucketBytes   int // of cached buckets, at 64 bytes for each key
	// The sweep takes this many changes to circle the tree, and so many may have to be read at a start.
	shortestLap, longestLap int
	detour                  int64
	rewindKeys              int // that may differ between a snapshot's height and the latest
	chunkBytes              int
}

var defaultLimits = limits{
	cacheBytes: 112 << 20, cacheSegments: 32, bucketBytes: 144 << 20,
	shortestLap: 128 << 10, longestLap: 1 << 20,
	detour: maxDetour, rewindKeys: 1 << 20, chunkBytes: chunkBytes,
}

// Store is the state at the latest height and at the retained ones before it.
type Store struct {
	db     *pebble.DB
	limits limits
	cache  *cache
	closed context.Context
	close  context.CancelFunc

	mu       sync.Mutex
	latest   *commit
	earliest uint64

	// turn is full while the tree is being forked or is ahead of latest. A channel serves those who
	// wait in order, and lets them give up.
	turn    chan struct{}
	tree    *tree
	sweeper *sweeper
	staged  *block // between Stage and Committed, and for ever after a failed Stage

	pruning sync.Mutex
	pruned  uint64 // no undo log is left at or below this height

	proving sync.Mutex
	prover  *Snapshot // of the height that was last proved
}

// Open loads the state in db, which may have none yet. It discards what an unfinished import left.
func Open(db *pebble.DB) (*Store, error) { return open(db, defaultLimits) }

func open(db *pebble.DB, l limits) (*Store, error) {
	if err := discardImport(db); err != nil {
		return nil, err
	}
	h, exists, err := readHead(db)
	if err != nil {
		return nil, err
	}
	s := &Store{
		db: db, limits: l, cache: newCache(l, h.height),
		turn: make(chan struct{}, 1), tree: emptyTree(db), sweeper: newSweeper(h.height),
	}
	if s.earliest, err = readEarliest(db); err != nil {
		return nil, err
	}
	if exists {
		if s.tree, err = recoverTree(db, h); err != nil {
			return nil, err
		}
	}
	h.root = s.tree.root.hash
	s.latest = newCommit(db, h, exists)
	s.closed, s.close = context.WithCancel(context.Background())
	return s, nil
}

// Height returns the last committed height, and false before genesis.
func (s *Store) Height() (uint64, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.latest.height, s.latest.exists
}

// Root returns the Merkle root at the last committed height.
func (s *Store) Root() chain.Hash {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.latest.root
}

// Earliest returns the lowest height that can be read.
func (s *Store) Earliest() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.earliest
}

// Close writes nothing. Close the store and all its views and snapshots before the database.
func (s *Store) Close() {
	s.mu.Lock()
	if s.closed.Err() == nil {
		s.close()
		s.latest.release()
	}
	s.mu.Unlock()
	s.proving.Lock()
	defer s.proving.Unlock()
	s.dropProver()
}
