package ledger

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/disk"
)

// Entry is a committed block. Its Batches are those that run: references that were passed over are left out.
type Entry struct {
	consensus.Committed
	Cursors batch.Cursors // after this block
}

func (e *Entry) encode() []byte {
	b := append(append(make([]byte, 0, 512+2*len(e.Block)), e.Hash[:]...), e.Parent[:]...)
	b = codec.AppendUint(codec.AppendUint(b, e.View), e.Round)
	b = codec.AppendBool(codec.AppendInt(b, e.Proposer), e.Fallback)
	b = codec.AppendUint(b, uint64(e.Time.UnixNano()))
	b = e.Cursors.Append(batch.AppendRefs(b, e.Batches))
	return codec.AppendBytes(codec.AppendBytes(b, e.Block), e.Checkpoint)
}

func decodeEntry(height uint64, encoded []byte) (*Entry, error) {
	r, e := codec.NewReader(encoded), &Entry{}
	r.Fill(e.Hash[:])
	r.Fill(e.Parent[:])
	e.Height, e.View, e.Round = height, r.Uint(), r.Uint()
	e.Proposer, e.Fallback = r.Int(math.MaxInt32), r.Bool()
	e.Time = time.Unix(0, int64(r.Uint())).UTC()
	e.Batches, e.Cursors = batch.ReadRefs(r, consensus.MaxBlockBatches), batch.ReadCursors(r)
	e.Block, e.Checkpoint = r.Bytes(len(encoded)), r.Bytes(len(encoded))
	if err := r.Done(); err != nil {
		return nil, fmt.Errorf("stored block %d: %w", height, err)
	}
	return e, nil
}

// Append writes a state machine's records and committed blocks as one, and syncs if asked to.
func (l *Ledger) Append(epoch uint64, records []consensus.Record, entries []Entry, sync bool) error {
	write := l.db.NewBatch()
	defer write.Close()
	// An empty write would skip the sync.
	err := write.LogData(nil, nil)
	for _, record := range records {
		if k := append(key(prefixRecord, epoch), record.Key...); record.Value == nil {
			err = errors.Join(err, write.Delete(k, nil))
		} else {
			err = errors.Join(err, write.Set(k, record.Value, nil))
		}
	}
	for i := range entries {
		err = errors.Join(err, write.Set(key(prefixEntry, epoch, entries[i].Height), entries[i].encode(), nil))
	}
	if err != nil {
		return err
	}
	return write.Commit(&pebble.WriteOptions{Sync: sync})
}

// ForgetRecords adds to write the deletion of the records from an epoch on.
func ForgetRecords(write *pebble.Batch, from uint64) error {
	return write.DeleteRange(key(prefixRecord, from), key(prefixRecord+1), nil)
}

// Records returns what the state machine of an epoch has saved.
func (l *Ledger) Records(epoch uint64) ([]consensus.Record, error) {
	var records []consensus.Record
	prefix := key(prefixRecord, epoch)
	err := disk.Scan(l.db, prefix, key(prefixRecord, epoch+1), func(k, value []byte) error {
		records = append(records, consensus.Record{Key: string(k[len(prefix):]), Value: append([]byte{}, value...)})
		return nil
	})
	return records, err
}

// Entry returns the block that an epoch committed at height, or nil.
func (l *Ledger) Entry(epoch, height uint64) (*Entry, error) {
	encoded, err := disk.Get(l.db, key(prefixEntry, epoch, height))
	if encoded == nil {
		return nil, err
	}
	return decodeEntry(height, encoded)
}

// Tip returns the last block that an epoch committed, or nil.
func (l *Ledger) Tip(epoch uint64) (*Entry, error) {
	prefix := key(prefixEntry, epoch)
	k, encoded, err := disk.Last(l.db, prefix, key(prefixEntry, epoch+1))
	if k == nil {
		return nil, err
	}
	return decodeEntry(binary.BigEndian.Uint64(k[len(prefix):]), encoded)
}

// Prune deletes the blocks before an epoch's height, and each origin's batches up to its cursor.
func (l *Ledger) Prune(epoch, height uint64, cursors batch.Cursors) error {
	write := l.db.NewBatch()
	defer write.Close()
	err := errors.Join(
		write.DeleteRange(key(prefixEntry), key(prefixEntry, epoch, height), nil),
		write.DeleteRange(key(prefixRecord), key(prefixRecord, epoch), nil),
	)
	for origin, last := range cursors {
		err = errors.Join(err, write.DeleteRange(key(prefixBatch, uint64(origin)), key(prefixBatch, uint64(origin), last+1), nil))
	}
	if err != nil {
		return err
	}
	return write.Commit(pebble.NoSync)
}
