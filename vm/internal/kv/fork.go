package kv

import (
	"bytes"

	"github.com/RaduBerinde/btreemap"
)

// read is a key that a fork found no change of its own for, and what it saw instead.
type read struct {
	key       []byte
	value     []byte
	exists    bool
	committed bool // no layer had changed it
}

// ResetToFork empties the layer and lays it over parent, which must not change while it is read.
func (l *Layer) ResetToFork(parent *Layer) {
	l.Reset(parent.base)
	l.parent = parent
}

func (l *Layer) readThrough(key []byte) ([]byte, bool) {
	r := read{key: bytes.Clone(key), committed: true}
	for below := l.parent; below != nil && r.committed; below = below.parent {
		if c := below.cell(key); c != nil {
			r.value, r.exists, r.committed = c.value, c.status == present, false
		}
	}
	if r.committed {
		r.value, r.exists = l.base.Get(key)
	}
	l.reads = append(l.reads, r)
	return r.value, r.exists
}

// Clock returns a number that grows with each change.
func (l *Layer) Clock() uint64 { return l.clock }

// Adopt takes over a fork's changes, if the fork would read the same from l now. The fork ran when l's
// Clock was since. A layer between the two may hold changes that l has yet to get, so no scan may have met them.
func (l *Layer) Adopt(fork *Layer, since uint64) bool {
	for _, r := range fork.reads {
		if r.committed && l.cell(r.key) == nil {
			continue
		}
		if value, exists := l.Get(r.key); exists != r.exists || !bytes.Equal(value, r.value) {
			return false
		}
	}
	if len(fork.scans) > 0 && l.changedWithin(fork.scans, since) {
		return false
	}
	for between := fork.parent; len(fork.scans) > 0 && between != l; between = between.parent {
		if between.changedWithin(fork.scans, 0) {
			return false
		}
	}
	for i := range fork.slots {
		if s := &fork.slots[i]; s.status != untouched {
			l.put(slotOf(l, s.key), s.cell)
		}
	}
	return true
}

func (l *Layer) changedWithin(scans []*Cursor, since uint64) bool {
	sorted := l.snapshot()
	if sorted == nil {
		return false
	}
	for _, c := range scans {
		start, end := c.covered()
		for _, cell := range sorted.Ascend(btreemap.GE(start), btreemap.LT(end)) {
			if cell.stamp > since {
				return true
			}
		}
	}
	return false
}
