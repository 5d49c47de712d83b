package state

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/crypto/merkle"
)

const (
	sectorBits = 10
	sectors    = 1 << sectorBits
)

// A sweeper circles the tree one sector of paths at a time and stores the buckets that have changed.
// It goes at the pace of the changes, slowly enough that one write serves many of them.
type sweeper struct {
	next    int
	sweptAt [sectors]uint64 // the height at which each sector was last stored
	owed    int             // changes that the sweep has not answered yet, times sectors
}

func newSweeper(height uint64) *sweeper {
	s := new(sweeper)
	for i := range s.sweptAt {
		s.sweptAt[i] = height
	}
	return s
}

// swept returns the height up to which every change is in the stored buckets.
func (s *sweeper) swept() uint64 { return s.sweptAt[s.next] }

// advance sweeps as far as a block's changes call for, and on while too many buckets are cached.
func (s *sweeper) advance(t *tree, height uint64, changes int, l limits) {
	lap := min(max(2*t.root.keys, l.shortestLap), l.longestLap)
	s.owed = min(s.owed+changes*sectors, lap*sectors)
	for i := 0; i < sectors && (s.owed >= lap || t.cachedBytes > l.bucketBytes); i++ {
		s.step(t, height, t.cachedBytes > l.bucketBytes)
		s.owed = max(s.owed-lap, 0)
	}
}

// finish stores every bucket that has changed.
func (s *sweeper) finish(t *tree, height uint64) {
	for range sectors {
		s.step(t, height, false)
	}
}

func (s *sweeper) step(t *tree, height uint64, evict bool) {
	t.root = t.sweep(t.root, place{}, s.next, evict)
	s.sweptAt[s.next], s.next = height, (s.next+1)%sectors
}

// sweep visits the buckets whose first path is in a sector.
func (t *tree) sweep(n *node, at place, sector int, evict bool) *node {
	if n.left != nil {
		n = t.own(n)
		whole := at.depth >= sectorBits
		goesRight := !whole && sector>>(sectorBits-1-at.depth)&1 == 1
		if !goesRight {
			n.left = t.sweep(n.left, at.left(), sector, evict)
		}
		if goesRight || whole {
			n.right = t.sweep(n.right, at.right(), sector, evict)
		}
		return n
	}
	if int(binary.BigEndian.Uint16(at.first[:]))>>(16-sectorBits) != sector {
		return n
	}
	n = t.own(n)
	if n.dirty {
		t.store(at, n.bucket)
		n.dirty = false
	}
	if evict {
		t.setBucket(n, nil)
	}
	return n
}

// recoverTree builds the branches from the stored buckets, after bringing the stale ones up to date.
// A crash in here does no harm, since doing it again gives the same buckets.
func recoverTree(db *pebble.DB, h head) (*tree, error) {
	edits, err := unsweptEdits(db, h)
	if err != nil {
		return nil, err
	}
	buckets, err := db.NewIter(wholeTable(tableBuckets))
	if err != nil {
		return nil, err
	}
	batch := db.NewBatch()
	defer batch.Close()
	t := &tree{disk: db, batch: batch}
	buckets.First()
	t.root = t.recoverNode(buckets, place{}, edits)
	if t.batch = nil; t.err == nil && (buckets.Valid() || t.root.hash != h.root) {
		t.err = damaged("its Merkle tree does not have the root of height %d", h.height)
	}
	if err := errors.Join(buckets.Close(), t.err); err != nil {
		return nil, err
	}
	return t, batch.Commit(pebble.NoSync)
}

// unsweptEdits returns the present state of each key that changed after the sweep had passed.
func unsweptEdits(db *pebble.DB, h head) ([]edit, error) {
	keys := map[string]struct{}{}
	err := scanUndo(db, undoKey(h.swept+1, nil), h.height, func(_ uint64, u undo) error {
		if _, seen := keys[string(u.key)]; !seen {
			keys[string(u.key)] = struct{}{}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	live, err := db.NewIter(wholeTable(tableLive))
	if err != nil {
		return nil, err
	}
	edits := make([]edit, 0, len(keys))
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		var r record
		stored := []byte(tableLive + key)
		if live.SeekGE(stored) && bytes.Equal(live.Key(), stored) {
			r = live.Value()
		}
		if live.Error() != nil {
			break
		}
		edits = append(edits, newEdit(merkle.Path(stored[len(tableLive):]), r))
	}
	sortEdits(edits)
	return edits, live.Close()
}

func (t *tree) recoverNode(buckets *pebble.Iterator, at place, edits []edit) *node {
	var bucket merkle.Bucket
	if buckets.Valid() && bytes.Equal(buckets.Key()[len(tableBuckets):], at.first[:]) {
		bucket, _ = merkle.ParseBucket(buckets.Value())
	}
	if bucket == nil || bucket.Depth() < at.depth {
		t.fail(damaged("there is no bucket at %v", at.first))
	}
	if t.err != nil {
		return new(node)
	}
	if bucket.Depth() > at.depth {
		left, right := splitEdits(edits, at.depth)
		return t.newBranch(t.recoverNode(buckets, at.left(), left), t.recoverNode(buckets, at.right(), right))
	}
	t.scratch = applyEdits(t.scratch, bucket, edits)
	if !bytes.Equal(t.scratch, bucket) {
		t.store(at, t.scratch)
		t.fail(spill(t.batch))
	}
	buckets.Next()
	return &node{hash: t.scratch.Hash(), keys: t.scratch.Len()}
}
