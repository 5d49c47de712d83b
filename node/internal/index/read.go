package index

import (
	"cmp"
	"errors"
	"fmt"
	"iter"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/format/chain"
)

var errPageGone = errors.New("the transaction has just been pruned")

func prunedError(height, earliest uint64) error {
	return fmt.Errorf("height %d is not available, lowest height is %d", height, earliest)
}

// checkHeight uses CometBFT's wording, which clients match on.
func (x *Index) checkHeight(height uint64) error {
	x.mu.RLock()
	defer x.mu.RUnlock()
	switch latest := x.tip.header.Height; {
	case height > latest:
		return fmt.Errorf("height %d must be less than or equal to the current blockchain height %d", height, latest)
	case latest == 0:
		return errors.New("the chain has no block yet")
	case height < x.earliest:
		return prunedError(height, x.earliest)
	}
	return nil
}

func getBlockRecord(db pebble.Reader, height uint64) (blockRecord, error) {
	value, err := get(db, numberKey(kindBlock, height))
	if err != nil {
		return blockRecord{}, err
	} else if value == nil {
		return blockRecord{}, fmt.Errorf("the index lacks block %d", height)
	}
	return readBlockRecord(value)
}

func (x *Index) blockRecord(height uint64) (blockRecord, error) {
	if err := x.checkHeight(height); err != nil {
		return blockRecord{}, err
	}
	record, err := getBlockRecord(x.db, height)
	return record, x.explain(height, err)
}

// explain blames a failed read on pruning, if that has overtaken it.
func (x *Index) explain(height uint64, err error) error {
	if err != nil && height < x.Earliest() {
		return prunedError(height, x.Earliest())
	}
	return err
}

// Summary returns a block without its transactions.
func (x *Index) Summary(height uint64) (chain.Summary, error) {
	record, err := x.blockRecord(height)
	return record.Summary, err
}

// Header returns a block's header.
func (x *Index) Header(height uint64) (chain.Header, error) {
	record, err := x.blockRecord(height)
	return record.Header, err
}

// HeightOf returns the height of the block with this hash, or 0.
func (x *Index) HeightOf(block chain.Hash) (uint64, error) {
	height, _, err := getNumber(x.db, hashKey(kindBlockHash, block))
	if height > x.Latest().Height {
		return 0, nil
	}
	return height, err
}

// Txs yields a block's transactions, which the caller must not change. It holds one page at a time and
// nothing in the database, so the caller may be slow.
func (x *Index) Txs(height uint64) iter.Seq2[*chain.TxRecord, error] {
	return func(yield func(*chain.TxRecord, error) bool) {
		record, err := x.blockRecord(height)
		if err != nil {
			yield(nil, err)
			return
		}
		pages := cursor{index: x, db: x.db}
		for serial := record.serial; serial < record.end(); serial++ {
			if tx, err := pages.tx(serial); !yield(tx, x.explain(height, err)) || err != nil {
				return
			}
		}
	}
}

// RawTxs is Txs without the results, which cost most of the time.
func (x *Index) RawTxs(height uint64) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		record, err := x.blockRecord(height)
		var txs [][]byte
		for serial := record.serial; err == nil && serial < record.end(); serial += uint64(len(txs)) {
			if txs, err = x.appendPageAt(txs[:0], serial); err != nil {
				break
			}
			for _, tx := range txs {
				if !yield(tx, nil) {
					return
				}
			}
		}
		if err != nil {
			yield(nil, x.explain(height, err))
		}
	}
}

// appendPageAt appends the transactions of the page that starts at a serial, which are at least one.
func (x *Index) appendPageAt(txs [][]byte, serial uint64) ([][]byte, error) {
	value, err := get(x.db, numberKey(kindPage, serial))
	if value == nil {
		return nil, cmp.Or(err, errPageGone)
	}
	if txs, err = appendRawTxs(txs, value); err == nil && len(txs) == 0 {
		err = fmt.Errorf("the index has an empty page at %d", serial)
	}
	return txs, err
}

// Has reports whether a transaction has executed at a height that is kept.
func (x *Index) Has(hash chain.Hash) (bool, error) {
	_, found, err := x.serialOf(hash)
	return found, err
}

// RanSince reports whether a transaction has executed at a height or later.
func (x *Index) RanSince(hash chain.Hash, height uint64) (bool, error) {
	serial, found, err := x.serialOf(hash)
	if !found || height <= x.Earliest() {
		return found, err
	}
	block, err := x.blockRecord(height)
	return err == nil && serial >= block.serial, err
}

// serialOf hides a transaction until Committed, since only then does the state show it.
func (x *Index) serialOf(hash chain.Hash) (serial uint64, found bool, err error) {
	serial, found, err = getNumber(x.db, hashKey(kindTxHash, hash))
	x.mu.RLock()
	defer x.mu.RUnlock()
	return serial, found && serial < x.tip.next, err
}

// Tx returns an executed transaction, which the caller must not change, or nil.
func (x *Index) Tx(hash chain.Hash) (*chain.TxRecord, error) {
	serial, found, err := x.serialOf(hash)
	if !found {
		return nil, err
	}
	pages := cursor{index: x, db: x.db}
	return pages.tx(serial)
}

// cursor reads transactions by serial, and keeps the page of the last one.
type cursor struct {
	index *Index
	db    pebble.Reader
	page  *page
}

func (c *cursor) tx(serial uint64) (*chain.TxRecord, error) {
	if !c.page.holds(serial) {
		p, err := c.load(serial)
		if err != nil {
			return nil, err
		} else if !p.holds(serial) {
			return nil, errPageGone
		}
		c.page = p
	}
	return &c.page.txs[serial-c.page.serial], nil
}

func (c *cursor) load(serial uint64) (*page, error) {
	if p, ok := c.index.pages.Get(serial); ok {
		return p, nil
	}
	first, value, err := floor(c.db, kindPage, serial)
	if value == nil {
		return nil, err
	}
	if p, ok := c.index.pages.Get(first); ok {
		return p, nil
	}
	p, err := readPage(first, value)
	if err == nil && len(value) <= cachedPageBytes {
		c.index.pages.Add(first, p)
	}
	return p, err
}
