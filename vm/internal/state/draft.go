package state

import (
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
)

// sealEdits go into the tree at a time.
const sealEdits = 16 << 10

// A Draft is a chain's first state while it is written, in as many steps as memory calls for. It has no history, and no
// tree until Seal. Like an Importer's, its work is discarded by the next Open unless it was finished.
type Draft struct{ importer *Importer }

// NewDraft starts the state of a height. No Store may write to db, and it may hold no state beyond height 0.
func NewDraft(db *pebble.DB, height uint64) (*Draft, error) {
	importer, err := Import(db, height, chain.Hash{})
	return &Draft{importer}, err
}

// View shows what has been written so far.
func (d *Draft) View() *View {
	return &View{commit: newCommit(d.importer.db, d.importer.head, false), height: d.importer.head.height}
}

// Write makes changes, in any order.
func (d *Draft) Write(changes []Change) error {
	batch := d.importer.db.NewBatch()
	defer batch.Close()
	var r record
	for _, c := range changes {
		var err error
		if r = appendRecord(r[:0], nil, d.importer.head.height, c.Value); c.Delete {
			err = batch.Delete(tableKey(tableLive, c.Key), nil)
		} else if err = checkSize(&c); err == nil {
			err = put(batch, tableLive, c.Key, r)
		}
		if err != nil {
			return err
		}
	}
	return batch.Commit(pebble.NoSync)
}

func checkSize(c *Change) error {
	if len(c.Key) > MaxKeyBytes || len(c.Value) > MaxValueBytes {
		return fmt.Errorf("a key of %d bytes with a value of %d is too large for the state", len(c.Key), len(c.Value))
	}
	return nil
}

// Seal builds the tree and makes the state count, for the next Open. The database sorts the keys by their paths,
// so that each bucket is written once.
func (d *Draft) Seal() error {
	im := d.importer
	batch := im.db.NewBatch()
	defer batch.Close()
	err := d.each(tableLive, func(key, stored []byte) error {
		e := newEdit(merkle.Path(key), stored)
		return errors.Join(put(batch, tablePaths, e.path[:], key), put(batch, tableUnsealed, e.path[:], e.value[:]), spill(batch))
	})
	if err := errors.Join(err, batch.Commit(pebble.NoSync)); err != nil {
		return err
	}
	batch.Reset()
	im.tree.batch = batch
	edits := make([]edit, 0, sealEdits)
	grow := func() error {
		im.tree.update(edits)
		im.sweeper.advance(im.tree, im.head.height, 0, im.limits)
		edits = edits[:0]
		return errors.Join(im.tree.err, spill(batch))
	}
	err = d.each(tableUnsealed, func(path, value []byte) error {
		if edits = append(edits, edit{path: chain.Hash(path), value: chain.Hash(value)}); len(edits) == sealEdits {
			return grow()
		}
		return nil
	})
	if err := errors.Join(err, grow()); err != nil {
		return err
	}
	im.sweeper.finish(im.tree, im.head.height)
	im.head.root, im.done = im.tree.root.hash, true
	if err := errors.Join(im.Finish(batch), batch.DeleteRange([]byte(tableUnsealed), tableEnd(tableUnsealed), nil)); err != nil {
		return err
	}
	return batch.Commit(pebble.Sync)
}

func (d *Draft) each(table string, visit func(key, value []byte) error) error {
	it, err := d.importer.db.NewIter(wholeTable(table))
	if err != nil {
		return err
	}
	for it.First(); it.Valid() && err == nil; it.Next() {
		var value []byte
		if value, err = it.ValueAndErr(); err == nil {
			err = visit(it.Key()[len(table):], value)
		}
	}
	return errors.Join(err, it.Close())
}
