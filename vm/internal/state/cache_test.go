package state

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

var smallCache = limits{cacheBytes: 256 << 10, cacheSegments: 8}

func recordOfSize(height uint64, size int) record {
	return appendRecord(nil, nil, height, bytes.Repeat([]byte{byte(height)}, size))
}

func countKnown(c *cache, keys int) (count int) {
	for i := range keys {
		if _, known := c.get(nil, numbered(i), c.height.Load()); known {
			count++
		}
	}
	return count
}

func TestTheCacheIsBoundedAndKeepsWhatIsUsed(t *testing.T) {
	c := newCache(smallCache, 0)
	for i := range 100_000 {
		c.put(numbered(i), recordOfSize(0, 8), 0)
		if countKnown(c, 1) == 0 {
			t.Fatalf("a key in constant use was lost after %d others", i)
		}
	}
	most := smallCache.cacheBytes / (cacheHeaderBytes + len(numbered(0)) + leastRoomBytes)
	if kept := countKnown(c, 100_000); kept < most*2/3 || kept > most {
		t.Fatalf("%d entries were kept, with room for %d", kept, most)
	}
}

func TestRecordsThatOutgrowTheirPlacesPushNothingOut(t *testing.T) {
	const keys, largest = 2000, 50 // half of the cache in the end, and twice its size on the way
	c := newCache(smallCache, 0)
	for size := 0; size <= largest; size += cacheSlackBytes + 1 {
		for i := range keys {
			c.put(numbered(i), recordOfSize(0, size), 0)
		}
	}
	if kept := countKnown(c, keys); kept != keys {
		t.Fatalf("%d of %d entries were kept", kept, keys)
	}
}

func TestTheCacheKnowsTheLatestRecordOrNothing(t *testing.T) {
	const keys = 6000
	random, c := rand.New(rand.NewPCG(1, 2)), newCache(smallCache, 0)
	records, written, hits := make([]record, keys), make([]uint64, keys), 0
	for height := uint64(1); height < 200_000; height++ {
		i := random.IntN(keys)
		if records[i], written[i] = nil, height; random.IntN(4) > 0 {
			records[i] = recordOfSize(height, random.IntN(1+random.IntN(300))) // the largest are not cached
		}
		c.height.Store(height)
		c.put(numbered(i), records[i], height)
		if height%1000 == 0 {
			c.prefetch(keys, numbered)
		}

		i = random.IntN(keys)
		if got, known := c.get(nil, numbered(i), height); known {
			if hits++; !bytes.Equal(got, records[i]) || (got == nil) != (records[i] == nil) {
				t.Fatalf("at height %d key %d has record %X, want %X", height, i, got, records[i])
			}
			if _, known := c.get(nil, numbered(i), written[i]-1); known {
				t.Fatalf("key %d is known below height %d, which wrote it", i, written[i])
			}
		}
	}
	if hits < 20_000 || hits > 180_000 {
		t.Fatalf("%d hits do not exercise both keeping and evicting", hits)
	}
}

func TestKeysWithOneTagAreNotConfused(t *testing.T) {
	shard := &newCache(smallCache, 0).shards[0]
	shard.add(7, []byte("a"), recordOfSize(1, 1), 1)
	shard.add(7, []byte("b"), recordOfSize(2, 1), 2)
	if shard.find(7, []byte("a")) != nil || shard.find(7, []byte("b")).since() != 2 || shard.liveBytes != shard.find(7, []byte("b")).size() {
		t.Fatal("the second key did not take the first one's place")
	}
}

func TestTheTagIndexIsAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 3))
	index, model := newTagIndex(), map[uint32]uint32{}
	// Few homes, at both ends of the table, make long runs that wrap around.
	anyTag := func() uint32 { return random.Uint32N(20)<<16 + random.Uint32N(8) - 4 }
	for step := range uint32(50_000) {
		if tag := anyTag(); random.IntN(2) == 0 {
			index.set(tag, step)
			model[tag] = step
		} else {
			index.remove(tag)
			delete(model, tag)
		}
		tag := anyTag()
		got, found := index.get(tag)
		if want, exists := model[tag]; found != exists || found && got != want || index.count != len(model) {
			t.Fatalf("step %d: tag %x has %d, %v; want %d, %v", step, tag, got, found, want, exists)
		}
	}
}
