//go:build unix

package state

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
)

func account(i int) []byte {
	address := sha256.Sum256(numbered(i))
	return address[:21]
}

func sortChanges(changes []Change) []Change {
	slices.SortFunc(changes, func(a, b Change) int { return bytes.Compare(a.Key, b.Key) })
	return slices.CompactFunc(changes, func(a, b Change) bool { return bytes.Equal(a.Key, b.Key) })
}

func benchDB(b *testing.B) *pebble.DB {
	options := &pebble.Options{MemTableSize: 32 << 20, CacheSize: 96 << 20, Logger: quietLogger{pebble.DefaultLogger}}
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	return must(pebble.Open(b.TempDir(), options))
}

// benchStore returns a store on disk with some accounts.
func benchStore(b *testing.B, accounts int) *Store {
	db := benchDB(b)
	s := must(Open(db))
	b.Cleanup(func() { s.Close(); check(db.Close()) })
	changes := make([]Change, accounts)
	for i := range changes {
		changes[i] = Change{Key: account(i), Value: make([]byte, 12)}
	}
	commitTo(s, 0, sortChanges(changes), pebble.Sync)
	check(db.Flush())
	return s
}

// processTime includes flushes, compactions and garbage collection.
func processTime() time.Duration {
	var usage syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkBlocks reads and then changes random accounts, with pruning and a warm cache. Each iteration
// is a million changes, so that it pays for its flushes and compactions.
func BenchmarkBlocks(b *testing.B) {
	for _, accounts := range []int{100_000, 1_000_000} {
		for _, keys := range []int{40, 3000} {
			b.Run(fmt.Sprintf("accounts=%d/keys=%d", accounts, keys), func(b *testing.B) {
				s, random := benchStore(b, accounts), rand.New(rand.NewPCG(1, 1))
				view := s.Latest()
				for i := range accounts {
					view.Get(account(i))
				}
				view.Close()
				height, changed, start := uint64(0), 0, processTime()
				for b.Loop() {
					for end := changed + 1_000_000; changed < end; changed += keys {
						height++
						commitTo(s, height, transfers(s, random, accounts, keys), pebble.NoSync)
						if changed%100_000 < keys {
							check(s.Prune(height))
						}
					}
				}
				b.ReportMetric(float64((processTime()-start).Microseconds())/float64(changed), "CPU-µs/key")
				runtime.GC()
				var memory runtime.MemStats
				runtime.ReadMemStats(&memory)
				b.ReportMetric(float64(memory.HeapAlloc>>20), "heap-MB")
				b.ReportMetric(float64(s.db.Metrics().Table.Local.LiveSize>>20), "tables-MB")
			})
		}
	}
}

func transfers(s *Store, random *rand.Rand, accounts, keys int) []Change {
	view := s.Latest()
	defer view.Close()
	changes := make([]Change, keys)
	for i := range changes {
		key := account(random.IntN(accounts))
		value, _ := view.Get(key)
		value[random.IntN(4)]++
		changes[i] = Change{Key: key, Value: value}
	}
	return sortChanges(changes)
}

func BenchmarkEmptyBlock(b *testing.B) {
	s := benchStore(b, 1000)
	for height := uint64(1); b.Loop(); height++ {
		commitTo(s, height, nil, pebble.NoSync)
	}
}

// BenchmarkWholeState times what touches a million accounts at once, after a million changes.
func BenchmarkWholeState(b *testing.B) {
	const accounts, keys, heights = 1_000_000, 3000, 333
	s, random := benchStore(b, accounts), rand.New(rand.NewPCG(1, 1))
	for height := range uint64(heights) {
		commitTo(s, height+1, transfers(s, random, accounts, keys), pebble.NoSync)
	}
	check(s.db.Flush())
	measure := func(unit string, work func()) {
		start := processTime()
		work()
		b.ReportMetric(float64((processTime() - start).Milliseconds()), unit)
	}
	for b.Loop() {
		var chunks [][]byte
		measure("first-proof-CPU-ms", func() { must(s.Prove(b.Context(), heights-4, account(0))) })
		measure("1000-proofs-CPU-ms", func() {
			for i := range 1000 {
				must(s.Prove(b.Context(), heights-4, account(i)))
			}
		})
		measure("export-CPU-ms", func() {
			snapshot := must(s.Snapshot(b.Context(), heights))
			defer snapshot.Close()
			chunks = export(b, snapshot)
		})
		measure("import-CPU-ms", func() {
			db := benchDB(b)
			defer db.Close()
			finishImport(must(Import(db, heights, s.Root())), chunks)
		})
		measure("open-CPU-ms", func() { must(Open(s.db)).Close() })
	}
}
