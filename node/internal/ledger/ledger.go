// Package ledger stores what a node cannot rebuild: batches, committed blocks and all that the
// validator has signed.
//
// They share one database and so one write-ahead log: syncing a vote also syncs the batches that it
// vouches for. The first byte of a key says what it holds.
package ledger

import (
	"encoding/binary"

	"github.com/cockroachdb/pebble/v2"
)

const (
	prefixBatch   = 'b' // origin, number, hash
	prefixDropped = 'd' // place in the ring
	prefixEntry   = 'h' // epoch, height
	prefixRecord  = 'r' // epoch, the state machine's own key
	keySigning    = 'S'
	keyLastSealed = 'N'
	keyUnresolved = 'U'
)

// Ledger is safe for concurrent use.
type Ledger struct{ db *pebble.DB }

// New returns the ledger in db.
func New(db *pebble.DB) *Ledger { return &Ledger{db: db} }

// Sync makes every earlier write durable.
func (l *Ledger) Sync() error { return l.db.LogData(nil, pebble.Sync) }

// key joins a prefix and big-endian numbers, so that keys sort as the numbers do.
func key(prefix byte, numbers ...uint64) []byte {
	k := append(make([]byte, 0, 64), prefix)
	for _, number := range numbers {
		k = binary.BigEndian.AppendUint64(k, number)
	}
	return k
}
