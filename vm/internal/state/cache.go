package state

import (
	"hash/maphash"
	"sync/atomic"
)

const (
	cacheShards = 16
	// PrefetchKeys at a time are few enough to stay in the processor's caches until they are used.
	PrefetchKeys = 512
)

// cache holds the latest records of recently used keys, absent ones too. It has no pointers to speak of,
// so the garbage collector has nothing to trace.
type cache struct {
	height atomic.Uint64 // entries are current at this height, or are about to be
	seed   maphash.Seed
	shards [cacheShards]cacheShard
}

func newCache(l limits, height uint64) *cache {
	c := &cache{seed: maphash.MakeSeed()}
	for i := range c.shards {
		c.shards[i] = cacheShard{
			seed: c.seed, index: newTagIndex(),
			segments: make([][]byte, l.cacheSegments), segmentBytes: l.cacheBytes / cacheShards / l.cacheSegments,
		}
	}
	c.height.Store(height)
	return c
}

// hashKey returns a key's shard, and the tag that it has there.
func hashKey(seed maphash.Seed, key []byte) (shard int, tag uint32) {
	hash := maphash.Bytes(seed, key)
	return int(hash % cacheShards), uint32(hash >> 32)
}

func (c *cache) lock(key []byte) (*cacheShard, uint32) {
	i, tag := hashKey(c.seed, key)
	c.shards[i].Lock()
	return &c.shards[i], tag
}

// get appends key's record at a committed height to buffer, if the cache knows it.
func (c *cache) get(buffer, key []byte, height uint64) (r record, known bool) {
	shard, tag := c.lock(key)
	defer shard.Unlock()
	entry := shard.find(tag, key)
	if entry == nil || entry.since() > height {
		return nil, false
	}
	entry.mark(entryUsed)
	if stored := entry.record(); len(stored) > 0 {
		r = append(buffer, stored...)
	}
	return r, true
}

// put records what key holds at height, unless the cache has moved past that height.
func (c *cache) put(key []byte, r record, height uint64) {
	shard, tag := c.lock(key)
	defer shard.Unlock()
	if c.height.Load() != height {
		return
	}
	if entry := shard.find(tag, key); entry != nil && len(r) <= entry.room() {
		entry.set(r, height)
	} else {
		shard.add(tag, key, r, height)
	}
}

// prefetch brings the entries of up to PrefetchKeys keys into the processor's caches. Look-ups in turn each
// wait for main memory twice, which here the keys do together.
func (c *cache) prefetch(count int, key func(i int) []byte) {
	var tags [cacheShards][2 * PrefetchKeys / cacheShards]uint32
	var counts [cacheShards]int
	for i := range min(count, PrefetchKeys) {
		if shard, tag := hashKey(c.seed, key(i)); counts[shard] < len(tags[shard]) {
			tags[shard][counts[shard]] = tag
			counts[shard]++
		}
	}
	for shard, count := range counts {
		if count > 0 {
			c.shards[shard].prefetch(tags[shard][:count])
		}
	}
}
