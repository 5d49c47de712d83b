package state

import (
	"bytes"

	"github.com/cockroachdb/pebble/v2"
)

// A cursor runs over the live records of one commit, jumping over known gaps and noting new ones.
type cursor struct {
	commit       *commit
	iterator     *pebble.Iterator
	lower, upper []byte
	reverse      bool
	border       []byte // keys from here on are still to come; in reverse, keys below here
	atBorder     bool   // the iterator's next step crosses the border, so it need not seek
	steps        int    // what the iterator had taken after the last key
}

func newCursor(c *commit, start, end []byte, reverse bool) (*cursor, error) {
	lower, upper := tableKey(tableLive, start), tableEnd(tableLive)
	if end != nil {
		upper = tableKey(tableLive, end)
	}
	iterator, err := c.snapshot.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: upper})
	border := lower
	if reverse {
		border = upper
	}
	return &cursor{commit: c, iterator: iterator, lower: lower, upper: upper, reverse: reverse, border: border}, err
}

// next returns a key and its record, which the caller may keep, or a nil record at the end.
func (c *cursor) next() (key []byte, r record, err error) {
	from := c.border
	var stored []byte
	if c.reverse {
		stored, r, err = c.backward()
	} else {
		stored, r = c.forward()
	}
	if err == nil {
		err = c.iterator.Error()
	}
	if err != nil {
		return nil, nil, err
	}
	c.noteGap(from, stored)
	if r == nil {
		return nil, nil, nil
	}
	// One allocation holds the new border, the key and the record.
	both := append(append(append(make([]byte, 0, 2*len(stored)+len(r)), stored...), 0), stored[len(tableLive):]...)
	c.border = both[: len(stored)+1 : len(stored)+1]
	if c.reverse {
		c.border = c.border[:len(stored)]
	}
	return both[len(stored)+1 : len(both) : len(both)], append(both[len(both):], r...), nil
}

// noteGap records the stretch that the last step crossed if it was slow. found is nil at the end.
func (c *cursor) noteGap(from, found []byte) {
	stats := c.iterator.Stats()
	before := c.steps
	c.steps = stats.ForwardStepCount[pebble.InternalIterCall] + stats.ReverseStepCount[pebble.InternalIterCall]
	steps := c.steps - before
	switch {
	case steps < gapSteps:
	case c.reverse && found == nil:
		c.commit.gaps.learn(c.lower, from, steps)
	case c.reverse:
		c.commit.gaps.learn(successor(found), from, steps)
	case found == nil:
		c.commit.gaps.learn(from, c.upper, steps)
	default:
		c.commit.gaps.learn(from, found, steps)
	}
}

func (c *cursor) forward() ([]byte, record) {
	gaps := c.commit.gaps.load()
	for bytes.Compare(c.border, c.upper) < 0 {
		gaps = gaps[firstReaching(gaps, c.border):]
		var limit []byte
		if len(gaps) > 0 {
			if limit = gaps[0].start; bytes.Compare(limit, c.border) <= 0 {
				c.border, c.atBorder, gaps = gaps[0].end, false, gaps[1:]
				continue
			}
		}
		var state pebble.IterValidityState
		if c.atBorder {
			state = c.iterator.NextWithLimit(limit)
		} else {
			state = c.iterator.SeekGEWithLimit(c.border, limit)
		}
		if state != pebble.IterAtLimit {
			return c.arrive(state)
		}
		c.border = limit
	}
	return nil, nil
}

func (c *cursor) backward() ([]byte, record, error) {
	gaps := c.commit.gaps.load()
	for bytes.Compare(c.border, c.lower) > 0 {
		gaps = gaps[:firstBeyond(gaps, c.border)]
		var limit []byte
		if len(gaps) > 0 {
			if last := gaps[len(gaps)-1]; bytes.Compare(last.end, c.border) >= 0 {
				c.border, c.atBorder, gaps = last.start, false, gaps[:len(gaps)-1]
				if stored, r, err := c.justBelowBorder(); r != nil || err != nil {
					return stored, r, err
				}
				continue
			}
			limit = gaps[len(gaps)-1].end
		}
		var state pebble.IterValidityState
		if c.atBorder {
			state = c.iterator.PrevWithLimit(limit)
		} else {
			state = c.iterator.SeekLTWithLimit(c.border, limit)
		}
		if state != pebble.IterAtLimit {
			stored, r := c.arrive(state)
			return stored, r, nil
		}
		c.border = limit
	}
	return nil, nil, nil
}

// justBelowBorder looks up the key whose successor the border is, if there is one. Stepping back
// onto it would pass all its old records first.
func (c *cursor) justBelowBorder() ([]byte, record, error) {
	stored, ok := bytes.CutSuffix(c.border, []byte{0})
	if !ok || bytes.Compare(stored, c.lower) < 0 {
		return nil, nil, nil
	}
	c.border = stored
	r, err := read(c.commit.snapshot, stored)
	return stored, r, err
}

func (c *cursor) arrive(state pebble.IterValidityState) ([]byte, record) {
	if c.atBorder = state == pebble.IterValid; !c.atBorder {
		return nil, nil
	}
	return c.iterator.Key(), c.iterator.Value()
}
