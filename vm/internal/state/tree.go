package state

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"sort"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
)

// A node of the sparse tree is a branch, or a bucket if it has no children.
type node struct {
	hash        chain.Hash
	left, right *node
	keys        int
	bucket      merkle.Bucket // nil when it is on disk alone
	owner       uint32        // the only tree that may change the node in place
	ownsBucket  bool          // whether that goes for the bucket's bytes too
	dirty       bool          // the stored bucket is stale
}

// A place is where a node is: the bits that all its paths start with, followed by zeros.
type place struct {
	first chain.Hash
	depth int
}

func (p place) left() place { return place{p.first, p.depth + 1} }

func (p place) right() place {
	p.first[p.depth/8] |= 0x80 >> (p.depth % 8)
	return p.left()
}

// last returns the highest path under p.
func (p place) last() chain.Hash {
	last := p.first
	last[p.depth/8] |= 0xff >> (p.depth % 8)
	for i := p.depth/8 + 1; i < len(last); i++ {
		last[i] = 0xff
	}
	return last
}

// An edit sets or removes one path.
type edit struct {
	path, value chain.Hash
	remove      bool
}

func newEdit(path chain.Hash, r record) edit {
	if r == nil {
		return edit{path: path, remove: true}
	}
	return edit{path: path, value: merkle.HashValue(r.value())}
}

func sortEdits(edits []edit) {
	slices.SortFunc(edits, func(a, b edit) int {
		if order := cmp.Compare(binary.BigEndian.Uint64(a.path[:]), binary.BigEndian.Uint64(b.path[:])); order != 0 {
			return order
		}
		return bytes.Compare(a.path[:], b.path[:])
	})
}

func splitEdits(edits []edit, depth int) (left, right []edit) {
	i := sort.Search(len(edits), func(i int) bool { return merkle.GoesRight(&edits[i].path, depth) })
	return edits[:i], edits[i:]
}

// applyEdits returns bucket as sorted edits leave it, however full, and overwrites buffer to do so.
func applyEdits(buffer []byte, bucket merkle.Bucket, edits []edit) merkle.Bucket {
	out, done := bucket.Emptied(buffer), 0
	for i := range edits {
		at, found := bucket.Find(&edits[i].path)
		out, done = out.AddRange(bucket, done, at), at
		if found {
			done++
		}
		if !edits[i].remove {
			out = out.Add(&edits[i].path, &edits[i].value)
		}
	}
	return out.AddRange(bucket, done, bucket.Len())
}

// tree is the sparse Merkle tree that package merkle defines. Splits and joins of buckets are stored
// at once, so the disk always has the tree's shape. Only the buckets' contents lag behind.
type tree struct {
	root        *node
	id          uint32
	disk        pebble.Reader
	batch       *pebble.Batch // takes the writes of the current change; nil in a fork, which stores nothing
	cachedBytes int
	scratch     merkle.Bucket
	prefetched  byte  // keeps the compiler from dropping prefetch's reads
	err         error // the first fault, after which the tree is useless
}

func emptyTree(disk pebble.Reader) *tree {
	t := &tree{disk: disk, root: &node{dirty: true}}
	t.setBucket(t.root, merkle.NewBucket(0, 0))
	t.root.hash = t.root.bucket.Hash()
	return t
}

// fork returns a tree with the same nodes. From now on both copy a node before they change it.
func (t *tree) fork(disk pebble.Reader) *tree {
	t.id += 2
	return &tree{root: t.root, id: t.id - 1, disk: disk}
}

func (t *tree) own(n *node) *node {
	if n.owner == t.id {
		return n
	}
	own := *n
	own.owner, own.ownsBucket = t.id, false
	return &own
}

func (t *tree) fail(err error) {
	if t.err == nil {
		t.err = err
	}
}

// update applies edits, at most one for each path, in the order of paths.
func (t *tree) update(edits []edit) {
	t.prefetch(t.root, 0, edits)
	t.root = t.updateNode(t.root, place{}, edits)
}

// prefetchEdits at a time touch little enough memory to stay in the processor's caches.
const prefetchEdits = 64

// prefetch reads what a few edits below n will need. It follows all their paths a level at a time, so that
// they wait for main memory together. If the edits are too many, it leaves them to n's descendants.
func (t *tree) prefetch(n *node, depth int, edits []edit) {
	if len(edits) > prefetchEdits {
		return
	}
	var buffer [prefetchEdits]*node
	reached := buffer[:len(edits)]
	for i := range reached {
		reached[i] = n
	}
	var sum byte
	for descending := true; descending; depth++ {
		descending = false
		for i, n := range reached {
			if n.left != nil {
				sum += n.left.hash[0] + n.right.hash[0] + byte(n.left.keys+n.right.keys)
				if reached[i], descending = n.left, true; merkle.GoesRight(&edits[i].path, depth) {
					reached[i] = n.right
				}
			}
		}
	}
	for _, n := range reached {
		for i := 0; i < len(n.bucket); i += cacheLineBytes {
			sum += n.bucket[i]
		}
	}
	t.prefetched = sum
}

func (t *tree) updateNode(n *node, at place, edits []edit) *node {
	if len(edits) == 0 || t.err != nil {
		return n
	}
	n = t.own(n)
	if n.left == nil {
		return t.updateBucket(n, at, edits)
	}
	left, right := splitEdits(edits, at.depth)
	if len(edits) > prefetchEdits {
		t.prefetch(n.left, at.depth+1, left)
		t.prefetch(n.right, at.depth+1, right)
	}
	n.left, n.right = t.updateNode(n.left, at.left(), left), t.updateNode(n.right, at.right(), right)
	if n.keys = n.left.keys + n.right.keys; n.keys <= merkle.BucketSize && t.err == nil {
		return t.join(n, at)
	}
	n.hash = merkle.Branch(&n.left.hash, &n.right.hash)
	return n
}

func (t *tree) updateBucket(n *node, at place, edits []edit) *node {
	bucket, err := t.load(n, at)
	if err != nil {
		t.fail(err)
		return n
	}
	edited := applyEdits(t.scratch, bucket, edits)
	if edited.Len() > merkle.BucketSize {
		t.setBucket(n, nil)
		return t.build(at, edited, 0, edited.Len())
	}
	t.scratch = edited
	if n.bucket == nil {
		t.setBucket(n, bucket)
	}
	if n.ownsBucket && len(edited) <= cap(n.bucket) {
		n.bucket = append(n.bucket[:0], edited...)
	} else {
		t.setBucket(n, bytes.Clone(edited))
	}
	n.hash, n.keys, n.dirty = edited.Hash(), edited.Len(), true
	return n
}

// build makes the subtree for some of an overfull bucket's entries.
func (t *tree) build(at place, entries merkle.Bucket, first, end int) *node {
	if end-first <= merkle.BucketSize {
		return t.newBucket(at, merkle.NewBucket(at.depth, end-first).AddRange(entries, first, end))
	}
	middle := first + sort.Search(end-first, func(i int) bool { return merkle.GoesRight(entries.Path(first+i), at.depth) })
	return t.newBranch(t.build(at.left(), entries, first, middle), t.build(at.right(), entries, middle, end))
}

// join turns a branch with too few keys into a bucket. Its children are buckets already.
func (t *tree) join(n *node, at place) *node {
	joined := merkle.NewBucket(at.depth, n.keys)
	for i, child := range []*node{n.left, n.right} {
		bucket, err := t.load(child, []place{at.left(), at.right()}[i])
		if err != nil {
			t.fail(err)
			return n
		}
		joined = joined.AddRange(bucket, 0, bucket.Len())
		t.cachedBytes -= cap(child.bucket)
	}
	if right := at.right(); t.batch != nil {
		t.fail(t.batch.Delete(tableKey(tableBuckets, right.first[:]), nil))
	}
	return t.newBucket(at, joined)
}

func (t *tree) newBranch(left, right *node) *node {
	return &node{hash: merkle.Branch(&left.hash, &right.hash), left: left, right: right, keys: left.keys + right.keys, owner: t.id}
}

func (t *tree) newBucket(at place, bucket merkle.Bucket) *node {
	n := &node{hash: bucket.Hash(), keys: bucket.Len(), owner: t.id}
	t.setBucket(n, bucket)
	t.store(at, bucket)
	return n
}

func (t *tree) setBucket(n *node, bucket merkle.Bucket) {
	t.cachedBytes += cap(bucket) - cap(n.bucket)
	n.bucket, n.ownsBucket = bucket, true
}

func (t *tree) store(at place, bucket merkle.Bucket) {
	if t.batch != nil {
		t.fail(put(t.batch, tableBuckets, at.first[:], bucket))
	}
}

// load returns a node's bucket and changes nothing.
func (t *tree) load(n *node, at place) (merkle.Bucket, error) {
	if n.bucket != nil {
		return n.bucket, nil
	}
	stored, err := read(t.disk, tableKey(tableBuckets, at.first[:]))
	if err == nil && merkle.Bucket(stored).Hash() != n.hash {
		err = damaged("the bucket at %v does not match its hash", at.first)
	}
	return stored, err
}

// prove collects the way down to a path.
func (t *tree) prove(path chain.Hash) (proof merkle.KeyProof, err error) {
	n, at := t.root, place{}
	for n.left != nil {
		if merkle.GoesRight(&path, at.depth) {
			n, at, proof.Siblings = n.right, at.right(), append(proof.Siblings, n.left.hash)
		} else {
			n, at, proof.Siblings = n.left, at.left(), append(proof.Siblings, n.right.hash)
		}
	}
	bucket, err := t.load(n, at)
	proof.Bucket = bytes.Clone(bucket)
	return proof, err
}
