package state

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// formatVersion covers everything below and the chunks of a snapshot.
const formatVersion = 1

// The store owns the keys from tablesStart up to tablesEnd.
const (
	tablesStart = "s"
	tablesEnd   = "u"

	tableLive      = "s"  // key: record
	tableDeletions = "td" // escaped key, height: nothing
	tablePaths     = "tk" // path: the key that hashes to it
	tableBuckets   = "tp" // lowest path that it could hold: merkle.Bucket, perhaps stale
	tableUndo      = "tu" // height, last key in the piece: a piece of that height's undo log
	tableUnsealed  = "tv" // path: the hash of its value, while a Draft is sealed

	keyEarliest  = "te" // the lowest height that can be read
	keyImporting = "ti" // present while an import is unfinished
	keyHead      = "tm" // head
)

// FileBoundaries sets apart the paths, which change only when keys come or go, the buckets, of which a flush
// has only the stretch that was swept, and the undo logs, whose keys only grow.
func FileBoundaries() [][]byte {
	return [][]byte{[]byte(tablePaths), tableEnd(tablePaths), []byte(tableBuckets), []byte(tableUndo)}
}

func tableKey(table string, rest []byte) []byte {
	return append(append(make([]byte, 0, len(table)+len(rest)), table...), rest...)
}

func tableEnd(table string) []byte {
	end := []byte(table)
	end[len(end)-1]++
	return end
}

func wholeTable(table string) *pebble.IterOptions {
	return &pebble.IterOptions{LowerBound: []byte(table), UpperBound: tableEnd(table)}
}

func undoKey(height uint64, key []byte) []byte {
	return append(binary.BigEndian.AppendUint64([]byte(tableUndo), height), key...)
}

// deletionsOf returns the prefix of a key's deletions. The escaping keeps keys in their order.
func deletionsOf(key []byte) []byte {
	return append(tableKey(tableDeletions, bytes.ReplaceAll(key, []byte{0}, []byte{0, 1})), 0, 0)
}

func deletionKey(key []byte, height uint64) []byte {
	return binary.BigEndian.AppendUint64(deletionsOf(key), height)
}

func parseDeletionKey(stored []byte) (key []byte, height uint64) {
	escaped, suffix := stored[len(tableDeletions):len(stored)-10], stored[len(stored)-8:]
	return bytes.ReplaceAll(escaped, []byte{0, 1}, []byte{0}), binary.BigEndian.Uint64(suffix)
}

// put writes to a table without building the key first.
func put(batch *pebble.Batch, table string, key, value []byte) error {
	op := batch.SetDeferred(len(table)+len(key), len(value))
	copy(op.Key[copy(op.Key, table):], key)
	copy(op.Value, value)
	return op.Finish()
}

// read returns a copy of a stored value, or nil if there is none.
func read(from pebble.Reader, key []byte) ([]byte, error) {
	value, closer, err := from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("reading the state: %w", err)
	}
	return append(slices.Grow([]byte{}, len(value)), value...), closer.Close()
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("the stored state is damaged: "+format, args...)
}

// head describes the latest height.
type head struct {
	height uint64
	root   chain.Hash
	swept  uint64 // the stored buckets hold every change up to this height
}

func (h head) stage(batch *pebble.Batch) error {
	b := codec.AppendUint(codec.AppendUint([]byte{formatVersion}, h.height), h.swept)
	return batch.Set([]byte(keyHead), append(b, h.root[:]...), nil)
}

func readHead(from pebble.Reader) (h head, found bool, err error) {
	stored, err := read(from, []byte(keyHead))
	if stored == nil || err != nil {
		return h, false, err
	}
	r := codec.NewReader(stored)
	if err := checkFormat("the stored state", r.Byte()); err != nil {
		return h, false, err
	}
	h.height, h.swept = r.Uint(), r.Uint()
	r.Fill(h.root[:])
	if r.Done() != nil || h.height == math.MaxUint64 {
		return h, false, damaged("its head is malformed")
	}
	return h, true, nil
}

func checkFormat(what string, version byte) error {
	if version != formatVersion {
		return fmt.Errorf("%s has format %d, and this program reads format %d", what, version, formatVersion)
	}
	return nil
}

func stageEarliest(batch *pebble.Batch, height uint64) error {
	return batch.Set([]byte(keyEarliest), codec.AppendUint(nil, height), nil)
}

func readEarliest(from pebble.Reader) (uint64, error) {
	stored, err := read(from, []byte(keyEarliest))
	if stored == nil || err != nil {
		return 0, err
	}
	r := codec.NewReader(stored)
	return r.Uint(), r.Done()
}

// spillBytes bounds the batches of work that need not be atomic.
const spillBytes = 4 << 20

// spill commits a batch that has grown large, and empties it for more.
func spill(batch *pebble.Batch) error {
	if batch.Len() < spillBytes {
		return nil
	}
	if err := batch.Commit(pebble.NoSync); err != nil {
		return err
	}
	batch.Reset()
	return nil
}
