//go:build unix

package wasm

import (
	"encoding/binary"
	"math"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/state"
)

func userAndSystemTime() time.Duration {
	var used syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &used))
	return time.Duration(used.Utime.Nano() + used.Stime.Nano())
}

// BenchmarkStorage finds the slowest use of storage for its gas. Each pattern fills a block of 50
// million gas over half a million keys on disk, with the store's own cache cold, and the time includes
// the Merkle tree, the commit and garbage collection.
func BenchmarkStorage(b *testing.B) {
	const keys, largeKeys, blockGas = 500_000, 500, 50_000_000
	g := newRig(b, vfs.Default, b.TempDir())
	noise := func(size int) (data []byte) {
		for i := 0; len(data) < size; i++ {
			data = append(data, hashedKey(i)...)
		}
		return data
	}
	large, long := noise(128<<10), noise(64<<10-8)
	largeKey := func(i int) []byte { return append([]byte("\xff\xff\xff\xff"), hashedKey(i%largeKeys)...) }
	for i := range keys {
		if check(g.Set(hashedKey(i), noise(32))); i < largeKeys {
			check(g.Set(largeKey(i), large))
		}
		if i%100_000 == 0 {
			g.commit()
		}
	}
	g.commit()
	check(g.db.Flush())
	get := func(key []byte) {
		_, _, err := g.Get(key)
		check(err)
	}
	ask := func(query string) func(int) { return func(int) { must(g.Query([]byte(query))) } }
	const replaced = "iterate over replaced large" // until pebble compacts the old values away
	next := 0
	for _, pattern := range []struct {
		name string
		step func(i int)
	}{
		{"read", func(i int) { get(hashedKey(i % keys)) }},
		{"read absent", func(i int) { get(hashedKey(keys + i)) }},
		{"read large", func(i int) { get(largeKey(i)) }},
		{"read absent beside large", func(i int) { get(binary.AppendUvarint(largeKey(i), uint64(i))) }},
		{"read long key", func(i int) { get(append(hashedKey(i), long...)) }},
		{"seek", func(i int) { g.take(1, hashedKey(i), nil, i%2 == 0) }},
		{"seek beside large", func(i int) { g.take(1, append(largeKey(i), 0), append(largeKey(i), 1), i%2 == 0) }},
		{"iterate", func(i int) { g.take(1000, hashedKey(i), nil, i%2 == 0) }},
		{"create", func(i int) { check(g.Set(hashedKey(keys+i), nil)) }},
		{"overwrite", func(i int) { check(g.Set(hashedKey(i%keys), nil)) }},
		{"remove", func(i int) { check(g.Delete(hashedKey(i % keys))) }},
		{"remove long key", func(i int) { check(g.Delete(append(hashedKey(i), long...))) }},
		{"write large", func(i int) { check(g.Set(hashedKey(keys+i), large)) }},
		{"write and seek", func(i int) {
			check(g.Set(hashedKey(keys+i), nil))
			g.take(1, hashedKey(i), nil, false)
		}},
		{"pass removed keys", func(i int) {
			if i < next+5000 {
				check(g.Delete(append([]byte{0, 0, 0}, hashedKey(i)...)))
			} else {
				g.take(1, nil, nil, false)
			}
		}},
		{"query balance", func(i int) {
			ask(`{"bank":{"all_balances":{"address":"` + tx.EncodeAddress("wasm", append(hashedKey(i), make([]byte, 12)...)) + `"}}}`)(i)
		}},
		{"query nested JSON", ask(`{"custom":` + strings.Repeat("[", 9000) + strings.Repeat("]", 9000) + `}`)},
		{"query list", ask(`{"bank":{"x":{"amount":[` + strings.Repeat("{},", 20_000) + `{}]}}}`)},
		{"query long string", ask(`{"bank":{"x":{"key":"` + strings.Repeat("AAAA", 15_000) + `\n"}}}`)},
		{"query escapes", ask(`{"bank":{"x":{` + strings.Repeat(`"\n":0,`, 9_000) + `"":0}}}`)},
		{"bad address", func(int) { must(g.ValidateAddress("wasm1" + strings.Repeat("\u0378", 60))) }},
		{"address", func(int) { must(g.ValidateAddress("wasm14hj2tavq8fpesdwxxcu44rty3hh90vhujrvcmstl4zr3txmfvw9s0phg4d")) }},
		{"seek hidden large", func(i int) {
			check(g.Set(largeKey(i%100), nil))
			g.take(1, largeKey(i%100), nil, false)
		}},
		{replaced, func(int) { g.take(largeKeys, nil, nil, true) }},
	} {
		b.Run(pattern.name, func(b *testing.B) {
			for i := 0; pattern.name == replaced && i < largeKeys; i++ {
				check(g.Set(largeKey(i), nil))
			}
			g.commit()
			var gas uint64
			var took time.Duration
			for b.Loop() {
				g.view.Close()
				g.store.Close()
				g.store = must(state.Open(g.db))
				g.begin()
				start := userAndSystemTime()
				g.keeper.SetGas(math.MaxUint64)
				i := next
				for ; g.keeper.GasUsed() < blockGas; i++ {
					pattern.step(i)
				}
				g.commit()
				gas, took, next = gas+g.keeper.GasUsed(), took+userAndSystemTime()-start, i
			}
			b.ReportMetric(float64(took)/float64(gas), "cpu-ns/gas")
		})
	}
}
