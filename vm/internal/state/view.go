package state

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
)

// maxDetour bounds the work that a view of an old height spends on what has changed since, which
// no gas pays for. It counts keys passed over; a look into an undo log counts as undoDetour.
const (
	maxDetour  = 4 << 20
	undoDetour = 32
)

// ErrTooOld says that too much has changed since a height for the request to be served at it.
var ErrTooOld = errors.New("too much has changed since that height; ask at a later one")

var errClosed = errors.New("the state store is closed")

// HeightError says that a height was pruned or has not been reached.
type HeightError struct{ Height, Earliest, Latest uint64 }

func (e *HeightError) Error() string {
	if e.Height > e.Latest {
		return fmt.Sprintf("height %d has not been reached; the latest is %d", e.Height, e.Latest)
	}
	return fmt.Sprintf("height %d is not kept; the earliest is %d", e.Height, e.Earliest)
}

// A commit is the database as it was just after one height. Views read nothing else, so neither
// later blocks nor pruning can disturb them.
type commit struct {
	head
	exists   bool // false before genesis
	snapshot *pebble.Snapshot
	gaps     gapSet
	users    atomic.Int64
}

func newCommit(db *pebble.DB, h head, exists bool) *commit {
	c := &commit{head: h, exists: exists, snapshot: db.NewSnapshot()}
	c.users.Store(1)
	return c
}

func (c *commit) release() {
	if c.users.Add(-1) == 0 {
		_ = c.snapshot.Close() // always nil
	}
}

// A View reads the state at one height. Many goroutines may share it.
//
// A fault makes keys look absent and is kept for Err, so check Err before using any result.
type View struct {
	commit *commit // nil once closed
	cache  *cache  // nil for a bulk reader, which would only push out what blocks need
	height uint64
	detour atomic.Int64 // what is left of it
	err    atomic.Pointer[error]
}

// Latest returns a view of the last committed height, which is empty before genesis.
func (s *Store) Latest() *View {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.view(s.latest.height)
}

// View returns a view of a retained height, or a *HeightError. Below the latest height its reads
// may fail with ErrTooOld.
func (s *Store) View(height uint64) (*View, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if height < s.earliest || height > s.latest.height {
		return nil, &HeightError{height, s.earliest, s.latest.height}
	}
	view := s.view(height)
	return view, view.Err()
}

// BulkView is View for a reader of the whole state.
func (s *Store) BulkView(height uint64) (*View, error) {
	view, err := s.View(height)
	if err != nil {
		return nil, err
	}
	view.cache = nil
	view.detour.Store(math.MaxInt64)
	return view, nil
}

func (s *Store) view(height uint64) *View {
	v := &View{height: height}
	if s.closed.Err() != nil {
		v.fail(errClosed)
		return v
	}
	v.commit = s.latest
	v.commit.users.Add(1)
	v.detour.Store(s.limits.detour)
	if v.commit.exists {
		v.cache = s.cache
	}
	return v
}

// Height returns the height that the view shows.
func (v *View) Height() uint64 { return v.height }

// Err returns the first fault of any read or iterator of the view.
func (v *View) Err() error {
	if err := v.err.Load(); err != nil {
		return *err
	}
	return nil
}

func (v *View) fail(err error) {
	if err != nil {
		kept := err // so that only a fault allocates
		v.err.CompareAndSwap(nil, &kept)
	}
}

func (v *View) usable() bool {
	if v.commit == nil {
		v.fail(errClosed)
	}
	return v.err.Load() == nil
}

// Close releases the view, after its iterators. Closing twice is harmless.
func (v *View) Close() {
	if v.commit != nil {
		v.commit.release()
		v.commit = nil
	}
}

// Get returns a copy of key's value, which may be empty, and whether the key exists.
func (v *View) Get(key []byte) ([]byte, bool) {
	r := v.record(nil, key)
	if r == nil {
		return nil, false
	}
	return r.value(), true
}

// Prefetch makes it faster to Get some keys soon, up to PrefetchKeys of them. key may reuse its buffer.
func (v *View) Prefetch(count int, key func(i int) []byte) {
	if v.cache != nil {
		v.cache.prefetch(count, key)
	}
}

// record returns key's record at the view's height, perhaps in buffer.
func (v *View) record(buffer, key []byte) record {
	if !v.usable() {
		return nil
	}
	if v.cache != nil {
		if r, known := v.cache.get(buffer, key, v.height); known {
			return r
		}
	}
	live, err := read(v.commit.snapshot, tableKey(tableLive, key))
	if err != nil {
		v.fail(err)
		return nil
	}
	if v.cache != nil {
		v.cache.put(key, live, v.commit.height)
	}
	return v.rewind(key, live)
}

// rewind turns key's record in the view's commit into its record at the view's height.
func (v *View) rewind(key []byte, live record) record {
	if v.height == v.commit.height {
		return live
	}
	if r := v.followBack(key, live); r != nil || !v.spend(undoDetour) {
		return r
	}
	// The key's present life, if any, began later. It may have had an earlier one.
	deleted, found, err := deletionAfter(v.commit.snapshot, key, v.height)
	if v.fail(err); !found {
		return nil
	}
	return v.followBack(key, v.before(key, deleted))
}

func (v *View) followBack(key []byte, r record) record {
	for r != nil && r.height() > v.height {
		r = v.before(key, r.writeAfter(v.height))
	}
	return r
}

func (v *View) before(key []byte, height uint64) record {
	if !v.spend(undoDetour) {
		return nil
	}
	r, err := recordBefore(v.commit.snapshot, key, height)
	if err != nil {
		v.fail(err)
		return nil
	}
	return r
}

func (v *View) spend(detour int64) bool {
	if v.detour.Add(-detour) < 0 {
		v.fail(ErrTooOld)
	}
	return v.usable()
}
