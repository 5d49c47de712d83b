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
	maxCachedBytes   = 8 << 10 // for one key and its record
	cacheHeaderBytes = 8 + 2 + 2 + 2
	cacheSlackBytes  = 6 // lets a record grow a little where it is
)

// cache holds the latest records of recently used keys, absent ones too. Entries lie in large byte
// slices under maps without pointers, so the garbage collector has nothing to trace.
type cache struct {
	seed            maphash.Seed
	generationBytes int
	height          atomic.Uint64 // entries are current at this height, or are about to be
	shards          [cacheShards]cacheShard
}

// When a shard's young generation is full it becomes the old one. A hit moves an entry back.
type cacheShard struct {
	sync.Mutex
	young, old generation
}

type generation struct {
	offsets map[uint64]uint32 // by the key's hash
	entries []byte
}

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

func (g *generation) find(hash uint64, key []byte) cacheEntry {
	if offset, ok := g.offsets[hash]; ok && bytes.Equal(cacheEntry(g.entries[offset:]).key(), key) {
		return g.entries[offset:]
	}
	return nil
}

func newCache(limitBytes int, height uint64) *cache {
	c := &cache{seed: maphash.MakeSeed(), generationBytes: limitBytes / cacheShards / 2}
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
	entry, isOld := shard.young.find(hash, key), false
	if entry == nil {
		entry, isOld = shard.old.find(hash, key), true
	}
	if entry == nil || entry.since() > height {
		return nil, false
	}
	if stored := entry.record(); len(stored) > 0 {
		r = append(buffer, stored...)
	}
	if isOld {
		shard.store(hash, key, r, entry.since(), c.generationBytes)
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
	shard.store(hash, key, r, height, c.generationBytes)
}

func (s *cacheShard) store(hash uint64, key []byte, r record, since uint64, generationBytes int) {
	if entry := s.young.find(hash, key); entry != nil && len(r) <= entry.room() {
		entry.set(since, r)
		return
	}
	delete(s.old.offsets, hash)
	size := cacheHeaderBytes + len(key) + len(r) + cacheSlackBytes
	if size > min(maxCachedBytes, generationBytes) {
		delete(s.young.offsets, hash)
		return
	}
	if len(s.young.entries)+size > generationBytes {
		s.young, s.old = s.old, s.young
		s.young.entries = s.young.entries[:0]
		clear(s.young.offsets)
	}
	if s.young.offsets == nil {
		s.young.offsets = map[uint64]uint32{}
	}
	offset := len(s.young.entries)
	s.young.offsets[hash] = uint32(offset)
	s.young.entries = append(s.young.entries, make([]byte, size)...)
	entry := cacheEntry(s.young.entries[offset:])
	binary.LittleEndian.PutUint16(entry[8:], uint16(len(key)))
	binary.LittleEndian.PutUint16(entry[12:], uint16(len(r)+cacheSlackBytes))
	copy(entry.key(), key)
	entry.set(since, r)
}
