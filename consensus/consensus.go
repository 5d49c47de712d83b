// Package consensus is Ditto (Gelashvili, Kokoris-Kogias, Sonnino, Spiegelman and Xiang, "Jolteon and
// Ditto") as a pure state machine: events go in and effects come out, with no clock, goroutine, lock,
// disk or socket inside. The same calls always give the same effects.
//
// While leaders are timely, a block commits five message delays after it is proposed, at a cost linear
// in the number of validators. When they are not, an asynchronous agreement commits a block whatever
// the network does, and starts a new view. Fewer than a third of the validators may be faulty. A
// machine that sees proof of more, a quorum building on something other than a final block, panics.
//
// A driver calls Receive, Tick and Connected on a [Machine], and carries out the [Effects] that Take
// returns. docs/consensus.md gives the protocol, its departures from the paper and why it is safe.
package consensus

import (
	"time"

	"github.com/dittochain/ditto/consensus/internal/ditto"
	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/replica"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

type (
	// Machine is one node's part in consensus.
	Machine = machine.Machine
	// Config sets up a Machine for one epoch.
	Config = machine.Config
	// Verifier is the public side of the validators' threshold key.
	Verifier = machine.Verifier
	// Signer is one validator's share of that key.
	Signer = machine.Signer
	// Log holds the committed blocks, which the machine serves to peers.
	Log = machine.Log
	// Pool holds the batches that blocks refer to.
	Pool = machine.Pool
	// Verdict is a Pool's judgment of a block's batches.
	Verdict = machine.Verdict

	// Effects is what a driver must write, then sync, then send.
	Effects = machine.Effects
	// Record is something to keep across a restart.
	Record = machine.Record
	// Envelope is a message and who it is for.
	Envelope = machine.Envelope
	// Committed is a block that is final.
	Committed = machine.Committed
	// Status is where a machine stands.
	Status = machine.Status
)

// The verdicts.
const (
	Invalid = machine.Invalid // no honest validator accepts these batches
	Valid   = machine.Valid   // on disk, externally valid and within a block's limits
	Missing = machine.Missing // the pool fetches what it lacks, and a Tick follows
)

const (
	// Everyone addresses all validators but the sender.
	Everyone = machine.Everyone
	// MaxMessageBytes bounds a message.
	MaxMessageBytes = wire.MaxMessageBytes
	// MaxBlockBatches bounds the references in a block.
	MaxBlockBatches = wire.MaxBlockBatches
)

// New returns a Machine that runs Ditto. It already has Effects to take.
func New(cfg Config, now time.Time) (Machine, error) { return ditto.New(cfg, now) }

// Genesis returns the Checkpoint of an epoch that starts after the given height and hash.
func Genesis(height uint64, anchor chain.Hash) []byte { return replica.Genesis(height, anchor) }

// IsRequest reports whether a message only asks for something. Any other may carry a certificate.
func IsRequest(message []byte) bool {
	kind := wire.KindOf(message)
	return kind == wire.Hello || kind == wire.Follow || kind == wire.Fetch
}

// IsProposal reports whether a message is a leader's proposal in the steady state.
func IsProposal(message []byte) bool { return wire.KindOf(message) == wire.Proposal }
