package state

import (
	"bytes"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
)

const (
	maxGaps = 4096
	// gapSteps is how many dead entries make a stretch worth remembering.
	gapSteps = 24
	// maxGapBytes bounds the bytes in the ends of all gaps.
	maxGapBytes = 8 << 20
)

// Pebble keeps deleted keys and overwritten records until it compacts them, and an iterator steps
// over each one. A contract could leave a heap of them and then iterate there again and again for
// next to no gas. So an iterator that had to step over many records the stretch as a gap, and later
// ones jump over it. Gaps change only how long a read takes.
type gap struct {
	start, end []byte // stored keys; no live key lies from start up to end
	worth      int    // the steps that it saves, plus the set's floor when it was found
}

// gapSet holds the known gaps at one height, in order and apart from each other.
type gapSet struct {
	list atomic.Pointer[[]*gap] // never changed in place

	mu    sync.Mutex
	floor int // the worth of the last gap that was dropped, so that old ones age out
}

func (s *gapSet) load() []*gap {
	if list := s.list.Load(); list != nil {
		return *list
	}
	return nil
}

// firstReaching returns the index of the first gap that ends at or after key.
func firstReaching(gaps []*gap, key []byte) int {
	return sort.Search(len(gaps), func(i int) bool { return bytes.Compare(gaps[i].end, key) >= 0 })
}

// firstBeyond returns the index of the first gap that starts after key.
func firstBeyond(gaps []*gap, key []byte) int {
	return sort.Search(len(gaps), func(i int) bool { return bytes.Compare(gaps[i].start, key) > 0 })
}

// successor returns the lowest key above key.
func successor(key []byte) []byte { return append(slices.Clip(key), 0) }

// learn adds a gap, joined with those that it touches.
func (s *gapSet) learn(start, end []byte, steps int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	gaps := s.load()
	joined := &gap{bytes.Clone(start), bytes.Clone(end), s.floor + steps}
	first, beyond := firstReaching(gaps, start), firstBeyond(gaps, end)
	for _, g := range gaps[first:beyond] {
		if bytes.Compare(g.start, joined.start) < 0 {
			joined.start = g.start
		}
		if bytes.Compare(g.end, joined.end) > 0 {
			joined.end = g.end
		}
		joined.worth += max(g.worth-s.floor, 0)
	}
	s.publish(slices.Concat(gaps[:first], []*gap{joined}, gaps[beyond:]))
}

// inherit takes over the gaps of the height before, cut at the keys that were created, in order.
func (s *gapSet) inherit(from *gapSet, created [][]byte) {
	from.mu.Lock()
	list := from.list.Load()
	s.floor = from.floor
	from.mu.Unlock()
	s.list.Store(list)
	if list == nil {
		return
	}
	var cut []*gap
	var stored []byte
	rest := *list
	var upper *gap // what is left of the last gap that was cut; it comes between cut and rest
	for _, key := range created {
		stored = append(append(stored[:0], tableLive...), key...)
		hit := upper
		if hit == nil || bytes.Compare(stored, hit.end) >= 0 {
			i := firstBeyond(rest, stored) - 1
			if i < 0 || bytes.Compare(stored, rest[i].end) >= 0 {
				continue
			}
			if upper != nil {
				cut = append(cut, upper)
			}
			cut, hit, rest = append(cut, rest[:i]...), rest[i], rest[i+1:]
		}
		// Either part may hold the dead entries. If it loses its place, one more walk finds it again.
		worth, next := s.floor+(hit.worth-s.floor)/2, successor(stored)
		if worth-s.floor >= gapSteps/2 {
			cut = append(cut, &gap{hit.start, next[:len(stored)], worth})
		}
		upper = &gap{next, hit.end, worth}
	}
	if upper != nil {
		s.publish(append(append(cut, upper), rest...))
	}
}

// publish drops the gaps of least worth until the rest fit the bounds.
func (s *gapSet) publish(gaps []*gap) {
	size := 0
	for _, g := range gaps {
		size += len(g.start) + len(g.end)
	}
	if len(gaps) > maxGaps || size > maxGapBytes {
		byWorth := slices.SortedFunc(slices.Values(gaps), func(a, b *gap) int { return a.worth - b.worth })
		// Making more room than is needed keeps the sorting rare.
		for len(byWorth) > maxGaps*7/8 || size > maxGapBytes*7/8 {
			size -= len(byWorth[0].start) + len(byWorth[0].end)
			s.floor, byWorth = max(s.floor, byWorth[0].worth), byWorth[1:]
		}
		gaps = slices.SortedFunc(slices.Values(byWorth), func(a, b *gap) int { return bytes.Compare(a.start, b.start) })
	}
	s.list.Store(&gaps)
}
