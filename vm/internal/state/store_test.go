package state

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
)

func numbered(i int) []byte { return binary.BigEndian.AppendUint32([]byte("n"), uint32(i)) }

// setRange sets the numbered keys from first up to end, or deletes them if value is nil.
func setRange(first, end int, value []byte) (changes []Change) {
	for i := first; i < end; i++ {
		changes = append(changes, Change{Key: numbered(i), Value: value, Delete: value == nil})
	}
	return changes
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want an error with %q", err, text)
	}
}

func TestStageRefusesMisuse(t *testing.T) {
	r := newRig(t, 1, tightLimits)
	stage := func(height uint64, changes ...Change) error {
		_, err := r.Stage(r.db.NewBatch(), height, changes)
		return err
	}
	a, b := Change{Key: []byte("a")}, Change{Key: []byte("b")}
	wantError(t, stage(1), "the next is 0")
	wantError(t, stage(0, b, a), "out of order")
	wantError(t, stage(0, a, a), "repeated")
	wantError(t, stage(0, Change{Key: make([]byte, MaxKeyBytes+1)}), "too large")
	wantError(t, stage(0, Change{Value: make([]byte, MaxValueBytes+1)}), "too large")
	r.commit([]Change{a, b}, pebble.NoSync)
	_, err := r.View(1)
	wantError(t, err, "height 1 has not been reached; the latest is 0")

	check(stage(1))
	wantError(t, stage(1), "never committed")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = r.Snapshot(cancelled, 0)
	wantError(t, err, "canceled")
	r.Close()
	_, err = r.Snapshot(t.Context(), 0)
	wantError(t, err, "closed")
	wantError(t, r.Latest().Err(), "closed")
}

func TestOpenRefusesANewerFormatAndDamage(t *testing.T) {
	firstBucket := tableKey(tableBuckets, make([]byte, 32))
	for text, damage := range map[string]func(*pebble.DB) error{
		"has format 2":           func(db *pebble.DB) error { return db.Set([]byte(keyHead), []byte{2}, nil) },
		"its head is malformed":  func(db *pebble.DB) error { return db.Set([]byte(keyHead), []byte{1, 0}, nil) },
		"there is no bucket":     func(db *pebble.DB) error { return db.Delete(firstBucket, nil) },
		"does not have the root": func(db *pebble.DB) error { return db.Set(numberedRecord(1), []byte{1, 0, 'x'}, nil) },
	} {
		r := newRig(t, 1, defaultLimits)
		r.commit(setRange(0, 100, []byte("a")), pebble.NoSync)
		r.commit(setRange(0, 2, []byte("b")), pebble.NoSync)
		check(damage(r.db))
		_, err := Open(r.db)
		wantError(t, err, text)
	}
}

func numberedRecord(i int) []byte { return tableKey(tableLive, numbered(i)) }

func TestAFailingDiskIsAnErrorNotAnAbsentKey(t *testing.T) {
	faults := &errorfs.Toggle{Injector: errorfs.ErrInjected.If(errorfs.Reads)}
	db := must(pebble.Open("", &pebble.Options{
		FS: errorfs.Wrap(vfs.NewMem(), faults), Logger: quietLogger{pebble.DefaultLogger}, CacheSize: 1, DisableAutomaticCompactions: true,
	}))
	defer db.Close()
	s := must(Open(db))
	defer s.Close()
	commitTo(s, 0, setRange(0, 1000, []byte("a")), pebble.NoSync)
	check(db.Flush())
	readWith := func(use func(*View)) error {
		view := s.Latest()
		defer view.Close()
		use(view)
		return view.Err()
	}

	faults.On()
	wantError(t, readWith(func(v *View) { v.Get(numbered(1)) }), "injected")
	wantError(t, readWith(func(v *View) { list(v, nil, nil, false) }), "injected")
	wantError(t, readWith(func(v *View) { list(v, nil, nil, true) }), "injected")
	_, err := s.Prove(t.Context(), 0, numbered(1))
	wantError(t, err, "injected")
	_, err = s.Stage(db.NewBatch(), 1, setRange(0, 1, []byte("b")))
	wantError(t, err, "injected")
	faults.Off()
	check(readWith(func(v *View) {
		if value, _ := v.Get(numbered(1)); string(value) != "a" {
			t.Errorf("the fault stayed in the cache: got %q", value)
		}
	}))
}

// Every key holds the height that wrote it, and one key comes and goes, so a torn read shows.
func TestReadsAndProofsBesideCommitsAndPruning(t *testing.T) {
	const keys, heights = 50, 60
	r := newRig(t, 1, tightLimits)
	var roots [heights]atomic.Pointer[chain.Hash]
	commit := func(height int) {
		changes := setRange(0, keys, numbered(height))
		changes[height%keys].Delete = true
		batch := r.db.NewBatch()
		defer batch.Close()
		root := must(r.Stage(batch, uint64(height), changes))
		roots[height].Store(&root)
		check(batch.Commit(pebble.NoSync))
		r.Committed()
	}
	readAt := func(height uint64) error {
		view, err := r.View(height)
		if err != nil {
			return err
		}
		defer view.Close()
		pairs := list(view, nil, nil, height%2 == 0)
		for i := range keys {
			value, found := view.Get(numbered(i))
			if found == (i == int(height)%keys) || len(pairs) != 2*(keys-1) ||
				found && (!bytes.Equal(value, numbered(int(height))) || pairs[1] != string(value)) {
				return fmt.Errorf("key %d at height %d: %X, %v", i, height, value, found)
			}
		}
		proved, err := r.Prove(t.Context(), height, numbered(7))
		if err != nil {
			return err
		}
		return proved.Proof.Verify(*roots[height].Load(), numbered(7), proved.Value, proved.Found)
	}

	commit(0)
	announced := make(chan uint64)
	var readers sync.WaitGroup
	for age := range uint64(3) {
		readers.Go(func() {
			for height := range announced {
				var pruned *HeightError
				if err := errors.Join(readAt(height-min(age, height)), r.Prune(height-min(5, height))); err != nil && !errors.As(err, &pruned) {
					t.Error(err)
				}
			}
		})
	}
	for height := 1; height < heights; height++ {
		announced <- uint64(height - 1)
		commit(height)
	}
	close(announced)
	readers.Wait()
}

func TestAnOldValueOfABusyKeyIsAFewStepsAway(t *testing.T) {
	const heights = 5000
	r := newRig(t, 1, defaultLimits)
	for height := range heights {
		commitTo(r.Store, uint64(height), setRange(0, 1, numbered(height)), pebble.NoSync)
	}
	for height := 0; height < heights; height += 97 {
		view := must(r.View(uint64(height)))
		value, _ := view.Get(numbered(0))
		steps := (maxDetour - view.detour.Load()) / undoDetour
		if view.Close(); !bytes.Equal(value, numbered(height)) || steps > 3*16 {
			t.Fatalf("height %d: got %X in %d steps", height, value, steps)
		}
	}
}

func TestWorkForOldHeightsIsBounded(t *testing.T) {
	l := defaultLimits
	l.detour, l.rewindKeys = 50*undoDetour, 50
	r := newRig(t, 1, l)
	r.commit(nil, pebble.NoSync)
	r.commit(setRange(0, 100, []byte("a")), pebble.NoSync)
	view := must(r.View(0))
	defer view.Close()
	list(view, nil, nil, false)
	_, err := r.Prove(t.Context(), 0, numbered(0))
	if !errors.Is(view.Err(), ErrTooOld) || !errors.Is(err, ErrTooOld) {
		t.Fatalf("got %v and %v", view.Err(), err)
	}
}

// stepsToList counts the entries, dead ones too, that pebble passes for a whole iteration.
func stepsToList(s *Store, start, end []byte, reverse bool) (keys, steps int) {
	view := s.Latest()
	defer view.Close()
	it := view.Iterate(start, end, reverse)
	cursor := it.live
	for it.Next() {
		keys++
	}
	check(view.Err())
	return keys, cursor.steps
}

func TestIteratingPassesDeadEntriesOnlyOnce(t *testing.T) {
	for _, reverse := range []bool{false, true} {
		// Nothing fills this memtable, so no flush in the background takes the dead entries away.
		db := must(pebble.Open("", &pebble.Options{FS: vfs.NewMem(), Logger: quietLogger{pebble.DefaultLogger}, MemTableSize: 256 << 20}))
		r := &rig{t: t, Store: must(open(db, defaultLimits))}
		t.Cleanup(r.shut)
		height := uint64(0)
		commit := func(changes ...[]Change) {
			commitTo(r.Store, height, slices.Concat(changes...), pebble.NoSync)
			height++
		}
		commit(setRange(0, 3000, []byte("a")))
		commit(setRange(0, 1000, nil), setRange(1001, 2000, nil), setRange(2001, 3000, nil))
		for i := range 300 {
			commit(setRange(1000, 1001, numbered(i)))
		}
		if _, steps := stepsToList(r.Store, nil, nil, reverse); steps < 3000 {
			t.Fatalf("only %d dead entries were there to pass", steps)
		}
		expect := func(start, end []byte, want int) {
			t.Helper()
			for _, reverse := range []bool{false, true} {
				if keys, steps := stepsToList(r.Store, start, end, reverse); keys != want || steps > gapSteps {
					t.Fatalf("from %X to %X: %d keys in %d steps", start, end, keys, steps)
				}
			}
		}
		expect(nil, nil, 2)
		expect(numbered(500), numbered(1500), 1)
		expect(numbered(1000), successor(numbered(1000)), 1)
		commit(setRange(400, 401, []byte("b")), setRange(600, 601, []byte("b")), setRange(2500, 2501, []byte("b")))
		expect(nil, nil, 5)
		if flushes := db.Metrics().Flush.Count; flushes > 0 {
			t.Fatalf("%d flushes", flushes)
		}
	}
}

func TestGapsStayBounded(t *testing.T) {
	var set gapSet
	set.learn(numbered(0), numbered(1), 1<<20)
	for i := 1; i < maxGaps+10; i++ {
		set.learn(numbered(2*i), numbered(2*i+1), gapSteps+i)
	}
	if gaps := set.load(); len(gaps) > maxGaps || !bytes.Equal(gaps[0].start, numbered(0)) {
		t.Fatalf("%d gaps, the first at %X", len(gaps), gaps[0].start)
	}
}

func TestPruningLevelsOffWhatIsStored(t *testing.T) {
	r := newRig(t, 1, tightLimits)
	storedBytes := func() (total int) {
		all := must(r.db.NewIter(nil))
		defer all.Close()
		for all.First(); all.Valid(); all.Next() {
			total += len(all.Key()) + len(all.Value())
		}
		return total
	}
	var sizes []int
	for height := range 400 {
		// A queue: keys are created, changed and deleted, and never come back.
		at := 20 * height
		commitTo(r.Store, uint64(height), slices.Concat(setRange(at, at+20, nil), setRange(at+100, at+140, numbered(height))), pebble.NoSync)
		if height%10 == 9 {
			check(r.Prune(uint64(height - 5)))
			sizes = append(sizes, storedBytes())
		}
	}
	if early, late := slices.Max(sizes[:10]), slices.Max(sizes[30:]); late > early*11/10 {
		t.Fatalf("the stored bytes grew from %d to %d", early, late)
	}
}

func TestAKeyProofWithAnythingChangedFails(t *testing.T) {
	r := newRig(t, 1, defaultLimits)
	r.commit(append(setRange(0, 200, []byte("a")), setRange(200, 201, []byte{})...), pebble.NoSync)
	random := rand.New(rand.NewPCG(1, 1))
	for _, i := range []int{0, 200, 201} { // a value, an empty one and none
		key, root := numbered(i), r.Root()
		p := must(r.Prove(t.Context(), 0, key))
		check(p.Proof.Verify(root, key, p.Value, p.Found))
		refuse := func(what string, err error) {
			t.Helper()
			if !errors.Is(err, merkle.ErrProof) {
				t.Fatalf("key %d, %s: got %v", i, what, err)
			}
		}
		refuse("presence", p.Proof.Verify(root, key, p.Value, !p.Found))
		refuse("value", p.Proof.Verify(root, key, append(p.Value, 0), p.Found))
		refuse("root", p.Proof.Verify(chain.Hash{}, key, p.Value, p.Found))
		for other := 1; other < 200; other++ {
			refuse("another key's absence", p.Proof.Verify(root, numbered(other), nil, false))
		}
		parts := [][]byte{p.Proof.Bucket}
		for j := range p.Proof.Siblings {
			parts = append(parts, p.Proof.Siblings[j][:])
		}
		for _, part := range parts {
			for at := range part {
				bit := byte(1) << random.IntN(8)
				part[at] ^= bit
				refuse("a bit", p.Proof.Verify(root, key, p.Value, p.Found))
				part[at] ^= bit
			}
		}
	}
}
