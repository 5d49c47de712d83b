package state

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
)

// Bounds on one change, which make the chunks of a snapshot bounded.
const (
	MaxKeyBytes   = 128 << 10
	MaxValueBytes = 8 << 20
)

// changeBytes is how much undo log counts as one more change for the sweep, whose pace thus bounds
// the log's size too.
const changeBytes = 256

// Change sets or deletes one key. An empty value is a value.
type Change struct {
	Key, Value []byte
	Delete     bool
}

// A block is one height's changes on their way to the disk.
type block struct {
	head
	batch   *pebble.Batch
	log     undoWriter
	edits   []edit
	weight  int
	arena   []byte // backs written, so that the caller may reuse its changes
	written []written
	created [][]byte
}

type written struct {
	key    []byte
	record record
}

// Stage writes the next height to batch and returns its root. Genesis is height 0, and every height
// is staged, also with no changes. Changes come in the order of their keys, one for each.
//
// The caller commits the batch and then calls Committed. If anything fails on the way, the store
// takes no more blocks until it is opened again.
func (s *Store) Stage(batch *pebble.Batch, height uint64, changes []Change) (chain.Hash, error) {
	view := s.Latest()
	defer view.Close()
	if err := s.checkStage(view, height, changes); err != nil {
		return chain.Hash{}, err
	}
	s.turn <- struct{}{}
	b := newBlock(batch, height, changes)
	s.staged = b
	buffer := make([]byte, 0, 512)
	for i := range changes {
		if rest := changes[i:]; i%PrefetchKeys == 0 {
			s.cache.prefetch(len(rest), func(j int) []byte { return rest[j].Key })
		}
		var previous record
		if height > 0 {
			previous = view.record(buffer, changes[i].Key)
		}
		if err := errors.Join(view.Err(), b.change(&changes[i], previous)); err != nil {
			return chain.Hash{}, err
		}
	}

	sortEdits(b.edits)
	s.tree.batch = batch
	s.tree.update(b.edits)
	s.sweeper.advance(s.tree, height, b.weight, s.limits)
	if height == 0 {
		s.sweeper.finish(s.tree, height) // genesis has no undo log to recover from
	}
	s.tree.batch = nil
	b.root, b.swept = s.tree.root.hash, s.sweeper.swept()
	return b.root, errors.Join(s.tree.err, b.log.flush(), b.stage(batch))
}

func (s *Store) checkStage(latest *View, height uint64, changes []Change) error {
	if err := latest.Err(); err != nil {
		return err
	}
	if s.staged != nil {
		return fmt.Errorf("height %d was staged and never committed", s.staged.height)
	}
	next := uint64(0)
	if latest.commit.exists {
		next = latest.height + 1
	}
	if height != next {
		return fmt.Errorf("height %d was staged, but the next is %d", height, next)
	}
	for i, c := range changes {
		if err := checkSize(&c); err != nil {
			return err
		}
		if i > 0 && bytes.Compare(changes[i-1].Key, c.Key) >= 0 {
			return fmt.Errorf("the change of key %X is repeated or out of order", c.Key)
		}
	}
	return nil
}

func newBlock(batch *pebble.Batch, height uint64, changes []Change) *block {
	b := &block{
		head: head{height: height}, batch: batch,
		log: undoWriter{batch: batch, height: height}, edits: make([]edit, 0, len(changes)),
	}
	if height > 0 {
		const usualHeaderBytes = 16
		size := 0
		for i := range changes {
			size += len(changes[i].Key) + usualHeaderBytes + len(changes[i].Value)
		}
		b.arena, b.written = make([]byte, 0, size), make([]written, 0, len(changes))
		b.log.piece = make([]byte, 0, min(size, 2*undoPieceBytes))
	}
	return b
}

func (b *block) change(c *Change, previous record) error {
	if c.Delete && previous == nil || !c.Delete && previous != nil && bytes.Equal(previous.value(), c.Value) {
		return nil
	}
	start := len(b.arena)
	b.arena = append(b.arena, c.Key...)
	var r record
	if !c.Delete {
		b.arena = appendRecord(b.arena, previous, b.height, c.Value)
		r = b.arena[start+len(c.Key):]
	}
	key, path := b.arena[start:][:len(c.Key)], merkle.Path(c.Key)
	b.edits = append(b.edits, newEdit(path, r))
	if err := b.write(key, path, previous, r); err != nil || b.height == 0 {
		b.arena = b.arena[:start]
		return err
	}
	b.written = append(b.written, written{key, r})
	if previous == nil {
		b.created = append(b.created, key)
	}
	b.weight += 1 + (len(key)+len(previous))/changeBytes
	return b.log.add(undo{key, previous, c.Delete})
}

func (b *block) write(key []byte, path chain.Hash, previous, r record) error {
	switch {
	case r == nil:
		return errors.Join(
			b.batch.Delete(tableKey(tableLive, key), nil),
			b.batch.Delete(tableKey(tablePaths, path[:]), nil),
			b.batch.Set(deletionKey(key, b.height), nil, nil))
	case previous == nil:
		return create(b.batch, key, path, r)
	default:
		return put(b.batch, tableLive, key, r)
	}
}

func create(batch *pebble.Batch, key []byte, path chain.Hash, r record) error {
	return errors.Join(put(batch, tableLive, key, r), put(batch, tablePaths, path[:], key))
}

// Committed makes the staged height the latest. The caller has committed the batch of a Stage that
// succeeded.
func (s *Store) Committed() {
	b := s.staged
	// Views of earlier heights stop filling the cache before it changes, and none of this height
	// exists until it is done.
	s.cache.height.Store(b.height)
	for i, w := range b.written {
		if rest := b.written[i:]; i%PrefetchKeys == 0 {
			s.cache.prefetch(len(rest), func(j int) []byte { return rest[j].key })
		}
		s.cache.put(w.key, w.record, b.height)
	}
	next := newCommit(s.db, b.head, true)
	if s.latest.exists {
		next.gaps.inherit(&s.latest.gaps, b.created)
	}

	s.mu.Lock()
	unused := s.latest
	if s.latest = next; s.closed.Err() != nil {
		unused = next
	}
	s.mu.Unlock()
	unused.release()
	s.staged = nil
	<-s.turn
	s.expireProver(b.height)
}
