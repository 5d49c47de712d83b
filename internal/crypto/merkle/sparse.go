package merkle

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"sort"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// The sparse tree places each key by the bits of its hash, its path, so nobody can unbalance it.
// A subtree of at most BucketSize keys is one Bucket, hashed flat. A larger one is a Branch over
// the keys whose next bit is 0 and those whose next bit is 1. The root thus depends on the keys
// and values alone, never on the order of changes.

const (
	// BucketSize trades the size of a proof against the number of branches.
	BucketSize = 32

	bucketHeaderBytes = 2
	entryBytes        = 2 * sha256.Size
	maxBucketBytes    = bucketHeaderBytes + BucketSize*entryBytes
)

// Path returns a key's place in the sparse tree.
func Path(key []byte) chain.Hash { return sha256.Sum256(key) }

// HashValue returns what the sparse tree holds of a value.
func HashValue(value []byte) chain.Hash { return sha256.Sum256(value) }

// GoesRight reports whether a path turns right below the branch at depth, which counts from 0.
func GoesRight(path *chain.Hash, depth int) bool { return path[depth/8]&(0x80>>(depth%8)) != 0 }

// A Bucket is a leaf of the sparse tree in the form in which it is hashed, stored and proved:
// a tag, its depth, and then a path and a value hash for each key, in the order of paths.
type Bucket []byte

// NewBucket returns an empty bucket with room for some entries.
func NewBucket(depth, room int) Bucket {
	return append(slices.Grow(Bucket(nil), bucketHeaderBytes+room*entryBytes), tagBucket, byte(depth))
}

// ParseBucket checks the form of b. The result aliases it.
func ParseBucket(b []byte) (Bucket, error) {
	if len(b)%entryBytes != bucketHeaderBytes || len(b) > maxBucketBytes || b[0] != tagBucket {
		return nil, fmt.Errorf("%w: malformed bucket", ErrProof)
	}
	return b, nil
}

// Emptied returns a bucket of the same depth with no entries, and overwrites buffer to do so.
func (b Bucket) Emptied(buffer []byte) Bucket { return append(buffer[:0], b[:bucketHeaderBytes]...) }

// Depth returns the number of branches above the bucket.
func (b Bucket) Depth() int { return int(b[1]) }

// Len returns the number of keys.
func (b Bucket) Len() int { return len(b) / entryBytes }

// Path points at the path of entry i.
func (b Bucket) Path(i int) *chain.Hash { return (*chain.Hash)(b[bucketHeaderBytes+i*entryBytes:]) }

// Value points at the value hash of entry i.
func (b Bucket) Value(i int) *chain.Hash {
	return (*chain.Hash)(b[bucketHeaderBytes+i*entryBytes+sha256.Size:])
}

// Add appends an entry, whose path must be above all the others.
func (b Bucket) Add(path, value *chain.Hash) Bucket {
	return append(append(b, path[:]...), value[:]...)
}

// AddRange appends the entries of other from first up to end.
func (b Bucket) AddRange(other Bucket, first, end int) Bucket {
	return append(b, other[bucketHeaderBytes+first*entryBytes:bucketHeaderBytes+end*entryBytes]...)
}

// Find returns the index that path has or would have.
func (b Bucket) Find(path *chain.Hash) (i int, found bool) {
	return sort.Find(b.Len(), func(i int) int { return bytes.Compare(path[:], b.Path(i)[:]) })
}

// Hash returns the hash that the bucket's parent holds.
func (b Bucket) Hash() chain.Hash { return sha256.Sum256(b) }

// KeyProof shows what value a key has, or that it has none.
type KeyProof struct {
	Bucket   Bucket       // the one where the key is or would be
	Siblings []chain.Hash // from the top down
}

// Verify checks that under root the key has this value or, if found is false, no value.
func (p *KeyProof) Verify(root chain.Hash, key, value []byte, found bool) error {
	if _, err := ParseBucket(p.Bucket); err != nil {
		return err
	}
	if p.Bucket.Depth() != len(p.Siblings) {
		return fmt.Errorf("%w: %d hashes for a bucket at depth %d", ErrProof, len(p.Siblings), p.Bucket.Depth())
	}
	path, hash := Path(key), p.Bucket.Hash()
	for depth := len(p.Siblings) - 1; depth >= 0; depth-- {
		if GoesRight(&path, depth) {
			hash = Branch(&p.Siblings[depth], &hash)
		} else {
			hash = Branch(&hash, &p.Siblings[depth])
		}
	}
	i, present := p.Bucket.Find(&path)
	switch {
	case hash != root:
		return fmt.Errorf("%w: it does not lead from the key to the state root", ErrProof)
	case present && !found:
		return fmt.Errorf("%w: the key is said to be absent, but it exists", ErrProof)
	case !present && (found || len(value) > 0):
		return fmt.Errorf("%w: the key is said to have a value, but it is absent", ErrProof)
	case present && *p.Bucket.Value(i) != HashValue(value):
		return fmt.Errorf("%w: the key has another value", ErrProof)
	}
	return nil
}

// Append appends the proof's encoding to b.
func (p *KeyProof) Append(b []byte) []byte {
	return appendHashes(codec.AppendBytes(b, p.Bucket), p.Siblings)
}

// ReadKeyProof reads what KeyProof.Append wrote.
func ReadKeyProof(r *codec.Reader) KeyProof {
	return KeyProof{Bucket: r.Bytes(maxBucketBytes), Siblings: readHashes(r)}
}
