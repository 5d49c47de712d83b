package state

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"sync"
)

const (
	// A shard evicts nothing while one of spareParts parts of it is free or dead.
	spareParts = 8

	maxCachedBytes   = 8 << 10 // for one entry
	cacheHeaderBytes = 1 + 2 + 2 + 2
	cacheSlackBytes  = 6  // lets a record grow a little where it is
	leastRoomBytes   = 16 // holds a height, or the record of a new account
	cacheLineBytes   = 64
)

// A cacheShard writes entries to a ring of segments. When it needs room it packs the next segment, leaving
// out the dead entries and, if the shard is crowded, those that nobody has read since it last came by.
type cacheShard struct {
	sync.Mutex
	seed         maphash.Seed
	index        tagIndex // of positions, which count the bytes of all segments
	segments     [][]byte
	segmentBytes int
	newest       int
	liveBytes    int
	prefetched   byte // keeps the compiler from dropping prefetch's reads
}

// A cacheEntry is its status, the lengths of the key, of the record and of the room for the record, then the
// key and that room. For an absent key, the room holds the height since which it is known to be.
type cacheEntry []byte

const (
	entryUnused = iota
	entryUsed
	entryDead
)

func (e cacheEntry) status() byte     { return e[0] }
func (e cacheEntry) mark(status byte) { e[0] = status }
func (e cacheEntry) length(i int) int { return int(binary.LittleEndian.Uint16(e[1+2*i:])) }
func (e cacheEntry) key() []byte      { return e[cacheHeaderBytes:][:e.length(0)] }
func (e cacheEntry) body() []byte     { return e[cacheHeaderBytes+e.length(0):][:e.room()] }
func (e cacheEntry) record() record   { return e.body()[:e.length(1)] }
func (e cacheEntry) room() int        { return e.length(2) }
func (e cacheEntry) size() int        { return cacheHeaderBytes + e.length(0) + e.room() }

func (e cacheEntry) setLength(i, length int) {
	binary.LittleEndian.PutUint16(e[1+2*i:], uint16(length))
}

// since returns the height from which on the entry holds. A record starts with its own.
func (e cacheEntry) since() uint64 { return record(e.body()).height() }

func (e cacheEntry) set(r record, height uint64) {
	e.setLength(1, len(r))
	if copy(e.body(), r); r == nil {
		binary.PutUvarint(e.body(), height)
	}
}

func (s *cacheShard) at(position uint32) cacheEntry {
	size := uint32(s.segmentBytes)
	return s.segments[position/size][position%size:]
}

func (s *cacheShard) find(tag uint32, key []byte) cacheEntry {
	if position, found := s.index.get(tag); found {
		if entry := s.at(position); bytes.Equal(entry.key(), key) {
			return entry
		}
	}
	return nil
}

// add makes an entry, in place of whichever has the tag. A record that is too large gets none.
func (s *cacheShard) add(tag uint32, key []byte, r record, height uint64) {
	s.remove(tag)
	room := max(len(r)+cacheSlackBytes, leastRoomBytes)
	size := cacheHeaderBytes + len(key) + room
	if size > min(maxCachedBytes, s.segmentBytes/spareParts) {
		return
	}
	// Two laps at most: the first leaves every entry unused, and an uncrowded shard has a segment with room.
	for len(s.segments[s.newest])+size > cap(s.segments[s.newest]) {
		s.rotate()
	}
	offset := len(s.segments[s.newest])
	s.segments[s.newest] = s.segments[s.newest][:offset+size]
	s.index.set(tag, uint32(s.newest*s.segmentBytes+offset))
	s.liveBytes += size

	entry := cacheEntry(s.segments[s.newest][offset:])
	entry.mark(entryUnused)
	entry.setLength(0, len(key))
	entry.setLength(2, room)
	copy(entry.key(), key)
	entry.set(r, height)
}

func (s *cacheShard) remove(tag uint32) {
	if position, found := s.index.remove(tag); found {
		entry := s.at(position)
		entry.mark(entryDead)
		s.liveBytes -= entry.size()
	}
}

func (s *cacheShard) crowded() bool {
	return s.liveBytes > len(s.segments)*(s.segmentBytes-s.segmentBytes/spareParts)
}

// rotate makes the next segment the newest, and packs it.
func (s *cacheShard) rotate() {
	s.newest = (s.newest + 1) % len(s.segments)
	segment := s.segments[s.newest]
	if segment == nil {
		segment = make([]byte, 0, s.segmentBytes)
	}
	evict, kept := s.crowded(), 0
	for next := 0; next < len(segment); {
		offset, entry := next, cacheEntry(segment[next:])
		size := entry.size()
		if next += size; entry.status() == entryDead {
			continue
		}
		_, tag := hashKey(s.seed, entry.key())
		if evict && entry.status() == entryUnused {
			s.remove(tag)
			continue
		}
		if entry.mark(entryUnused); kept < offset {
			copy(segment[kept:], entry[:size])
			s.index.set(tag, uint32(s.newest*s.segmentBytes+kept))
		}
		kept += size
	}
	s.segments[s.newest] = segment[:kept]
}

// prefetch reads the index for all tags, and then the start of each entry. No read waits for the one before.
func (s *cacheShard) prefetch(tags []uint32) {
	s.Lock()
	defer s.Unlock()
	var sum byte
	for _, tag := range tags {
		sum += byte(s.index.slots[s.index.home(tag)])
	}
	for _, tag := range tags {
		if position, found := s.index.get(tag); found {
			entry := s.at(position)
			sum += entry[0] + entry[min(cacheLineBytes, len(entry)-1)]
		}
	}
	s.prefetched = sum
}
