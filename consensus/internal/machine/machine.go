// Package machine is the contract between a consensus state machine and its driver. Package
// consensus exports all of it; it stands apart so that the protocols can import it.
package machine

import (
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
)

// Machine is one node's part in consensus. One goroutine drives it: it makes any number of calls,
// then carries out what Take returns before it makes the next.
//
// Peers below Config.Validators are validators, and the driver vouches for who they are. Larger
// numbers are observers. Messages may be lost, repeated and reordered.
type Machine interface {
	// Receive handles a message, whose bytes the machine keeps. An error means that the peer has
	// misbehaved, now or earlier; the machine itself goes on.
	Receive(now time.Time, from int, message []byte) error
	// Tick is due at Effects.Wake and whenever the Pool has changed. Extra ones are harmless.
	Tick(now time.Time)
	// Connected says that a link has come up, so that messages to peer may have been lost.
	Connected(now time.Time, peer int)
	// Take returns what has piled up since the last Take.
	Take() Effects
	Status() Status
}

// Effects is what a driver must do: write Save and Commit in one atomic batch, sync it if Sync is
// set, and only then send. A crash may lose the latest batches that were not synced.
type Effects struct {
	Save   []Record // in order
	Sync   bool
	Commit []Committed // in order
	Send   []Envelope
	Wake   time.Time // when to call Tick, in place of any earlier Wake; zero for never
}

// Record is something to keep across a restart. A nil Value deletes the key.
type Record struct {
	Key   string
	Value []byte
}

// Everyone addresses all validators but the sender.
const Everyone = -1

// Envelope is a message for a peer or for Everyone. It is never for the sender itself.
type Envelope struct {
	To      int
	Message []byte
}

// Committed is a block that is final.
type Committed struct {
	Height       uint64
	Hash, Parent chain.Hash
	View, Round  uint64
	Proposer     int
	Fallback     bool
	Time         time.Time // the proposer's clock, which may be behind the parent's
	Batches      []chain.BatchRef
	Block        []byte // encoded, for the Log

	// Checkpoint is enough to go on from here with no earlier block. It depends on the committed
	// chain alone, so every node has the same bytes.
	Checkpoint []byte
}

// Status is where a machine stands.
type Status struct {
	View, Round uint64
	Height      uint64 // of the last committed block
	PeerHeight  uint64 // the chain's height as far as verified certificates show it
	Leader      int    // of this round, or -1 in a fallback and while blocks are missing
	Rota        []int  // the validators that lead, or are about to again; not to be changed
	InFallback  bool
	CatchingUp  bool
	Fallbacks   uint64 // committed in this epoch
	Buffered    int    // blocks and messages in memory

	// Recovering is set from a start with Config.Recover until it is safe to sign again.
	Recovering bool
	// Superseded says why the validator has stopped signing: a peer holds a vote of its own that its
	// records do not know. It is empty otherwise. The machine forgets this when it restarts.
	Superseded string
}
