package state

import (
	"errors"
	"flag"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/format/chain"
)

var seeds = flag.Int("seeds", 2, "random runs against the model")

func export(t testing.TB, snapshot *Snapshot) (chunks [][]byte) {
	for from, done := (chain.Hash{}), false; !done; {
		chunk, next, last, err := snapshot.Chunk(from)
		if err != nil {
			t.Fatal(err)
		}
		chunks, from, done = append(chunks, chunk), next, last
	}
	return chunks
}

func startImport(db *pebble.DB, height uint64, root chain.Hash) *Importer {
	im := must(Import(db, height, root))
	im.limits = tightLimits
	return im
}

func finishImport(im *Importer, chunks [][]byte) {
	for _, chunk := range chunks {
		check(im.Add(chunk))
	}
	batch := im.db.NewBatch()
	defer batch.Close()
	check(im.Finish(batch))
	check(batch.Commit(pebble.Sync))
}

// checkSnapshot exports a height while the chain goes on, and goes on from the import too.
func (r *rig) checkSnapshot(height uint64) {
	r.t.Helper()
	snapshot := must(r.Snapshot(r.t.Context(), height))
	defer snapshot.Close()
	for range 3 {
		r.commit(r.changes(100, 40), pebble.NoSync)
	}
	joined := &rig{t: r.t, fs: vfs.NewCrashableMem(), random: r.random, models: slices.Clone(r.models[:height+1])}
	db := openDB(joined.fs)
	finishImport(startImport(db, height, joined.model().root()), export(r.t, snapshot))
	joined.Store = must(open(db, r.limits))
	defer joined.shut()
	joined.commit(r.changes(50, 30), pebble.Sync)
	if joined.crash(); joined.Earliest() != height {
		r.t.Fatalf("the earliest height after an import at %d is %d", height, joined.Earliest())
	}
	for _, at := range []uint64{height, height + 1} {
		view := must(joined.View(at))
		joined.checkView(view, joined.models[at])
		view.Close()
	}
}

// exported returns a small state and its chunks.
func exported(t testing.TB) (*rig, [][]byte) {
	r := newRig(t, 1, tightLimits)
	r.commit(nil, pebble.Sync)
	changes := slices.DeleteFunc(r.changes(500, 0), func(c Change) bool { return len(c.Value) > 100 })
	r.commit(changes, pebble.Sync)
	snapshot := must(r.Snapshot(t.Context(), 1))
	defer snapshot.Close()
	chunks := export(t, snapshot)
	if len(chunks) < 4 {
		t.Fatalf("only %d chunks", len(chunks))
	}
	return r, chunks
}

func TestOnlyTheRightChunkIsTaken(t *testing.T) {
	r, chunks := exported(t)
	root := r.Root()
	same, other := must(r.Snapshot(t.Context(), 1)), must(r.Snapshot(t.Context(), 0))
	defer same.Close()
	defer other.Close()
	db := openDB(vfs.NewMem())
	defer db.Close()
	im := startImport(db, 1, root)
	refuse := func(what string, chunk []byte) {
		t.Helper()
		if err := im.Add(chunk); !errors.Is(err, ErrChunk) {
			t.Fatalf("%s: got %v", what, err)
		}
	}
	for i, chunk := range chunks {
		from, _ := im.Next()
		for j := range chunks {
			if j != i {
				refuse("a chunk from another place", chunks[j])
			}
		}
		for at := i; at < len(chunk); at += len(chunks) {
			changed := slices.Clone(chunk)
			changed[at] ^= 1 << r.random.IntN(8)
			refuse("a changed bit", changed)
		}
		refuse("nothing", nil)
		refuse("a cut", chunk[:len(chunk)-1])
		refuse("a longer one", append(slices.Clone(chunk), 0))
		refuse("another height", export(t, other)[0])

		// These lead to the right root.
		same.chunkBytes = 1
		short, second, _, _ := same.Chunk(from)
		same.chunkBytes = tightLimits.chunkBytes
		late, _, _, _ := same.Chunk(second)
		refuse("one key alone", short)
		refuse("the first key left out", late)
		refuse("all keys but one left out", slices.Concat(short[:1], lastPath[:], short[33:]))
		refuse("the root alone", slices.Concat([]byte{formatVersion}, lastPath[:], []byte{chunkHash}, root[:]))

		if err := im.Finish(db.NewBatch()); err == nil {
			t.Fatal("finished early")
		}
		check(im.Add(chunk))
	}
	refuse("a chunk after the last", chunks[0])
	finishImport(im, nil)
	store := must(Open(db))
	defer store.Close()
	var got []string
	check(store.Walk(1, nil, func(key, value []byte) bool { got = append(got, string(key), string(value)); return true }))
	if !slices.Equal(got, r.model().list(nil, nil, false)) {
		t.Fatal("the imported state differs")
	}
}

func TestACrashedImportLeavesNoState(t *testing.T) {
	source, chunks := exported(t)
	for count := range len(chunks) + 1 {
		r := newRig(t, uint64(count), tightLimits)
		r.commit(r.changes(50, 0), pebble.Sync)
		r.Close()
		im := startImport(r.db, 1, source.Root())
		for _, chunk := range chunks[:count] {
			check(im.Add(chunk))
		}
		check(r.db.LogData(nil, pebble.Sync))
		r.crash()
		view := r.Latest()
		if left := list(view, nil, nil, false); len(left) > 0 || r.models != nil {
			t.Fatalf("%d chunks left %d keys and %d heights", count, len(left)/2, len(r.models))
		}
		view.Close()
		r.commit(r.changes(50, 0), pebble.Sync)
		r.crash()
	}
}

func TestImportRefusesADatabaseInUse(t *testing.T) {
	r, _ := exported(t)
	if _, err := Import(r.db, 5, chain.Hash{}); err == nil || !strings.Contains(err.Error(), "at height 1") {
		t.Fatalf("got %v", err)
	}
}

func FuzzChunk(f *testing.F) {
	r, chunks := exported(f)
	root := r.Root()
	f.Add(chunks[0])
	f.Add(chunks[1])
	f.Add(slices.Concat([]byte{formatVersion}, lastPath[:], slices.Repeat([]byte{chunkBranch}, 300)))
	f.Fuzz(func(t *testing.T, chunk []byte) {
		if _, err := readChunk(chunk, root, chain.Hash{}, tightLimits.chunkBytes); (err == nil) != slices.Equal(chunk, chunks[0]) {
			t.Fatalf("wrong verdict: %v", err)
		}
	})
}
