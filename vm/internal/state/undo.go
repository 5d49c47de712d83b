package state

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/codec"
)

// undoPieceBytes is where a log is cut, so that finding one key in it reads little.
const undoPieceBytes = 8 << 10

// An undo is what a block did to one key.
type undo struct {
	key      []byte
	previous record
	deleted  bool
}

// undoWriter writes one height's log. Keys come in order.
type undoWriter struct {
	batch   *pebble.Batch
	height  uint64
	piece   []byte
	lastKey []byte
}

func (w *undoWriter) add(u undo) error {
	w.piece = codec.AppendBool(codec.AppendBytes(codec.AppendBytes(w.piece, u.key), u.previous), u.deleted)
	w.lastKey = u.key
	if len(w.piece) < undoPieceBytes {
		return nil
	}
	return w.flush()
}

func (w *undoWriter) flush() error {
	if len(w.piece) == 0 {
		return nil
	}
	err := w.batch.Set(undoKey(w.height, w.lastKey), w.piece, nil)
	w.piece = w.piece[:0]
	return err
}

// errStop ends a scan early without a fault.
var errStop = errors.New("stop")

// scanUndo visits the logs from the piece at start up to height last. What it hands to visit is
// valid during that call only.
func scanUndo(from pebble.Reader, start []byte, last uint64, visit func(height uint64, u undo) error) error {
	end := undoKey(last+1, nil)
	if bytes.Compare(start, end) >= 0 {
		return nil
	}
	pieces, err := from.NewIter(&pebble.IterOptions{LowerBound: start, UpperBound: end})
	if err != nil {
		return err
	}
	for ok := pieces.First(); ok; ok = err == nil && pieces.Next() {
		height := binary.BigEndian.Uint64(pieces.Key()[len(tableUndo):])
		for r := codec.NewReader(pieces.Value()); r.Len() > 0 && err == nil; {
			u := undo{key: r.Bytes(math.MaxInt32), previous: r.Bytes(math.MaxInt32), deleted: r.Bool()}
			if len(u.previous) == 0 {
				u.previous = nil
			}
			if r.Err() != nil {
				err = damaged("the undo log of height %d is malformed", height)
			} else {
				err = visit(height, u)
			}
		}
	}
	if errors.Is(err, errStop) {
		err = nil
	}
	return errors.Join(err, pieces.Close())
}

// recordBefore returns the record that the write of key at height replaced.
func recordBefore(from pebble.Reader, key []byte, height uint64) (previous record, err error) {
	found := false
	err = scanUndo(from, undoKey(height, key), height, func(_ uint64, u undo) error {
		if bytes.Compare(u.key, key) < 0 {
			return nil
		}
		previous, found = bytes.Clone(u.previous), bytes.Equal(u.key, key)
		return errStop
	})
	if err == nil && !found {
		err = damaged("the undo log of height %d lacks key %X", height, key)
	}
	return previous, err
}

// deletionAfter returns the first height above height at which key was deleted.
func deletionAfter(from pebble.Reader, key []byte, height uint64) (at uint64, found bool, err error) {
	deletions, err := from.NewIter(&pebble.IterOptions{
		LowerBound: deletionKey(key, height+1), UpperBound: deletionKey(key, math.MaxUint64),
	})
	if err != nil {
		return 0, false, err
	}
	if found = deletions.First(); found {
		_, at = parseDeletionKey(deletions.Key())
	}
	return at, found, deletions.Close()
}
