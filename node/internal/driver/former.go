package driver

import (
	"sync"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/ledger"
)

// Former answers the peers that are still in an epoch which this node has left. They may need its
// certificates to commit that epoch's last block. It signs nothing, and is safe for concurrent use.
type Former struct {
	Epoch  uint64
	Ledger *ledger.Ledger

	mu       sync.Mutex
	Observer consensus.Machine
	Cursors  batch.Cursors // after the Observer's last block
	greeted  map[int]bool
}

// Answer returns the framed replies to a message. peer is numbered as that epoch numbers it.
func (f *Former) Answer(peer int, message []byte) (replies [][]byte, misbehaved, fault error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.greeted == nil {
		f.greeted = map[int]bool{}
	}
	if !f.greeted[peer] {
		f.greeted[peer] = true
		f.Observer.Connected(time.Now(), peer)
	}
	misbehaved = f.Observer.Receive(time.Now(), peer, message)
	effects := f.Observer.Take()
	for _, envelope := range effects.Send {
		if envelope.To == peer {
			replies = append(replies, Frame(f.Epoch, envelope.Message))
		}
	}
	// Blocks beyond the epoch's end never run, but they carry the certificates of those before. A node
	// that left the epoch by a snapshot also gets earlier ones here, which run if its state is rebuilt.
	entries := make([]ledger.Entry, len(effects.Commit))
	for i, committed := range effects.Commit {
		f.Cursors, committed.Batches = f.Cursors.Advance(committed.Batches)
		entries[i] = ledger.Entry{Committed: committed, Cursors: f.Cursors}
	}
	if len(entries)+len(effects.Save) > 0 {
		fault = f.Ledger.Append(f.Epoch, effects.Save, entries, false)
	}
	return replies, misbehaved, fault
}
