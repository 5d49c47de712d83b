package state

import (
	"github.com/cockroachdb/pebble/v2"
)

// Prune gives up the heights below the given one, but never the latest. Open views are not affected.
//
// Each call that finds work leaves a range deletion in pebble, which every read has to consider until
// it is compacted, so call it every few seconds rather than at every height.
func (s *Store) Prune(below uint64) error {
	s.pruning.Lock()
	defer s.pruning.Unlock()
	s.mu.Lock()
	s.earliest = max(s.earliest, min(below, s.latest.height))
	earliest, swept := s.earliest, s.latest.swept
	s.mu.Unlock()
	if s.closed.Err() != nil {
		return errClosed
	}

	// The log of a height serves the heights below it, and recovery until the sweep has passed.
	last := min(earliest, swept)
	batch := s.db.NewBatch()
	defer batch.Close()
	if err := stageEarliest(batch, earliest); err != nil {
		return err
	}
	start, found := undoKey(s.pruned+1, nil), false
	err := scanUndo(s.db, start, last, func(height uint64, u undo) error {
		if found = true; !u.deleted {
			return nil
		}
		if err := batch.Delete(deletionKey(u.key, height), nil); err != nil {
			return err
		}
		return spill(batch)
	})
	if err == nil && found {
		err = batch.DeleteRange(start, undoKey(last+1, nil), nil)
	}
	if err == nil {
		err = batch.Commit(pebble.NoSync)
	}
	if err == nil {
		s.pruned = max(s.pruned, last)
	}
	return err
}
