package vm

import (
	"context"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/vm/internal/state"
)

// MaxChunkBytes bounds a chunk of a snapshot. Most have about 1 MiB.
const MaxChunkBytes = state.MaxChunkBytes

// ErrChunk is wrapped by every error that blames a chunk, and so whoever sent it.
var ErrChunk = state.ErrChunk

type (
	// A Snapshot gives out the state at one height as chunks, contract code included. Each chunk
	// proves itself against the state root and says where the next starts, and every node makes the
	// same ones.
	Snapshot = state.Snapshot
	// An Importer checks chunks and builds the state from them.
	Importer = state.Importer
)

// Snapshot holds a retained height while the chain goes on. Close it before the VM.
func (v *VM) Snapshot(ctx context.Context, height uint64) (*Snapshot, error) {
	return v.store.Snapshot(ctx, height)
}

// Import starts to fill db with the state that has a trusted root. No VM may be open on db, and it may
// hold nothing beyond genesis. If the import is never finished, the next Open starts from genesis.
func Import(db *pebble.DB, height uint64, root chain.Hash) (*Importer, error) {
	return state.Import(db, height, root)
}
