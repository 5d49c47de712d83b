package kv

import (
	"bytes"

	"github.com/RaduBerinde/btreemap"

	"github.com/dittochain/ditto/vm/internal/state"
)

// Entry is a key that a Cursor has reached.
type Entry struct {
	Key   string
	Value []byte
	// Deleted keys are those that the layers have removed. Passing one takes time, so the caller charges for it.
	Deleted bool
	// ReadBytes is how much it took to get here. The cursor reads the committed state one key ahead, even
	// if a layer hides that key, and counts each key as it reads it.
	ReadBytes int
}

// Cursor runs over a range of keys as they were when it was made.
type Cursor struct {
	base       *state.View
	start, end string
	reverse    bool

	last        string // the key of the last entry, once begun
	begun, done bool
	sources     []source // the layers from the top, and then the committed state
	iterator    *state.Iterator
}

// source is one layer's next entry.
type source struct {
	sorted       *tree // nil for the committed state
	next         Entry
	loaded, done bool
}

// PrefixEnd returns the lowest key above all that start with prefix, whose first byte is below 255.
func PrefixEnd(prefix []byte) []byte {
	end := bytes.Clone(prefix)
	for end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	end[len(end)-1]++
	return end
}

// Scan returns a cursor over the keys from start up to but not including end. Pause it when done.
func (l *Layer) Scan(start, end []byte, reverse bool) *Cursor {
	c := &Cursor{base: l.base, start: string(start), end: string(end), reverse: reverse}
	for layer := l; layer != nil; layer = layer.parent {
		if sorted := layer.snapshot(); sorted != nil {
			c.sources = append(c.sources, source{sorted: sorted})
		}
	}
	c.sources = append(c.sources, source{})
	if l.parent != nil {
		l.scans = append(l.scans, c)
	}
	return c
}

// Next returns the next entry, if there is one.
func (c *Cursor) Next() (Entry, bool) {
	var first *source
	readBytes := 0
	for i := range c.sources {
		s := &c.sources[i]
		if !s.done && (!s.loaded || s.next.Key == c.last) {
			if c.load(s); s.sorted == nil && !s.done {
				readBytes = len(s.next.Key) + len(s.next.Value)
			}
		}
		if !s.done && (first == nil || s.next.Key != first.next.Key && s.next.Key > first.next.Key == c.reverse) {
			first = s
		}
	}
	if first == nil {
		c.Pause()
		c.done, c.sources = true, nil
		return Entry{}, false
	}
	c.last, c.begun = first.next.Key, true
	entry := first.next
	if entry.ReadBytes = readBytes; first.sorted != nil {
		entry.ReadBytes += len(entry.Key) + len(entry.Value)
	}
	return entry, true
}

// remaining returns the range of keys after the last entry.
func (c *Cursor) remaining() (start, end string) {
	switch {
	case !c.begun:
		return c.start, c.end
	case c.reverse:
		return c.start, c.last
	}
	return c.last + "\x00", c.end
}

// BoundBytes returns the length of the keys that a seek has to handle.
func (c *Cursor) BoundBytes() int { return len(c.start) + len(c.end) + len(c.last) }

// covered returns the range of keys on which the entries so far depend.
func (c *Cursor) covered() (start, end string) {
	start, end = c.remaining()
	switch {
	case c.done:
		return c.start, c.end
	case c.reverse:
		return end, c.end
	}
	return c.start, start
}

func (c *Cursor) load(s *source) {
	s.loaded, s.done = true, true
	if s.sorted == nil {
		c.loadCommitted(s)
		return
	}
	take := func(key string, found cell) bool {
		s.next, s.done = Entry{Key: key, Value: found.value, Deleted: found.status == deleted}, false
		return false
	}
	if start, end := c.remaining(); c.reverse {
		s.sorted.DescendFunc(btreemap.LT(end), btreemap.GE(start), take)
	} else {
		s.sorted.AscendFunc(btreemap.GE(start), btreemap.LT(end), take)
	}
}

func (c *Cursor) loadCommitted(s *source) {
	if c.iterator == nil {
		start, end := c.remaining()
		c.iterator = c.base.Iterate([]byte(start), []byte(end), c.reverse)
	}
	if c.iterator.Next() {
		s.next, s.done = Entry{Key: string(c.iterator.Key()), Value: c.iterator.Value()}, false
	}
}

// Pause releases what the cursor holds of the database. Next may follow, and then has to seek again.
func (c *Cursor) Pause() {
	if c.iterator != nil {
		c.iterator.Close()
		c.iterator = nil
	}
}
