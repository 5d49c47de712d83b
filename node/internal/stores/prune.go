package stores

import (
	"errors"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/node/internal/executor"
)

// Prune deletes the heights below one. self is this node's ID, or -1: its batches stay while the fate of
// a transaction in them is open.
func (s *Stores) Prune(below uint64, self int) error {
	if earliest := s.Index.Earliest(); earliest == 0 || below <= earliest { // after a snapshot, no block may have come yet
		return nil
	}
	// The ledger may forget only what the state is sure to remember.
	if err := s.StateDB.LogData(nil, pebble.Sync); err != nil {
		return err
	}
	if err := s.pruneLedger(below, self); err != nil {
		return err
	}
	return errors.Join(s.VM.Prune(below), executor.PruneHistory(s.StateDB, below), s.Index.Prune(below))
}

func (s *Stores) pruneLedger(below uint64, self int) error {
	header, err := s.Index.Header(below - 1)
	if err != nil {
		return err
	}
	last, err := s.Ledger.Entry(header.Epoch, header.Height)
	if last == nil {
		return err
	}
	if self >= 0 && self < len(last.Cursors) {
		unresolved, err := s.Ledger.Unresolved()
		if err != nil {
			return err
		}
		last.Cursors[self] = min(last.Cursors[self], max(unresolved, 1)-1)
	}
	return s.Ledger.Prune(header.Epoch, below, last.Cursors)
}
