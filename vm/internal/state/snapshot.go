package state

import (
	"bytes"
	"context"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
)

// proverHeights is how long the snapshot of the last proof is kept for further proofs.
const proverHeights = 256

// A Snapshot is the state at one height together with its Merkle tree. Many goroutines may share it.
//
// Making one takes time in proportion to the changes since that height. While it is open, it holds on
// to what later blocks replace: on disk, and in memory up to the size of the bucket cache.
type Snapshot struct {
	view       *View
	tree       *tree
	deleted    map[chain.Hash][]byte // the keys of paths that the path table may have lost since
	chunkBytes int
}

// Snapshot fails with a *HeightError or ErrTooOld if the height is out of reach.
func (s *Store) Snapshot(ctx context.Context, height uint64) (*Snapshot, error) {
	select {
	case s.turn <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-s.closed.Done():
		return nil, errClosed
	}
	view, err := s.BulkView(height)
	if err != nil {
		<-s.turn
		return nil, err
	}
	snapshot := &Snapshot{view, s.tree.fork(view.commit.snapshot), map[chain.Hash][]byte{}, s.limits.chunkBytes}
	<-s.turn
	if err := snapshot.rewind(ctx, s.limits.rewindKeys); err != nil {
		snapshot.Close()
		return nil, err
	}
	return snapshot, nil
}

// rewind takes the tree from the height at which it was forked back to the view's.
func (s *Snapshot) rewind(ctx context.Context, maxKeys int) error {
	var edits []edit
	seen := map[chain.Hash]struct{}{}
	commit := s.view.commit
	err := scanUndo(commit.snapshot, undoKey(s.view.height+1, nil), commit.height, func(_ uint64, u undo) error {
		path := merkle.Path(u.key)
		if u.deleted {
			s.deleted[path] = bytes.Clone(u.key)
		}
		if _, ok := seen[path]; !ok {
			seen[path] = struct{}{}
			edits = append(edits, newEdit(path, u.previous))
		}
		if len(edits) > maxKeys {
			return ErrTooOld
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	sortEdits(edits)
	s.tree.update(edits)
	return s.tree.err
}

// Root returns the Merkle root at the snapshot's height.
func (s *Snapshot) Root() chain.Hash { return s.tree.root.hash }

// Close releases the snapshot.
func (s *Snapshot) Close() { s.view.Close() }

// Proved is a key's value at some height, or its absence, with the proof of that.
type Proved struct {
	Value []byte
	Found bool
	Proof merkle.KeyProof
}

// Prove proves a key at a height, and fails like Snapshot. Further proofs at the same height are cheap.
func (s *Store) Prove(ctx context.Context, height uint64, key []byte) (proved Proved, err error) {
	s.proving.Lock()
	defer s.proving.Unlock()
	if s.prover == nil || s.prover.view.height != height {
		s.dropProver()
		if s.prover, err = s.Snapshot(ctx, height); err != nil {
			return Proved{}, err
		}
	}
	proved.Value, proved.Found = s.prover.view.Get(key)
	if err = s.prover.view.Err(); err == nil {
		proved.Proof, err = s.prover.tree.prove(merkle.Path(key))
	}
	if err != nil {
		s.dropProver()
		return Proved{}, err
	}
	return proved, nil
}

// expireProver never waits: a prover that is busy is still wanted.
func (s *Store) expireProver(height uint64) {
	if !s.proving.TryLock() {
		return
	}
	defer s.proving.Unlock()
	if s.prover != nil && height > s.prover.view.commit.height+proverHeights {
		s.dropProver()
	}
}

func (s *Store) dropProver() {
	if s.prover != nil {
		s.prover.Close()
		s.prover = nil
	}
}
