package state

import (
	"bytes"

	"github.com/cockroachdb/pebble/v2"
)

// An Iterator runs over a range of a view's keys. One goroutine uses it. Faults end it early and
// show in the view's Err.
type Iterator struct {
	view       *View
	reverse    bool
	key, value []byte

	live       *cursor // nil once closed
	liveKey    []byte
	liveRecord record // with liveKey, the next live key; nil when it is still to be read
	liveDone   bool

	deletions *pebble.Iterator // of keys that a view of an old height may see; else nil
}

// Iterate returns an iterator over the keys from start up to but not including end. A nil bound is
// open. Call Next before the first key, and Close at the end.
func (v *View) Iterate(start, end []byte, reverse bool) *Iterator {
	it := &Iterator{view: v, reverse: reverse}
	if !v.usable() || (end != nil && bytes.Compare(start, end) >= 0) {
		return it
	}
	live, err := newCursor(v.commit, start, end, reverse)
	if err != nil {
		v.fail(err)
		return it
	}
	it.live = live
	if v.height < v.commit.height {
		v.fail(it.openDeletions(start, end))
	}
	return it
}

func (it *Iterator) openDeletions(start, end []byte) (err error) {
	bounds := &pebble.IterOptions{LowerBound: deletionsOf(start), UpperBound: tableEnd(tableDeletions)}
	if end != nil {
		bounds.UpperBound = deletionsOf(end)
	}
	if it.deletions, err = it.view.commit.snapshot.NewIter(bounds); err != nil {
		return err
	}
	if it.reverse {
		it.deletions.Last()
	} else {
		it.deletions.First()
	}
	return it.deletions.Error()
}

// Next moves to the next key and reports whether there is one.
func (it *Iterator) Next() bool {
	for it.live != nil && it.view.usable() {
		key, live, ok := it.nextCandidate()
		if !ok {
			break
		}
		if r := it.view.rewind(key, live); r != nil {
			it.key, it.value = key, r.value()
			return true
		}
	}
	it.Close()
	return false
}

// nextCandidate returns the next key that is live, or was deleted after the view's height.
func (it *Iterator) nextCandidate() (key []byte, live record, ok bool) {
	if it.liveRecord == nil && !it.liveDone {
		var err error
		it.liveKey, it.liveRecord, err = it.live.next()
		it.liveDone = it.liveRecord == nil
		it.view.fail(err)
	}
	for it.deletions != nil && it.deletions.Valid() && it.view.spend(1) {
		deleted, height := parseDeletionKey(it.deletions.Key())
		if !it.liveDone && !it.precedes(deleted, it.liveKey) {
			break
		}
		if it.reverse {
			it.deletions.Prev()
		} else {
			it.deletions.Next()
		}
		it.view.fail(it.deletions.Error())
		if seen := it.value != nil && bytes.Equal(deleted, it.key); height > it.view.height && !seen {
			return deleted, nil, true
		}
	}
	key, live, it.liveRecord = it.liveKey, it.liveRecord, nil
	return key, live, live != nil
}

func (it *Iterator) precedes(a, b []byte) bool {
	order := bytes.Compare(a, b)
	return order != 0 && order > 0 == it.reverse
}

// Key returns the current key. The caller may keep it, but not change it.
func (it *Iterator) Key() []byte { return it.key }

// Value returns the current value, which is the caller's.
func (it *Iterator) Value() []byte { return it.value }

// Close releases the iterator. Closing twice is harmless.
func (it *Iterator) Close() {
	if it.live != nil {
		it.view.fail(it.live.iterator.Close())
	}
	if it.deletions != nil {
		it.view.fail(it.deletions.Close())
	}
	it.live, it.deletions = nil, nil
}

// Walk visits the keys at a height in order, from start on, until visit returns false. Two nodes that
// compare their walks find the first key on which they differ.
func (s *Store) Walk(height uint64, start []byte, visit func(key, value []byte) bool) error {
	view, err := s.BulkView(height)
	if err != nil {
		return err
	}
	defer view.Close()
	it := view.Iterate(start, nil, false)
	defer it.Close()
	for it.Next() {
		if !visit(it.Key(), it.Value()) {
			break
		}
	}
	return view.Err()
}
