package index

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
)

// sends returns transactions with the size and the twelve events of a bank send.
func sends(r *rand.Rand, n int) []chain.TxRecord {
	txs := make([]chain.TxRecord, n)
	for i := range txs {
		from, to := fmt.Sprintf("wasm1%x", randomBytes(r, 19)), fmt.Sprintf("wasm1%x", randomBytes(r, 19))
		signature := randomBytes(r, 64)
		var events []chain.Event
		var suffix []string
		emit := func(kind string, pairs ...string) {
			event := chain.Event{Type: kind}
			for pair := range slices.Chunk(append(pairs, suffix...), 2) {
				event.Attributes = append(event.Attributes, chain.Attribute{Key: pair[0], Value: pair[1]})
			}
			events = append(events, event)
		}
		move := func(to, amount string) {
			emit("coin_spent", "spender", from, "amount", amount)
			emit("coin_received", "receiver", to, "amount", amount)
			emit("transfer", "recipient", to, "sender", from, "amount", amount)
			emit("message", "sender", from)
		}
		move("wasm17xpfvakm2amg962yls6f84z3kell8c5l69j4zk", "6250ustake")
		emit("tx", "fee", "6250ustake", "fee_payer", from)
		emit("tx", "acc_seq", from+"/1")
		emit("tx", "signature", fmt.Sprintf("%x", signature[:44]))
		suffix = []string{"msg_index", "0"}
		emit("message", "action", "/cosmos.bank.v1beta1.MsgSend", "sender", from, "module", "bank")
		move(to, "1ustake")
		tx := slices.Concat([]byte(from+to), signature, randomBytes(r, 33), make([]byte, 120))
		txs[i] = chain.TxRecord{Tx: tx, Result: chain.TxResult{Data: make([]byte, 40), GasWanted: 250_000, GasUsed: 60_000, Events: events}}
	}
	return txs
}

func TestPruningLevelsOffTheDisk(t *testing.T) {
	const kept, rounds = 10, 8
	r := rand.New(rand.NewPCG(2, 1))
	f := newFixture(t, &pebble.Options{DisableAutomaticCompactions: true, L0StopWritesThreshold: 1000})
	f.segmentPostings = 10_000
	var first []chain.TxRecord
	var window uint64
	for round := range rounds {
		for range kept {
			if txs := f.add(sends(r, 80)); first == nil {
				first = txs
			}
		}
		check(f.Prune(f.next - kept))
		if check(f.db.Flush()); round == 0 {
			window = f.db.Metrics().Table.Local.LiveSize
		}
	}
	check(f.db.Compact(t.Context(), []byte{0}, []byte{0xff}, false))
	if size := f.db.Metrics().Levels[6].TablesSize; size <= 0 || uint64(size) > 2*window {
		t.Errorf("%d bytes after %d rounds, and %d after the first", size, rounds, window)
	}

	_, err := f.block(1)
	wantError(t, err, fmt.Sprint("height 1 is not available, lowest height is ", (rounds-1)*kept+1))
	if must(f.Has(first[0].Hash)) || must(f.HeightOf(blockHash(1))) != 0 {
		t.Error("a pruned hash is still known")
	}

	// With only an empty block left, nothing else may remain of any kind.
	f.segmentPostings = 1
	f.add(sends(r, 1))
	f.add(nil)
	check(f.Prune(f.next + 100))
	var kinds []byte
	it := must(f.db.NewIter(nil))
	for it.First(); it.Valid(); it.Next() {
		kinds = append(kinds, it.Key()[1])
	}
	if check(it.Close()); string(kinds) != "bhk" {
		t.Errorf("keys of the kinds %.40q remain", kinds)
	}
}

func TestFirstPageOfAMillionMatchesNeedsLittleMemory(t *testing.T) {
	const matches, perSegment = 1_000_000, 10_000
	// A file system in memory, or a compaction, would count as heap.
	f := newFixture(t, &pebble.Options{FS: vfs.Default, DisableAutomaticCompactions: true, L0StopWritesThreshold: 1000})
	events := []chain.Event{{Type: "message", Attributes: []chain.Attribute{{Key: "module", Value: "bank"}}}}
	f.segmentPostings = perSegment
	block := chain.Block{Header: chain.Header{TxCount: perSegment}}
	for range perSegment {
		block.Txs, block.Results = append(block.Txs, []byte("tx")), append(block.Results, chain.TxResult{Events: events})
	}
	for block.Height = 1; block.Height <= matches/perSegment; block.Height++ {
		batch := f.db.NewBatch()
		check(f.Stage(batch, &block, make([]chain.Hash, perSegment)))
		f.commitWithoutHashes(batch)
	}
	check(f.db.Flush())

	for page, wantFirst := range map[eventquery.Page][2]int{
		{Limit: 30}:                    {1, 0},
		{Limit: 30, Descending: true}:  {matches / perSegment, perSegment - 1},
		{Limit: 30, Skip: matches - 5}: {matches / perSegment, perSegment - 5},
	} {
		before, gauge := liveHeap(), &heapGauge{Context: t.Context()}
		txs, total, err := f.Search(gauge, must(eventquery.Parse("message.module='bank'")), page)
		if err != nil || total != matches || gauge.peak == 0 {
			t.Fatalf("%+v: %d matches, %v", page, total, err)
		}
		for tx, err := range txs {
			if check(err); [2]int{int(tx.Height), tx.Index} != wantFirst {
				t.Errorf("%+v starts at %d/%d, want %v", page, tx.Height, tx.Index, wantFirst)
			}
			break
		}
		// The matches' bare serials would take eight times this.
		if t.Logf("%+v held %d bytes", page, gauge.peak-before); gauge.peak-before > matches {
			t.Fail()
		}
	}
}

// heapGauge measures the heap in the midst of a search, which asks for Err after each segment.
type heapGauge struct {
	context.Context
	calls, peak int
}

func (g *heapGauge) Err() error {
	if g.calls++; g.calls%25 == 0 {
		g.peak = max(g.peak, liveHeap())
	}
	return nil
}

func liveHeap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// commitWithoutHashes leaves out the keys that a search by events never reads, which take most of the time.
func (f *fixture) commitWithoutHashes(staged *pebble.Batch) {
	for reader := staged.Reader(); ; {
		_, key, value, ok, err := reader.Next()
		if check(err); !ok {
			break
		}
		if kind(key[1]) != kindTxHash {
			check(f.db.Set(key, value, pebble.NoSync))
		}
	}
	check(staged.Close())
	f.Committed()
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkStore reports the CPU time of the whole process for each bank send, so that pebble's flushes
// and compactions count. Run it with -benchtime 1000000x.
func BenchmarkStore(b *testing.B) {
	const perBlock = 200
	options := &pebble.Options{FS: vfs.Default, FormatMajorVersion: pebble.FormatTableFormatV6, MemTableSize: 32 << 20, LBaseMaxBytes: 256 << 20}
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	f := newFixture(b, options)
	pool := sends(rand.New(rand.NewPCG(2, 2)), 50*perBlock)
	b.ResetTimer()
	start := cpuTime()
	for n := 0; n < b.N; n += perBlock {
		txs := pool[n%len(pool):][:perBlock]
		for _, tx := range txs {
			tx.Tx[len(tx.Tx)-1]++ // a new hash
		}
		f.add(txs)
	}
	check(f.db.Flush())
	b.ReportMetric(float64(cpuTime()-start)/float64(b.N), "cpu-ns/tx")
	b.ReportMetric(float64(f.db.Metrics().Table.Local.LiveSize)/float64(b.N), "disk-B/tx")
}
