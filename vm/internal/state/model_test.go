package state

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/format/chain"
)

// A model is the state at one height.
type model map[string]string

// root follows the definition of the sparse tree, and shares no code with the store.
func (m model) root() chain.Hash {
	var entries [][]byte
	for key, value := range m {
		path, hash := sha256.Sum256([]byte(key)), sha256.Sum256([]byte(value))
		entries = append(entries, append(path[:], hash[:]...))
	}
	slices.SortFunc(entries, bytes.Compare)
	return subtreeRoot(entries, 0)
}

func subtreeRoot(entries [][]byte, depth int) chain.Hash {
	if len(entries) <= 32 {
		return sha256.Sum256(append([]byte{0, byte(depth)}, slices.Concat(entries...)...))
	}
	var sides [2][][]byte
	for _, entry := range entries {
		side := entry[depth/8] >> (7 - depth%8) & 1
		sides[side] = append(sides[side], entry)
	}
	left, right := subtreeRoot(sides[0], depth+1), subtreeRoot(sides[1], depth+1)
	return sha256.Sum256(slices.Concat([]byte{1}, left[:], right[:]))
}

func (m model) after(changes []Change) model {
	next := model{}
	maps.Copy(next, m)
	for _, c := range changes {
		if c.Delete {
			delete(next, string(c.Key))
		} else {
			next[string(c.Key)] = string(c.Value)
		}
	}
	return next
}

func (m model) list(start, end []byte, reverse bool) (pairs []string) {
	for _, key := range slices.Sorted(maps.Keys(m)) {
		if key >= string(start) && (end == nil || key < string(end)) {
			pairs = append(pairs, key, m[key])
		}
	}
	if reverse {
		for i, j := 0, len(pairs)-2; i < j; i, j = i+2, j-2 {
			pairs[i], pairs[i+1], pairs[j], pairs[j+1] = pairs[j], pairs[j+1], pairs[i], pairs[i+1]
		}
	}
	return pairs
}

func list(view *View, start, end []byte, reverse bool) (pairs []string) {
	it := view.Iterate(start, end, reverse)
	defer it.Close()
	for it.Next() {
		pairs = append(pairs, string(it.Key()), string(it.Value()))
	}
	return pairs
}

// tightLimits make a few hundred keys enough to evict, sweep and cut chunks all the time.
var tightLimits = limits{
	cacheBytes: 16 << 10, cacheSegments: 2, bucketBytes: 6 << 10, shortestLap: 300, longestLap: 600,
	detour: maxDetour, rewindKeys: 1 << 20, chunkBytes: 2 << 10,
}

type quietLogger struct{ pebble.Logger }

func (quietLogger) Infof(string, ...any) {}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func openDB(fs vfs.FS) *pebble.DB {
	options := &pebble.Options{FS: fs, Logger: quietLogger{pebble.DefaultLogger}, MemTableSize: 1 << 20, FormatMajorVersion: pebble.FormatValueSeparation}
	// As in a node, large values lie in files of their own.
	options.Experimental.ValueSeparationPolicy = func() pebble.ValueSeparationPolicy {
		return pebble.ValueSeparationPolicy{Enabled: true, MinimumSize: 4096, MaxBlobReferenceDepth: 10}
	}
	return must(pebble.Open("", options))
}

// A rig is a store beside the models of all its heights.
type rig struct {
	*Store
	t      testing.TB
	fs     *vfs.MemFS
	random *rand.Rand
	models []model
}

func newRig(t testing.TB, seed uint64, l limits) *rig {
	r := &rig{t: t, fs: vfs.NewCrashableMem(), random: rand.New(rand.NewPCG(seed, 0))}
	r.Store = must(open(openDB(r.fs), l))
	t.Cleanup(r.shut)
	return r
}

// shut also fails on any iterator or snapshot that was left open.
func (r *rig) shut() {
	r.Close()
	if err := r.db.Close(); err != nil {
		r.t.Error(err)
	}
}

// crash keeps a random part of what was not synced, and forgets the heights that were lost.
func (r *rig) crash() {
	survivor := r.fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: r.random.IntN(3) * 50, RNG: r.random})
	r.shut()
	r.fs, r.Store = survivor, must(open(openDB(survivor), r.limits))
	if height, exists := r.Height(); exists {
		r.models = r.models[:height+1]
	} else {
		r.models = nil
	}
}

func (r *rig) model() model {
	if len(r.models) == 0 {
		return nil
	}
	return r.models[len(r.models)-1]
}

func commitTo(s *Store, height uint64, changes []Change, options *pebble.WriteOptions) chain.Hash {
	batch := s.db.NewBatch()
	defer batch.Close()
	root := must(s.Stage(batch, height, changes))
	check(batch.Commit(options))
	s.Committed()
	return root
}

func (r *rig) commit(changes []Change, options *pebble.WriteOptions) {
	r.t.Helper()
	r.models = append(r.models, r.model().after(changes))
	if root := commitTo(r.Store, uint64(len(r.models)-1), changes, options); root != r.model().root() {
		r.t.Fatalf("wrong root at height %d", len(r.models)-1)
	}
}

// key draws from 341 keys that are prefixes of each other and full of the bytes that need care.
func (r *rig) key() []byte {
	key := []byte{}
	for range min(4, r.random.IntN(12)) {
		key = append(key, []byte{0, 1, 'a', 0xff}[r.random.IntN(4)])
	}
	return key
}

func (r *rig) bound() []byte {
	if r.random.IntN(3) == 0 {
		return nil
	}
	return r.key()
}

func (r *rig) changes(count, deletePercent int) (changes []Change) {
	for range count {
		c := Change{Key: r.key(), Delete: r.random.IntN(100) < deletePercent}
		if size := []int{0, 1, 1, 4, 40}[r.random.IntN(5)]; !c.Delete {
			if r.random.IntN(300) == 0 {
				size = 9000
			}
			c.Value = []byte(strings.Repeat(fmt.Sprint(r.random.IntN(10)), size))
		}
		changes = append(changes, c)
	}
	slices.SortStableFunc(changes, func(a, b Change) int { return bytes.Compare(a.Key, b.Key) })
	return slices.CompactFunc(changes, func(a, b Change) bool { return bytes.Equal(a.Key, b.Key) })
}

func (r *rig) retainedHeight() uint64 {
	return r.Earliest() + r.random.Uint64N(uint64(len(r.models))-r.Earliest())
}

func (r *rig) checkView(view *View, want model) {
	r.t.Helper()
	for range 12 {
		key := r.key()
		value, found := view.Get(key)
		if wanted, exists := want[string(key)]; found != exists || string(value) != wanted || found == (value == nil) {
			r.t.Fatalf("height %d, key %X: got %q, %v; want %q, %v (%v)", view.Height(), key, value, found, wanted, exists, view.Err())
		}
		clear(value)
	}
	start, end, reverse := r.bound(), r.bound(), r.random.IntN(2) == 0
	if got, want := list(view, start, end, reverse), want.list(start, end, reverse); !slices.Equal(got, want) {
		r.t.Fatalf("height %d, from %X to %X, reverse %v (%v):\n got %.20q\nwant %.20q", view.Height(), start, end, reverse, view.Err(), got, want)
	}
	check(view.Err())
}

func (r *rig) checkProofs(height uint64) {
	r.t.Helper()
	root := r.models[height].root()
	for range 4 {
		key := r.key()
		proved := must(r.Prove(r.t.Context(), height, key))
		wanted, exists := r.models[height][string(key)]
		if err := proved.Proof.Verify(root, key, proved.Value, proved.Found); err != nil || string(proved.Value) != wanted || proved.Found != exists {
			r.t.Fatalf("height %d, key %X: proved %q, %v: %v", height, key, proved.Value, proved.Found, err)
		}
	}
}

func cachedBytes(n *node) int {
	if n.left == nil {
		return cap(n.bucket)
	}
	return cachedBytes(n.left) + cachedBytes(n.right)
}

func TestAgainstTheModel(t *testing.T) {
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			l := tightLimits
			if seed%2 == 1 {
				l.cacheBytes, l.bucketBytes = 1<<20, 1<<20
			}
			newRig(t, seed, l).run(100)
		})
	}
}

func (r *rig) run(steps int) {
	var held []*View // these outlive commits and pruning
	release := func() {
		for _, view := range held {
			r.checkView(view, r.models[view.Height()])
			view.Close()
		}
		held = nil
	}
	defer release()
	synced := 0
	for step := range steps {
		options := pebble.NoSync
		if r.random.IntN(4) == 0 {
			options, synced = pebble.Sync, len(r.models)+1
		}
		// The state swells and drains, so that buckets split and join.
		r.commit(r.changes([]int{0, 2, 20, 150}[r.random.IntN(4)], []int{5, 40, 97}[step/20%3]), options)
		if got := cachedBytes(r.tree.root); got != r.tree.cachedBytes || got > r.limits.bucketBytes {
			r.t.Fatalf("%d bytes of buckets are cached, and %d are counted", got, r.tree.cachedBytes)
		}
		latest := r.Latest()
		r.checkView(latest, r.model())
		latest.Close()
		switch r.random.IntN(16) {
		case 0, 1, 2:
			held = append(held, must(r.View(r.retainedHeight())))
		case 3:
			held = append(held, r.Latest())
		case 4:
			release()
		case 5, 6, 7:
			r.checkProofs(r.retainedHeight())
		case 8:
			check(r.Prune(r.retainedHeight()))
			var heightError *HeightError
			if _, err := r.View(r.Earliest() - 1); !errors.As(err, &heightError) {
				r.t.Fatalf("a pruned height gave %v", err)
			}
		case 9:
			release()
			if r.crash(); len(r.models) < synced || r.Root() != r.model().root() {
				r.t.Fatalf("%d heights survived of %d synced, with root %v", len(r.models), synced, r.Root())
			}
		case 10:
			r.checkSnapshot(r.retainedHeight())
		case 11:
			if r.random.IntN(3) == 0 {
				check(r.db.Flush())
			}
		}
	}
}
