package state

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// A chunk holds every key whose path lies in a range, and proves it against the state root. It is
// the format version, the range's last path, and the tree from the top down, with whatever lies
// outside the range replaced by its hash. The reader knows the range's first path: zero, or the one
// after the chunk before. A chunk ends with the key that takes it to chunkBytes, so the chunks of a
// state are the same on every node.

const (
	chunkBytes = 1 << 20
	// entryWeight is what a key counts for beside its bytes and its value's. It covers its framing.
	entryWeight = 32
	// MaxChunkBytes leaves room for a last key of the largest size and for the proof.
	MaxChunkBytes = chunkBytes + MaxKeyBytes + MaxValueBytes + 256<<10
)

const (
	chunkHash   = iota // a subtree or a value outside the range
	chunkBranch        // followed by both children
	chunkBucket        // followed by a count and that many chunkHash or chunkEntry
	chunkEntry
)

// ErrChunk is wrapped by every error that blames a chunk, and so whoever sent it.
var ErrChunk = errors.New("invalid snapshot chunk")

var lastPath = place{}.last()

// pathRange includes both ends.
type pathRange struct{ first, last chain.Hash }

func (r *pathRange) meets(first, last chain.Hash) bool {
	return bytes.Compare(last[:], r.first[:]) >= 0 && bytes.Compare(first[:], r.last[:]) <= 0
}

// next returns the first path after the range, or done if there is none.
func (r *pathRange) next() (next chain.Hash, done bool) {
	next = r.last
	for i := len(next) - 1; i >= 0; i-- {
		if next[i]++; next[i] != 0 {
			return next, false
		}
	}
	return next, true
}

// Chunk returns the chunk that starts at a path, and where the next one starts unless this is the
// last. The first starts at zero.
func (s *Snapshot) Chunk(from chain.Hash) (chunk []byte, next chain.Hash, done bool, err error) {
	if !s.view.usable() {
		return nil, next, false, s.view.Err()
	}
	paths, err := s.view.commit.snapshot.NewIter(wholeTable(tablePaths))
	if err != nil {
		return nil, next, false, err
	}
	w := chunkWriter{snapshot: s, paths: paths, pathRange: pathRange{from, lastPath}}
	w.out = append([]byte{formatVersion}, lastPath[:]...)
	err = w.node(s.tree.root, place{})
	if err := errors.Join(paths.Close(), s.view.Err(), err); err != nil {
		return nil, next, false, err
	}
	copy(w.out[1:], w.last[:])
	next, done = w.next()
	return w.out, next, done, nil
}

type chunkWriter struct {
	pathRange // open at the end until the chunk is full
	snapshot  *Snapshot
	paths     *pebble.Iterator
	out       []byte
	weight    int
}

func (w *chunkWriter) node(n *node, at place) error {
	if !w.meets(at.first, at.last()) {
		w.out = append(append(w.out, chunkHash), n.hash[:]...)
		return nil
	}
	if n.left != nil {
		w.out = append(w.out, chunkBranch)
		if err := w.node(n.left, at.left()); err != nil {
			return err
		}
		return w.node(n.right, at.right())
	}
	bucket, err := w.snapshot.tree.load(n, at)
	w.out = codec.AppendInt(append(w.out, chunkBucket), bucket.Len())
	for i := 0; i < bucket.Len() && err == nil; i++ {
		err = w.entry(bucket.Path(i), bucket.Value(i))
	}
	return err
}

func (w *chunkWriter) entry(path, valueHash *chain.Hash) error {
	if !w.meets(*path, *path) {
		w.out = append(append(append(w.out, chunkHash), path[:]...), valueHash[:]...)
		return nil
	}
	key, known := w.snapshot.deleted[*path]
	if !known && w.paths.SeekGE(tableKey(tablePaths, path[:])) {
		key = w.paths.Value()
	}
	value, found := w.snapshot.view.Get(key)
	if !found || merkle.Path(key) != *path || merkle.HashValue(value) != *valueHash {
		return damaged("the key at path %v does not match the Merkle tree", path)
	}
	w.out = codec.AppendBytes(codec.AppendBytes(append(w.out, chunkEntry), key), value)
	if w.weight += entryWeight + len(key) + len(value); w.weight >= w.snapshot.chunkBytes {
		w.last = *path
	}
	return nil
}

// A chunkReader checks a chunk and collects its keys, in the order of their paths.
type chunkReader struct {
	pathRange
	r       *codec.Reader
	room    int // the weight that is left until the chunk is full
	changes []Change
	edits   []edit
}

func readChunk(chunk []byte, root, from chain.Hash, chunkBytes int) (*chunkReader, error) {
	if len(chunk) == 0 || len(chunk) > MaxChunkBytes {
		return nil, fmt.Errorf("%w: it has %d bytes", ErrChunk, len(chunk))
	}
	if err := checkFormat("it", chunk[0]); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrChunk, err)
	}
	c := &chunkReader{pathRange: pathRange{first: from}, r: codec.NewReader(chunk[1:]), room: chunkBytes}
	c.r.Fill(c.last[:])
	hash := c.node(place{})
	if err := c.r.Done(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrChunk, err)
	}
	end := lastPath
	if c.room <= 0 {
		end = c.edits[len(c.edits)-1].path
	}
	if c.last != end {
		return nil, fmt.Errorf("%w: it ends in the wrong place", ErrChunk)
	}
	if hash != root {
		return nil, fmt.Errorf("%w: it is not part of the state with root %v", ErrChunk, root)
	}
	return c, nil
}

func (c *chunkReader) node(at place) (hash chain.Hash) {
	switch kind, wanted := c.r.Byte(), c.meets(at.first, at.last()); {
	case c.r.Err() != nil:
	case kind == chunkHash && !wanted:
		c.r.Fill(hash[:])
	case kind == chunkBranch && wanted && at.depth < math.MaxUint8:
		left := c.node(at.left())
		right := c.node(at.right())
		hash = merkle.Branch(&left, &right)
	case kind == chunkBucket && wanted:
		count := c.r.Int(merkle.BucketSize)
		bucket := merkle.NewBucket(at.depth, count)
		for range count {
			e := c.entry()
			bucket = bucket.Add(&e.path, &e.value)
		}
		hash = bucket.Hash()
	default:
		c.failRange()
	}
	return hash
}

func (c *chunkReader) entry() (e edit) {
	kind := c.r.Byte()
	if kind == chunkHash {
		c.r.Fill(e.path[:])
		c.r.Fill(e.value[:])
		if c.meets(e.path, e.path) {
			c.failRange()
		}
		return e
	}
	change := Change{Key: c.r.Bytes(MaxKeyBytes), Value: c.r.Bytes(MaxValueBytes)}
	e = edit{path: merkle.Path(change.Key), value: merkle.HashValue(change.Value)}
	if kind != chunkEntry || c.room <= 0 || !c.meets(e.path, e.path) {
		c.failRange()
		return e
	}
	c.room -= entryWeight + len(change.Key) + len(change.Value)
	c.changes, c.edits = append(c.changes, change), append(c.edits, e)
	return e
}

func (c *chunkReader) failRange() {
	c.r.Fail("it does not hold exactly the keys from path %v on", c.first)
}
