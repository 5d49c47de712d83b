package index

import (
	"errors"

	"github.com/cockroachdb/pebble/v2"
)

// pruneStepKeys bounds one batch of deletions, give or take a block.
const pruneStepKeys = 20_000

// Prune deletes the blocks below a height, but never the latest. It is safe beside Stage.
func (x *Index) Prune(below uint64) error {
	x.pruning.Lock()
	defer x.pruning.Unlock()
	for below = min(below, x.Latest().Height); x.Earliest() < below; {
		batch := x.db.NewBatch()
		if err := errors.Join(x.pruneStep(batch, below), batch.Close()); err != nil {
			return err
		}
	}
	return nil
}

func (x *Index) pruneStep(batch *pebble.Batch, below uint64) error {
	first, err := x.deleteHashes(batch, x.Earliest())
	last := first
	for err == nil && last.Height+1 < below && batch.Count() < pruneStepKeys {
		last, err = x.deleteHashes(batch, last.Height+1)
	}
	if err != nil {
		return err
	}
	deleteRange := func(k kind, from, to uint64) error {
		if from == to {
			return nil
		}
		return batch.DeleteRange(numberKey(k, from), numberKey(k, to), nil)
	}
	if err := errors.Join(
		deleteRange(kindBlock, first.Height, last.Height+1),
		deleteRange(kindPage, first.serial, last.end()),
		// A segment is keyed by its end, so it stays until all its transactions have gone.
		deleteRange(kindSegment, first.serial+1, last.end()+1),
		deleteRange(kindChunk, first.serial+1, last.end()+1),
	); err != nil {
		return err
	}
	x.mu.Lock()
	x.earliest = last.Height + 1
	x.mu.Unlock()
	return batch.Commit(pebble.NoSync)
}

func (x *Index) deleteHashes(batch *pebble.Batch, height uint64) (blockRecord, error) {
	record, err := x.blockRecord(height)
	if err != nil {
		return record, err
	}
	pages := cursor{index: x, db: x.db}
	for serial := record.serial; serial < record.end(); serial++ {
		tx, err := pages.tx(serial)
		if err == nil {
			err = batch.Delete(hashKey(kindTxHash, tx.Hash), nil)
		}
		if err != nil {
			return record, err
		}
	}
	return record, batch.Delete(hashKey(kindBlockHash, record.Hash), nil)
}
