// Package kv is the one store that execution reads and writes through: layers of changes in memory over
// a committed state.
//
// A layer can roll back to a mark. A fork of a layer records what it reads, so that a transaction can run
// on it ahead of its turn and be kept if nothing that it read has changed. A transaction cannot tell
// whether it runs on a layer or on a fork of it, not even by its gas.
package kv

import (
	"slices"
	"strings"
	"sync"

	"github.com/RaduBerinde/btreemap"

	"github.com/dittochain/ditto/vm/internal/state"
)

type status uint8

const (
	untouched status = iota // the layer below decides
	present
	deleted
)

// cell is what a layer says of one key.
type cell struct {
	value  []byte
	status status
	stamp  uint64 // the layer's clock at the last change
}

type slot struct {
	cell
	key   string
	stale bool // sorted does not show the cell yet
}

type undo struct {
	slot int
	cell cell
}

type tree = btreemap.BTreeMap[string, cell]

// treeDegree keeps nodes small, since a write after a scan copies a path of them.
const treeDegree = 6

// Layer holds changes. One goroutine uses it, or many use forks of it while it stays unchanged.
// Values pass in and out without copies, so nobody may change one.
type Layer struct {
	base   *state.View
	parent *Layer // nil directly over base

	index   map[string]int
	slots   []slot
	journal []undo
	clock   uint64
	peak    int // the most keys that index has held

	// Keys are put in order only when somebody scans.
	sorting sync.Mutex
	sorted  *tree
	stale   []int

	reads []read // of a fork
	scans []*Cursor
}

// Reset empties the layer, keeping its memory, and lays it over base.
func (l *Layer) Reset(base *state.View) {
	if l.peak = max(l.peak, len(l.slots)); l.index == nil || l.peak > 8*len(l.slots)+64 {
		l.index, l.peak = make(map[string]int), 0 // clearing a map takes as long as it was ever large
	}
	clear(l.index)
	l.slots, l.journal, l.reads, l.scans = emptied(l.slots), emptied(l.journal), emptied(l.reads), emptied(l.scans)
	l.base, l.parent, l.sorted, l.stale = base, nil, nil, l.stale[:0]
}

func emptied[T any](list []T) []T {
	clear(list)
	return list[:0]
}

// Err returns the first fault of the committed state. After one, reads have found keys absent.
func (l *Layer) Err() error { return l.base.Err() }

// Get returns a key's value, which may be empty, and whether the key exists.
func (l *Layer) Get(key []byte) ([]byte, bool) {
	if c := l.cell(key); c != nil {
		return c.value, c.status == present
	}
	if l.parent != nil {
		return l.readThrough(key)
	}
	return l.base.Get(key)
}

func (l *Layer) cell(key []byte) *cell {
	if i, ok := l.index[string(key)]; ok && l.slots[i].status != untouched {
		return &l.slots[i].cell
	}
	return nil
}

// Set copies key and keeps value.
func (l *Layer) Set(key, value []byte) { l.change(slotOf(l, key), cell{value: value, status: present}) }

// Delete removes a key, which need not exist.
func (l *Layer) Delete(key []byte) { l.change(slotOf(l, key), cell{status: deleted}) }

func slotOf[K string | []byte](l *Layer, key K) int {
	i, ok := l.index[string(key)]
	if !ok {
		i, l.slots = len(l.slots), append(l.slots, slot{key: string(key)})
		l.index[l.slots[i].key] = i
	}
	return i
}

func (l *Layer) change(i int, c cell) {
	l.journal = append(l.journal, undo{i, l.slots[i].cell})
	l.put(i, c)
}

func (l *Layer) put(i int, c cell) {
	s := &l.slots[i]
	l.clock++
	s.cell, s.stamp = c, l.clock
	if !s.stale {
		s.stale, l.stale = true, append(l.stale, i)
	}
}

// Mark returns a point that Rollback can return to, until Settle.
func (l *Layer) Mark() int { return len(l.journal) }

// Rollback undoes the changes since a mark.
func (l *Layer) Rollback(mark int) {
	for _, u := range slices.Backward(l.journal[mark:]) {
		l.put(u.slot, u.cell)
	}
	clear(l.journal[mark:])
	l.journal = l.journal[:mark]
}

// Settle makes the changes so far final.
func (l *Layer) Settle() { l.journal = emptied(l.journal) }

// Changes returns what the layer has changed, in the order of keys.
func (l *Layer) Changes() []state.Change {
	touched, size := make([]*slot, 0, len(l.slots)), 0
	for i := range l.slots {
		if s := &l.slots[i]; s.status != untouched {
			touched, size = append(touched, s), size+len(s.key)
		}
	}
	slices.SortFunc(touched, func(a, b *slot) int { return strings.Compare(a.key, b.key) })
	changes, keys := make([]state.Change, len(touched)), make([]byte, 0, size)
	for i, s := range touched {
		keys = append(keys, s.key...)
		changes[i] = state.Change{Key: slices.Clip(keys[len(keys)-len(s.key):]), Value: s.value, Delete: s.status == deleted}
	}
	return changes
}

// snapshot returns the layer's cells in order, as they are now, or nil if there are none.
func (l *Layer) snapshot() *tree {
	if len(l.slots) == 0 {
		return nil
	}
	l.sorting.Lock()
	defer l.sorting.Unlock()
	if l.sorted == nil {
		l.sorted = btreemap.New[string, cell](treeDegree, strings.Compare)
	}
	for _, i := range l.stale {
		s := &l.slots[i]
		if s.stale = false; s.status == untouched {
			l.sorted.Delete(s.key)
		} else {
			l.sorted.ReplaceOrInsert(s.key, s.cell)
		}
	}
	l.stale = l.stale[:0]
	return l.sorted.Clone()
}
