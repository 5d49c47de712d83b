package state

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"sync"
	"sync/atomic"
)

const (
	cacheShards      = 16
	shardSegments    = 32
	maxCachedBytes   = 8 << 10 // for one key and its record
	cacheHeaderBytes = 8 + 2 + 2 + 2
	cacheSlackBytes  = 6 // lets a record grow a little where it is
)

// cache holds the latest records of recently used keys, absent ones too. Entries lie in large byte
// slices under maps without pointers, so the garbage collector has nothing to trace.
type cache struct {
	height atomic.Uint64 // entries are current at this height, or are about to be
	seed   maphash.Seed
	shards [cacheShards]cacheShard
}

// A cacheShard writes entries to a ring of segments, and empties the oldest when it needs room.
// An entry that is used shortly before then moves to the newest.
type cacheShard struct {
	sync.Mutex
	seed         maphash.Seed
	slots        map[uint64]slot // by the key's hash
	segments     [shardSegments][]byte
	segmentBytes int
	newest       uint32
}

type slot struct{ segment, offset uint32 }

// A cacheEntry is the height since which it holds, the lengths of the key, of the record and of the
// room for the record, then the key and that room.
type cacheEntry []byte

func (e cacheEntry) since() uint64    { return binary.LittleEndian.Uint64(e) }
func (e cacheEntry) length(i int) int { return int(binary.LittleEndian.Uint16(e[8+2*i:])) }
func (e cacheEntry) key() []byte      { return e[cacheHeaderBytes:][:e.length(0)] }
func (e cacheEntry) record() record   { return record(e[cacheHeaderBytes+e.length(0):][:e.length(1)]) }
func (e cacheEntry) room() int        { return e.length(2) }

func (e cacheEntry) set(since uint64, r record) {
	binary.LittleEndian.PutUint64(e, since)
	binary.LittleEndian.PutUint16(e[10:], uint16(len(r)))
	copy(e.record(), r)
}

func newCache(limitBytes int, height uint64) *cache {
	c := &cache{seed: maphash.MakeSeed()}
	for i := range c.shards {
		c.shards[i] = cacheShard{seed: c.seed, slots: map[uint64]slot{}, segmentBytes: limitBytes / cacheShards / shardSegments}
	}
	c.height.Store(height)
	return c
}

func (c *cache) lock(key []byte) (*cacheShard, uint64) {
	hash := maphash.Bytes(c.seed, key)
	shard := &c.shards[hash%cacheShards]
	shard.Lock()
	return shard, hash
}

// get appends key's record at a committed height to buffer, if the cache knows it.
func (c *cache) get(buffer, key []byte, height uint64) (r record, known bool) {
	shard, hash := c.lock(key)
	defer shard.Unlock()
	entry, aged := shard.find(hash, key)
	if entry == nil || entry.since() > height {
		return nil, false
	}
	if stored := entry.record(); len(stored) > 0 {
		r = append(buffer, stored...)
	}
	if aged {
		shard.add(hash, key, r, entry.since())
	}
	return r, true
}

// put records what key holds at height, unless the cache has moved past that height.
func (c *cache) put(key []byte, r record, height uint64) {
	shard, hash := c.lock(key)
	defer shard.Unlock()
	if c.height.Load() != height {
		return
	}
	if r != nil {
		height = r.height()
	}
	if entry, _ := shard.find(hash, key); entry != nil && len(r) <= entry.room() {
		entry.set(height, r)
	} else {
		shard.add(hash, key, r, height)
	}
}

func (s *cacheShard) find(hash uint64, key []byte) (entry cacheEntry, aged bool) {
	at, ok := s.slots[hash]
	if !ok {
		return nil, false
	}
	if entry = s.segments[at.segment][at.offset:]; !bytes.Equal(entry.key(), key) {
		return nil, false
	}
	age := (s.newest + shardSegments - at.segment) % shardSegments
	return entry, age >= shardSegments*7/8
}

func (s *cacheShard) add(hash uint64, key []byte, r record, since uint64) {
	size := cacheHeaderBytes + len(key) + len(r) + cacheSlackBytes
	if size > min(maxCachedBytes, s.segmentBytes) {
		delete(s.slots, hash)
		return
	}
	if len(s.segments[s.newest])+size > cap(s.segments[s.newest]) {
		s.rotate()
	}
	offset := len(s.segments[s.newest])
	s.slots[hash] = slot{s.newest, uint32(offset)}
	s.segments[s.newest] = s.segments[s.newest][:offset+size]
	entry := cacheEntry(s.segments[s.newest][offset:])
	binary.LittleEndian.PutUint16(entry[8:], uint16(len(key)))
	binary.LittleEndian.PutUint16(entry[12:], uint16(len(r)+cacheSlackBytes))
	copy(entry.key(), key)
	entry.set(since, r)
}

func (s *cacheShard) rotate() {
	s.newest = (s.newest + 1) % shardSegments
	segment := s.segments[s.newest]
	for offset := 0; offset < len(segment); {
		entry := cacheEntry(segment[offset:])
		if hash := maphash.Bytes(s.seed, entry.key()); s.slots[hash].segment == s.newest {
			delete(s.slots, hash)
		}
		offset += cacheHeaderBytes + len(entry.key()) + entry.room()
	}
	if segment == nil {
		segment = make([]byte, s.segmentBytes)
	}
	s.segments[s.newest] = segment[:0]
}
