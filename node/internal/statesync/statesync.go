// Package statesync moves the state of a certified height between nodes, over the network or in a file.
//
// Nothing in a snapshot is taken on trust. The certificate vouches for the header, the header for the
// checkpoint (rota and batch cursors) and the state root, and the root for each chunk and its place.
package statesync

import (
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/vm"
)

// MaxChunkBytes bounds a chunk.
const MaxChunkBytes = vm.MaxChunkBytes

// What a request asks for.
const (
	askOffer byte = iota
	askChunk
)

// A Source finds the chunk that starts at from and hands it to add. add refuses a wrong chunk with
// vm.ErrChunk, after which the source may try another.
type Source func(from chain.Hash, add func(chunk []byte) error) error

// Restore fills an empty database with the state that c certifies. c must be verified.
func Restore(db *pebble.DB, c *certify.Certified, source Source) error {
	if err := c.Governance.Current().Rules.Check(); err != nil {
		return err
	}
	write := db.NewBatch()
	defer write.Close()
	if err := Copy(db, write, &c.Header, source); err != nil {
		return err
	}
	if err := errors.Join(c.Stage(write, nil, c.History.PeakNodes()), c.Save(write)); err != nil {
		return err
	}
	return write.Commit(pebble.Sync)
}

// Copy fills an empty database with a trusted header's state, which counts once write is committed.
func Copy(db *pebble.DB, write *pebble.Batch, header *chain.Header, source Source) error {
	importer, err := vm.Import(db, header.Height, header.StateRoot)
	if err != nil {
		return err
	}
	for {
		from, done := importer.Next()
		if done {
			return importer.Finish(write)
		}
		if err := source(from, importer.Add); err != nil {
			return err
		}
	}
}

// Verifier checks the group's signatures.
type Verifier interface {
	Verify(message []byte, signature threshold.Signature) bool
}

func verify(c *certify.Certified, chainID string, key Verifier) error {
	if !key.Verify(c.Statement(chainID), c.Signature) {
		return fmt.Errorf("its certificate is not from the validators of %s", chainID)
	}
	return nil
}
