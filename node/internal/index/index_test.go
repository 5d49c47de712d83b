package index

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/disk"
)

// fixture is an index that can be restarted.
type fixture struct {
	*Index
	t    testing.TB
	next uint64
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

type quiet struct{ pebble.Logger }

func (quiet) Infof(string, ...any) {}

func newFixture(t testing.TB, options *pebble.Options) *fixture {
	if options.FS == nil {
		options.FS = vfs.NewMem()
	}
	options.Logger, options.Experimental.SpanPolicyFunc = quiet{pebble.DefaultLogger}, disk.CutAt(FileBoundaries())
	db := must(pebble.Open(t.TempDir(), options))
	t.Cleanup(func() { check(db.Close()) })
	return &fixture{Index: must(Open(db)), t: t, next: 1}
}

func (f *fixture) restart() {
	limit := f.segmentPostings
	f.Index = must(Open(f.db))
	f.segmentPostings = limit
}

// write commits a block to the database, but does not announce it.
func (f *fixture) write(txs []chain.TxRecord) {
	block := chain.Block{Header: chain.Header{
		Height: f.next, Time: time.Unix(int64(f.next), 0).UTC(), TxCount: len(txs), Hash: blockHash(f.next),
	}}
	hashes := make([]chain.Hash, len(txs))
	for i := range txs {
		tx := &txs[i]
		tx.Hash, tx.Height, tx.Index = sha256.Sum256(tx.Tx), f.next, i
		block.Txs, block.Results, hashes[i] = append(block.Txs, tx.Tx), append(block.Results, tx.Result), tx.Hash
	}
	batch := f.db.NewBatch()
	check(errors.Join(f.Stage(batch, &block, hashes), batch.Commit(pebble.NoSync), batch.Close()))
	f.next++
}

func (f *fixture) add(txs []chain.TxRecord) []chain.TxRecord {
	f.write(txs)
	f.Committed()
	return txs
}

func (f *fixture) block(height uint64) (*chain.Block, error) {
	header, err := f.Header(height)
	if err != nil {
		return nil, err
	}
	block := &chain.Block{Header: header}
	for tx, err := range f.Txs(height) {
		if err != nil {
			return nil, err
		}
		block.Txs, block.Results = append(block.Txs, tx.Tx), append(block.Results, tx.Result)
	}
	var raw [][]byte
	for tx, err := range f.RawTxs(height) {
		if err != nil {
			return nil, err
		}
		raw = append(raw, tx)
	}
	if !slices.EqualFunc(raw, block.Txs, bytes.Equal) {
		panic(fmt.Sprintf("RawTxs and Txs differ at height %d", height))
	}
	return block, nil
}

func blockHash(height uint64) chain.Hash { return sha256.Sum256(fmt.Append(nil, height)) }

func (f *fixture) search(text string, page eventquery.Page) (found []chain.TxRecord, total int, err error) {
	txs, total, err := f.Search(context.Background(), must(eventquery.Parse(text)), page)
	if err != nil {
		return nil, 0, err
	}
	for tx, err := range txs {
		if err != nil {
			return nil, 0, err
		}
		found = append(found, *tx)
	}
	return found, total, nil
}

func randomBytes(r *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32())
	}
	return b
}

func pick[T any](r *rand.Rand, items ...T) T { return items[r.IntN(len(items))] }

// The types and keys can be cut in more than one way, and some spell a reserved tag.
var (
	types = []string{"transfer", "wasm", "wasm.a", "tx"}
	keys  = []string{"a", "b", "a.b", "height"}
)

func randomValue(r *rand.Rand) string {
	return pick(r, "", "x", "y", fmt.Sprint(r.IntN(5)), fmt.Sprint(r.IntN(300), "ustake"))
}

func randomTxs(r *rand.Rand, n int) []chain.TxRecord {
	txs := make([]chain.TxRecord, n)
	for i := range txs {
		result := chain.TxResult{GasWanted: r.Uint64(), GasUsed: r.Uint64N(1e6)}
		if r.IntN(4) == 0 {
			result.Code, result.Codespace, result.Log, result.Data = r.Uint32(), "wasm", string(randomBytes(r, 20)), randomBytes(r, 9)
		}
		for range r.IntN(7) {
			event := chain.Event{Type: pick(r, types...)}
			for range r.IntN(5) {
				event.Attributes = append(event.Attributes, chain.Attribute{Key: pick(r, keys...), Value: randomValue(r)})
			}
			result.Events = append(result.Events, event)
		}
		txs[i] = chain.TxRecord{Tx: randomBytes(r, pick(r, 16, 16, 300, 2000)), Result: result}
	}
	return txs
}

func randomQuery(r *rand.Rand, kept []chain.TxRecord, top uint64) string {
	conditions := make([]string, 1+r.IntN(3))
	for i := range conditions {
		tag, order := pick(r, types...)+"."+pick(r, keys...), pick(r, "=", "<", "<=", ">", ">=", ">=")
		term := fmt.Sprintf("%s='%s'", tag, randomValue(r))
		height := fmt.Sprint("tx.height", order, r.Uint64N(top+2))
		conditions[i] = pick(r, term, term, term, term, height, height, fmt.Sprint(tag, order, r.IntN(300)), tag+" EXISTS", tag+" CONTAINS '1u'")
		if len(kept) > 0 && r.IntN(20) == 0 {
			conditions[i] = fmt.Sprintf("tx.hash='%s'", pick(r, kept...).Hash)
		}
	}
	return strings.Join(conditions, " AND ")
}

// compareSearch returns the number of matches.
func (f *fixture) compareSearch(r *rand.Rand, kept []chain.TxRecord) int {
	text := randomQuery(r, kept, f.next)
	query := must(eventquery.Parse(text))
	want := slices.DeleteFunc(slices.Clone(kept), func(tx chain.TxRecord) bool { return !query.MatchesTx(&tx) })
	page := eventquery.Page{Skip: pick(r, 0, r.IntN(len(want)+2)), Limit: 1 + r.IntN(20), Descending: r.IntN(2) == 0}
	got, total, err := f.search(text, page)
	if err != nil && len(want) == 0 && query.Plan().MaxHeight < f.Earliest() {
		wantError(f.t, err, fmt.Sprint("lowest height is ", f.Earliest()))
		return 0
	}
	if page.Descending {
		slices.Reverse(want)
	}
	wantPage := append([]chain.TxRecord(nil), want[min(page.Skip, len(want)):min(page.Skip+page.Limit, len(want))]...)
	if err != nil || total != len(want) || !reflect.DeepEqual(got, wantPage) {
		f.t.Fatalf("%s, %+v: %d of %d (%v), but a scan gives %d of %d", text, page, len(got), total, err, len(wantPage), len(want))
	}
	return total
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want %q", err, text)
	}
}

func TestRandomSearchesAgreeWithAPlainScan(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			f := newFixture(t, &pebble.Options{})
			f.segmentPostings, f.next = []int{1, 60, 700, 4000}[seed], 1+seed%2*20
			var kept []chain.TxRecord
			withMatches := 0
			for range 40 {
				kept = append(kept, f.add(randomTxs(r, pick(r, 0, 1, 5, 80)))...)
				switch r.IntN(8) {
				case 0:
					f.restart()
				case 1:
					check(f.Prune(f.Earliest() + r.Uint64N(6)))
					kept = slices.DeleteFunc(kept, func(tx chain.TxRecord) bool { return tx.Height < f.Earliest() })
				}
				for range 10 {
					withMatches += min(1, f.compareSearch(r, kept))
				}
			}
			if withMatches < 100 {
				t.Fatalf("only %d searches had a match", withMatches)
			}
		})
	}
}

func TestBlocksComeBackAsTheyWentIn(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	f := newFixture(t, &pebble.Options{})
	_, err := f.Header(0)
	wantError(t, err, "no block yet")
	huge := chain.TxRecord{Tx: randomBytes(r, 3*cachedPageBytes)}
	blocks := [][]chain.TxRecord{f.add(randomTxs(r, 200)), f.add(nil), f.add(slices.Insert(randomTxs(r, 9), 4, huge))}
	f.restart()
	if f.Latest().Height != 3 || f.Earliest() != 1 {
		t.Fatalf("heights %d to %d", f.Earliest(), f.Latest().Height)
	}
	for i, txs := range blocks {
		height, bytes := uint64(i+1), 0
		block := must(f.block(height))
		if len(block.Txs) != len(txs) || must(f.HeightOf(block.Hash)) != height {
			t.Fatalf("block %d has %d transactions and the hash %s", height, len(block.Txs), block.Hash)
		}
		for j, tx := range txs {
			bytes += len(tx.Tx)
			if !reflect.DeepEqual(*must(f.Tx(tx.Hash)), tx) || !reflect.DeepEqual(block.Results[j], tx.Result) || !slices.Equal(block.Txs[j], tx.Tx) {
				t.Fatalf("transaction %d of block %d has changed", j, height)
			}
		}
		if got := must(f.Summary(height)).TxBytes; got != bytes {
			t.Errorf("block %d has %d bytes, want %d", height, got, bytes)
		}
	}
	_, err = f.block(4)
	wantError(t, err, "height 4 must be less than or equal to the current blockchain height 3")
	wantError(t, f.Stage(nil, &chain.Block{Header: chain.Header{Height: 5}}, nil), "cannot take height 5")
}

func TestNothingShowsBeforeCommitted(t *testing.T) {
	f := newFixture(t, &pebble.Options{})
	f.segmentPostings = 2
	f.add(sends(rand.New(rand.NewPCG(1, 3)), 3))
	txs := sends(rand.New(rand.NewPCG(1, 4)), 3)
	f.write(txs)
	visible := func() []bool {
		_, byEvent, _ := f.search("message.module='bank'", eventquery.Page{Limit: 1})
		_, byHash, _ := f.search(fmt.Sprintf("tx.hash='%s'", txs[0].Hash), eventquery.Page{Limit: 1})
		_, err := f.Header(2)
		ended, cancel := context.WithCancel(context.Background())
		cancel()
		return []bool{
			byEvent > 3, byHash > 0, err == nil, must(f.Has(txs[0].Hash)), must(f.Tx(txs[0].Hash)) != nil,
			must(f.HeightOf(blockHash(2))) != 0, f.Await(ended, 2) == nil,
		}
	}
	if got := visible(); slices.Contains(got, true) {
		t.Errorf("before: %v", got)
	}
	f.Committed()
	if got := visible(); slices.Contains(got, false) {
		t.Errorf("after: %v", got)
	}
}

func TestReadersBesideWritingAndPruning(t *testing.T) {
	const blocks, perBlock = 120, 10
	f := newFixture(t, &pebble.Options{})
	f.segmentPostings = 400
	var others sync.WaitGroup
	others.Go(func() {
		for height := uint64(10); height <= blocks; height += 3 {
			check(errors.Join(f.Await(t.Context(), height), f.Prune(height-5)))
		}
	})
	others.Go(func() {
		for f.Latest().Height < blocks {
			before, earliest := f.Latest().Height, f.Earliest()
			_, total, err := f.Search(t.Context(), must(eventquery.Parse("message.module='bank'")), eventquery.Page{Limit: 1})
			least, most := int(before)-int(f.Earliest()), int(f.Latest().Height-earliest+1)
			if err != nil || total%perBlock != 0 || total < least*perBlock || total > most*perBlock {
				t.Errorf("%d matches in %d to %d blocks: %v", total, least, most, err)
			}
			if _, err := f.block(earliest); earliest > 0 && err != nil && !strings.Contains(err.Error(), "lowest height is") {
				t.Error(err)
			}
		}
	})
	r := rand.New(rand.NewPCG(1, 5))
	for range blocks {
		f.add(sends(r, perBlock))
	}
	others.Wait()
}

func TestSearchThatRunsOutOfTimeFails(t *testing.T) {
	f := newFixture(t, &pebble.Options{})
	f.add(sends(rand.New(rand.NewPCG(1, 6)), 10))
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	for _, text := range []string{"message.module='bank'", "message.module EXISTS"} {
		if _, total, err := f.Search(ctx, must(eventquery.Parse(text)), eventquery.Page{Limit: 1}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %d matches, %v", text, total, err)
		}
	}
}

func TestDamagedPageIsAnError(t *testing.T) {
	var w pageWriter
	for _, tx := range randomTxs(rand.New(rand.NewPCG(1, 7)), 2) {
		w.add(tx.Tx[:16], &tx.Result)
	}
	value := w.finish(1, 0)
	for i := range value {
		if _, err := readPage(0, value[:i]); err == nil {
			t.Fatalf("%d of %d bytes were read as a page", i, len(value))
		}
	}
}

func TestSortKeepsApartTermsThatDifferOnlyInTheirLowBits(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 8))
	postings := make([]posting, 500)
	for i := range postings {
		postings[i] = posting{r.Uint64N(4)<<62 | r.Uint64N(4)<<40 | r.Uint64N(4), uint64(i)}
	}
	var sorter termSorter
	sorter.sort(make([]posting, 600))
	got := sorter.sort(postings)
	if slices.SortStableFunc(postings, func(a, b posting) int { return cmp.Compare(a.term, b.term) }); !slices.Equal(got, postings) {
		t.Error("the order is not that of a stable sort")
	}
}
