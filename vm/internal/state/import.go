package state

import (
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
)

// importBucketBytes is small because an import passes each bucket once.
const importBucketBytes = 8 << 20

// An Importer builds the state of one height from its chunks, in order. The state does not count
// until the batch of Finish is committed: after a crash, the next Open or Import discards it.
type Importer struct {
	db      *pebble.DB
	limits  limits
	head    head
	tree    *tree
	sweeper *sweeper
	next    chain.Hash
	done    bool
}

// Import starts an import of the state that has a trusted root. No Store may be open on db, and it
// may hold no state beyond genesis, which is discarded.
func Import(db *pebble.DB, height uint64, root chain.Hash) (*Importer, error) {
	old, _, err := readHead(db)
	if err != nil {
		return nil, err
	}
	if old.height > 0 {
		return nil, fmt.Errorf("a snapshot needs an empty database, and this one is at height %d", old.height)
	}
	batch := db.NewBatch()
	defer batch.Close()
	err = errors.Join(batch.DeleteRange([]byte(tablesStart), []byte(tablesEnd), nil), batch.Set([]byte(keyImporting), nil, nil))
	if err != nil {
		return nil, err
	}
	l := defaultLimits
	l.bucketBytes = importBucketBytes
	im := &Importer{db: db, limits: l, head: head{height, root, height}, tree: emptyTree(db), sweeper: newSweeper(height)}
	return im, batch.Commit(pebble.NoSync)
}

func discardImport(db *pebble.DB) error {
	marker, err := read(db, []byte(keyImporting))
	if marker == nil || err != nil {
		return err
	}
	return db.DeleteRange([]byte(tablesStart), []byte(tablesEnd), pebble.NoSync)
}

// Next returns where the next chunk must start, or done once the state is whole.
func (im *Importer) Next() (from chain.Hash, done bool) { return im.next, im.done }

// Add checks the next chunk and stores it. After an error that wraps ErrChunk nothing has changed, and
// another copy may be tried. Any other error ends the import.
func (im *Importer) Add(chunk []byte) error {
	if im.tree.err != nil {
		return im.tree.err
	}
	if im.done {
		return fmt.Errorf("%w: the state is already whole", ErrChunk)
	}
	c, err := readChunk(chunk, im.head.root, im.next, im.limits.chunkBytes)
	if err != nil {
		return err
	}
	batch := im.db.NewBatch()
	defer batch.Close()
	var r record
	for i, change := range c.changes {
		r = appendRecord(r[:0], nil, im.head.height, change.Value)
		im.tree.fail(create(batch, change.Key, c.edits[i].path, r))
	}
	im.next, im.done = c.next()
	im.tree.batch = batch
	im.tree.update(c.edits)
	im.sweeper.advance(im.tree, im.head.height, 0, im.limits)
	if im.done {
		im.sweeper.finish(im.tree, im.head.height)
	}
	if im.tree.batch = nil; im.tree.err == nil {
		im.tree.fail(batch.Commit(pebble.NoSync))
	}
	return im.tree.err
}

// Finish stages what makes the imported state count. The caller commits it with its own records of
// that height, and may then Open the store.
func (im *Importer) Finish(batch *pebble.Batch) error {
	switch {
	case im.tree.err != nil:
		return im.tree.err
	case !im.done:
		return errors.New("the snapshot is cut short: its last chunks are missing")
	case im.tree.root.hash != im.head.root:
		return fmt.Errorf("the imported state has root %v instead of %v", im.tree.root.hash, im.head.root)
	}
	return errors.Join(batch.Delete([]byte(keyImporting), nil), stageEarliest(batch, im.head.height), im.head.stage(batch))
}
