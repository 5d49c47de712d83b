package kv

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/vm/internal/state"
)

const keyCount = 24

// key gives keys of which some are the start of others.
func key(i int) []byte { return []byte{'k', byte(i / 3), 0, 0}[:2+i%3] }

// committed returns a state that holds every second key, and the same as a map.
func committed(t *testing.T) (*state.View, map[string]string) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	db, err := pebble.Open("", &pebble.Options{FS: vfs.NewMem()})
	check(err)
	store, err := state.Open(db)
	check(err)
	model := map[string]string{}
	var changes []state.Change
	for i := 0; i < keyCount; i += 2 {
		changes, model[string(key(i))] = append(changes, state.Change{Key: key(i), Value: []byte("base")}), "base"
	}
	batch := db.NewBatch()
	_, err = store.Stage(batch, 0, changes)
	check(err)
	check(batch.Commit(pebble.NoSync))
	store.Committed()
	view := store.Latest()
	t.Cleanup(func() {
		check(view.Err())
		view.Close()
		store.Close()
		check(db.Close())
	})
	return view, model
}

func TestLayerAgreesWithAMap(t *testing.T) {
	view, base := committed(t)
	var l Layer
	for seed := range uint64(200) {
		random, model := rand.New(rand.NewPCG(seed, 1)), maps.Clone(base)
		l.Reset(view)
		mark, marked := l.Mark(), maps.Clone(model)
		var cursor *Cursor
		var want []string // what is left for the cursor, which must not see later changes
		for step := range 150 {
			k := key(random.IntN(keyCount))
			switch random.IntN(10) {
			case 0, 1:
				model[string(k)] = fmt.Sprint(step)[1:] // sometimes empty
				l.Set(k, []byte(model[string(k)]))
			case 2:
				l.Delete(k)
				delete(model, string(k))
			case 3:
				if random.IntN(2) == 0 {
					l.Rollback(mark)
					model = maps.Clone(marked)
				} else {
					l.Settle()
					mark, marked = l.Mark(), maps.Clone(model)
				}
			case 4:
				value, exists := l.Get(k)
				if wantValue, wantExists := model[string(k)]; string(value) != wantValue || exists != wantExists {
					t.Fatalf("seed %d: %x holds %q, %v", seed, k, value, exists)
				}
			case 5:
				if cursor != nil {
					cursor.Pause()
				}
				if len(want) == 0 {
					end, reverse := key(random.IntN(keyCount+1)), random.IntN(2) == 0
					cursor, want = l.Scan(k, end, reverse), listing(model, string(k), string(end), reverse)
				}
			default:
				if cursor == nil {
					continue
				}
				switch e, ok := cursor.Next(); {
				case e.Deleted:
				case ok != (len(want) > 0) || ok && e.Key+"="+string(e.Value) != want[0]:
					t.Fatalf("seed %d: got %q, %v, want %q", seed, e.Key, ok, want)
				case ok:
					want = want[1:]
				}
			}
		}
		if cursor != nil {
			cursor.Pause()
		}
		after := maps.Clone(base)
		for _, c := range l.Changes() {
			if after[string(c.Key)] = string(c.Value); c.Delete {
				delete(after, string(c.Key))
			}
		}
		if !maps.Equal(after, model) {
			t.Fatalf("seed %d: the changes give %q, want %q", seed, after, model)
		}
	}
}

func listing(model map[string]string, start, end string, reverse bool) (list []string) {
	for _, k := range slices.Sorted(maps.Keys(model)) {
		if start <= k && k < end {
			list = append(list, k+"="+model[k])
		}
	}
	if reverse {
		slices.Reverse(list)
	}
	return list
}

// act does a few random things to a layer, and returns all that it saw, deleted entries included.
func act(l *Layer, seed uint64) (seen string) {
	random, mark := rand.New(rand.NewPCG(seed, 2)), l.Mark()
	for range 4 {
		switch k := key(random.IntN(keyCount)); random.IntN(9) {
		case 0, 1:
			l.Set(k, []byte{byte(random.IntN(2))})
		case 2, 3:
			l.Delete(k)
		case 4:
			l.Rollback(mark)
		case 5, 6:
			seen += fmt.Sprintln(l.Get(k))
		default:
			cursor := l.Scan(k, key(random.IntN(keyCount+1)), random.IntN(2) == 0)
			for range random.IntN(4) {
				seen += fmt.Sprintln(cursor.Next())
			}
			cursor.Pause()
		}
	}
	l.Settle()
	return seen
}

func TestAnAdoptedForkEqualsARunInOrder(t *testing.T) {
	view, _ := committed(t)
	var inOrder, adopting Layer
	forks, seen := make([]Layer, 4), make([]string, 4)
	adopted, refused := 0, 0
	for round := range uint64(3000) {
		if round%4 == 0 {
			inOrder.Reset(view)
			adopting.Reset(view)
		}
		since := adopting.Clock()
		for i := range forks {
			forks[i].ResetToFork(&adopting)
			seen[i] = act(&forks[i], round*4+uint64(i))
		}
		for i := range forks {
			if adopting.Adopt(&forks[i], since) {
				adopted++
			} else {
				refused++
				seen[i] = act(&adopting, round*4+uint64(i))
			}
			if want := act(&inOrder, round*4+uint64(i)); seen[i] != want {
				t.Fatalf("round %d, fork %d saw\n%swant\n%s", round, i, seen[i], want)
			}
		}
		if got, want := fmt.Sprint(adopting.Changes()), fmt.Sprint(inOrder.Changes()); got != want {
			t.Fatalf("round %d: got %s, want %s", round, got, want)
		}
	}
	if adopted < 5*refused || refused < 100 {
		t.Errorf("%d forks were adopted and %d refused", adopted, refused)
	}
}

func TestPrefixEnd(t *testing.T) {
	for prefix, want := range map[string]string{"a": "b", "a\x01\xff\xff": "a\x02", "a\xff": "b"} {
		if got := string(PrefixEnd([]byte(prefix))); got != want {
			t.Errorf("%q: got %q, want %q", prefix, got, want)
		}
	}
}
