package index

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// kind is the second byte of a key.
type kind byte

const (
	owner = 'i'

	kindSecret    kind = 'k'
	kindBlock     kind = 'h'
	kindBlockHash kind = 'b'
	kindTxHash    kind = 'x'
	kindPage      kind = 'p'
	kindSegment   kind = 'g'
	kindChunk     kind = 's'
)

func (k kind) prefix() []byte { return append(make([]byte, 0, 2+len(chain.Hash{})), owner, byte(k)) }

func numberKey(k kind, n uint64) []byte { return binary.BigEndian.AppendUint64(k.prefix(), n) }

func keyNumber(key []byte) uint64 { return binary.BigEndian.Uint64(key[2:]) }

func hashKey(k kind, hash chain.Hash) []byte { return append(k.prefix(), hash[:]...) }

func chunkKey(end, term uint64) []byte {
	return binary.BigEndian.AppendUint64(numberKey(kindChunk, end), term)
}

// FileBoundaries gives the pages and the chunks files of their own. Their keys only grow, so compactions
// then need not rewrite old ones for the sake of their neighbours.
func FileBoundaries() [][]byte {
	return [][]byte{kindPage.prefix(), (kindPage + 1).prefix(), (kindChunk + 1).prefix()}
}

func iterate(db pebble.Reader, k kind) (*pebble.Iterator, error) {
	return db.NewIter(&pebble.IterOptions{LowerBound: k.prefix(), UpperBound: (k + 1).prefix()})
}

// get returns a copy of a value, or nil if there is none.
func get(db pebble.Reader, key []byte) ([]byte, error) {
	value, closer, err := db.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return bytes.Clone(value), closer.Close()
}

func getNumber(db pebble.Reader, key []byte) (n uint64, found bool, err error) {
	value, err := get(db, key)
	if value == nil {
		return 0, false, err
	}
	n, err = readNumber(value)
	return n, err == nil, err
}

func readNumber(value []byte) (uint64, error) {
	r := codec.NewReader(value)
	n := r.Uint()
	return n, r.Done()
}

// floor returns the highest numbered key of a kind up to limit, with a copy of its value, or 0 and nil.
func floor(db pebble.Reader, k kind, limit uint64) (n uint64, value []byte, err error) {
	it, err := iterate(db, k)
	if err != nil {
		return 0, nil, err
	}
	if it.SeekLT(numberKey(k, limit+1)) {
		n, value = keyNumber(it.Key()), bytes.Clone(it.Value())
	}
	return n, value, it.Close()
}

// putter writes to a batch and keeps the first error.
type putter struct {
	batch *pebble.Batch
	err   error
}

func (p *putter) put(key, value []byte) {
	if p.err == nil {
		p.err = p.batch.Set(key, value, nil)
	}
}

func (p *putter) putNumber(key []byte, n uint64) {
	p.put(key, codec.AppendUint(make([]byte, 0, binary.MaxVarintLen64), n))
}

type blockRecord struct {
	chain.Summary
	serial uint64 // of its first transaction
}

func (b *blockRecord) end() uint64 { return b.serial + uint64(b.TxCount) }

func (b *blockRecord) append(to []byte) []byte {
	to = codec.AppendInt(b.Append(to), b.TxBytes)
	return codec.AppendUint(codec.AppendUint(to, uint64(b.StoredAt.UnixNano())), b.serial)
}

func readBlockRecord(value []byte) (blockRecord, error) {
	r := codec.NewReader(value)
	var b blockRecord
	b.Header = chain.ReadHeader(r)
	b.TxBytes, b.StoredAt, b.serial = r.Int(math.MaxInt), time.Unix(0, int64(r.Uint())).UTC(), r.Uint()
	return b, r.Done()
}
