// Package index stores executed blocks with their results, and finds transactions in them.
//
// Every transaction gets a serial number, counting on from block to block. Transactions and results are
// packed into pages, and the attributes of their events into segments of postings. Both are keyed by
// serial, so they are written in key order and pruned by range, and a transaction costs only one key of
// its own: its hash.
//
//	key                       value
//	i k                       the secret that terms are hashed with
//	i h height                the block's summary and the serial of its first transaction
//	i b block hash            height
//	i x transaction hash      serial
//	i p first serial          page
//	i g end serial            the first serial of that segment
//	i s end serial, last term chunk of that segment
//
// The layout is versioned with the database that holds it.
package index

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/dittochain/ditto/internal/format/chain"
)

// Index owns the keys that start with 'i'. One goroutine calls Stage and Committed; the other methods
// are safe from any.
type Index struct {
	db    *pebble.DB
	terms termHasher
	pages *lru.Cache[uint64, *page] // by first serial, so that subscribers share the decoding

	segmentPostings int
	staged          tip
	writer          pageWriter
	sorter          termSorter
	stagedFrom      uint64 // the first height that was staged

	pruning sync.Mutex

	mu       sync.RWMutex
	tip      tip
	earliest uint64
	grown    chan struct{} // closed when the tip moves
}

// tip is the growing end of the index.
type tip struct {
	header chain.Header
	next   uint64    // the serial of the next transaction
	sealed uint64    // segments cover the serials below it
	tail   []posting // of the serials from sealed on. Only ever appended to, so readers can share it
}

// Open reads the index in db, or starts an empty one.
func Open(db *pebble.DB) (*Index, error) {
	pages, err := lru.New[uint64, *page](cachedPages)
	if err != nil {
		return nil, err
	}
	x := &Index{db: db, pages: pages, segmentPostings: segmentPostings, grown: make(chan struct{})}
	if x.terms, err = loadTermHasher(db); err == nil {
		err = x.load()
	}
	if err != nil {
		return nil, fmt.Errorf("opening the index: %w", err)
	}
	x.tip = x.staged
	return x, nil
}

// load finds both ends of the stored blocks, and collects the postings that no segment holds yet.
func (x *Index) load() error {
	it, err := iterate(x.db, kindBlock)
	if err != nil {
		return err
	}
	if !it.First() {
		return it.Close()
	}
	first, firstErr := readBlockRecord(it.Value())
	it.Last()
	last, lastErr := readBlockRecord(it.Value())
	sealed, _, sealedErr := floor(x.db, kindSegment, math.MaxInt64)
	if err := errors.Join(firstErr, lastErr, sealedErr, it.Close()); err != nil {
		return err
	}
	x.earliest = first.Height
	x.staged = tip{header: last.Header, next: last.end(), sealed: max(sealed, first.serial)}
	pages := cursor{index: x, db: x.db}
	for serial := x.staged.sealed; serial < x.staged.next; serial++ {
		tx, err := pages.tx(serial)
		if err != nil {
			return err
		}
		x.staged.tail = x.terms.appendPostings(x.staged.tail, serial, tx.Result.Events)
	}
	return nil
}

// Stage adds the next block to a batch. The first block of an empty index may have any height.
func (x *Index) Stage(batch *pebble.Batch, block *chain.Block, txHashes []chain.Hash) error {
	if last := x.staged.header.Height; block.Height == 0 || (last != 0 && block.Height != last+1) {
		return fmt.Errorf("the index is at height %d and cannot take height %d", last, block.Height)
	}
	if n := block.TxCount; len(block.Txs) != n || len(block.Results) != n || len(txHashes) != n {
		return fmt.Errorf("block %d counts %d transactions, but has %d, with %d results and %d hashes",
			block.Height, n, len(block.Txs), len(block.Results), len(txHashes))
	}
	record := blockRecord{Summary: chain.Summary{Header: block.Header, StoredAt: time.Now()}, serial: x.staged.next}
	out := putter{batch: batch}
	for i, tx := range block.Txs {
		record.TxBytes += len(tx)
		out.putNumber(hashKey(kindTxHash, txHashes[i]), x.staged.next)
		x.staged.tail = x.terms.appendPostings(x.staged.tail, x.staged.next, block.Results[i].Events)
		x.staged.next++
		if x.writer.add(tx, &block.Results[i]); x.writer.full() || i == len(block.Txs)-1 {
			first := i + 1 - x.writer.txs
			out.put(numberKey(kindPage, record.serial+uint64(first)), x.writer.finish(block.Height, first))
		}
		if len(x.staged.tail) >= x.segmentPostings {
			writeSegment(&out, segment{x.staged.sealed, x.staged.next}, x.sorter.sort(x.staged.tail))
			x.staged.sealed, x.staged.tail = x.staged.next, make([]posting, 0, roomFor(x.segmentPostings))
		}
	}
	out.put(numberKey(kindBlock, block.Height), record.append(nil))
	out.putNumber(hashKey(kindBlockHash, block.Hash), block.Height)
	if x.staged.header.Height == 0 {
		x.stagedFrom = block.Height
	}
	x.staged.header = block.Header
	return out.err
}

// Committed shows readers what was staged, once the caller has committed the batch.
func (x *Index) Committed() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.tip, x.earliest = x.staged, max(x.earliest, x.stagedFrom)
	close(x.grown)
	x.grown = make(chan struct{})
}

// Latest returns the last header, whose height is 0 before the first block.
func (x *Index) Latest() chain.Header {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.tip.header
}

// Earliest returns the lowest height that is kept, or 0 before the first block.
func (x *Index) Earliest() uint64 {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.earliest
}

// Await returns once Latest has reached the height.
func (x *Index) Await(ctx context.Context, height uint64) error {
	for {
		x.mu.RLock()
		reached, grown := x.tip.header.Height >= height, x.grown
		x.mu.RUnlock()
		if reached {
			return nil
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
