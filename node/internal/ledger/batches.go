package ledger

import (
	"bytes"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/disk"
)

func batchKey(ref chain.BatchRef) []byte {
	return append(key(prefixBatch, uint64(ref.Origin), ref.Number), ref.Hash[:]...)
}

// PutBatch stores a valid batch. It is durable once anything later is synced.
func (l *Ledger) PutBatch(b *batch.Batch) error {
	return l.db.Set(batchKey(b.BatchRef), b.Bytes, pebble.NoSync)
}

// DeleteBatch removes a variant that lost its turn.
func (l *Ledger) DeleteBatch(ref chain.BatchRef) error {
	return l.db.Delete(batchKey(ref), pebble.NoSync)
}

// Batch returns a batch's encoding, or nil.
func (l *Ledger) Batch(ref chain.BatchRef) ([]byte, error) { return disk.Get(l.db, batchKey(ref)) }

// LastBatch returns the encoding of an origin's batch with the highest number, or nil.
func (l *Ledger) LastBatch(origin int) ([]byte, error) {
	_, encoded, err := disk.Last(l.db, key(prefixBatch, uint64(origin)), key(prefixBatch, uint64(origin)+1))
	return encoded, err
}

// EachBatch visits an origin's batches in order, from a number on.
func (l *Ledger) EachBatch(origin int, from uint64, visit func(*batch.Batch) error) error {
	lower, upper := key(prefixBatch, uint64(origin), from), key(prefixBatch, uint64(origin)+1)
	return disk.Scan(l.db, lower, upper, func(_, value []byte) error {
		b, err := batch.Parse(bytes.Clone(value))
		if err != nil {
			return fmt.Errorf("stored %w", err)
		}
		return visit(b)
	})
}
