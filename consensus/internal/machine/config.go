package machine

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
)

// Config sets up a Machine for one epoch. A zero duration stands for its default, and all
// validators should use the same durations.
type Config struct {
	ChainID    string
	Epoch      uint64
	Validators int
	Origins    []int // each validator's BatchRef.Origin; nil if that is its index
	Self       int   // -1 for an observer, which signs nothing but verifies, follows and serves the chain
	Group      Verifier
	Share      Signer // nil for an observer
	// Secret is known to this validator alone, and is the same at every start. By it the validator tells
	// its own votes when peers show them. Without one, Status.Superseded is never set.
	Secret []byte

	Timeout          time.Duration // how long a leader may be late; 1 s
	BlockInterval    time.Duration // the least time from one block to the next that has batches, up to five times this under load; 10 ms
	IdleInterval     time.Duration // the time between blocks when there is nothing to order; 1 s
	FallbackInterval time.Duration // the least time between the starts of back-to-back fallbacks; 100 ms
	ClockDrift       time.Duration // how far a block's time may be ahead of a voter's clock; 500 ms
	VABA             bool          // never wait for the steady state

	Pool       Pool
	Log        Log
	Checkpoint []byte   // of the last committed block, or Genesis at the start of an epoch
	Saved      []Record // every record of this epoch that was put and not deleted, in any order

	// Recover says that Saved may lack something that this validator signed. It only observes until
	// a quorum of the others has answered and the chain has moved past all that it could have signed.
	Recover bool
}

// Verifier is the public side of the validators' threshold key. It must not keep its arguments.
type Verifier interface {
	Verify(message []byte, signature threshold.Signature) bool
	VerifyShare(validator int, message []byte, share threshold.Signature) bool
	// Combine joins a quorum of shares without checking them.
	Combine(signers []int, shares []threshold.Signature) (threshold.Signature, error)
}

// Signer is one validator's share of the key. It must not keep the message.
type Signer interface {
	Sign(message []byte) threshold.Signature
}

// Log holds the committed blocks that have been taken.
type Log interface {
	// Block returns Committed.Block, or nil if that height is pruned or absent.
	Block(height uint64) []byte
}

// Pool holds the batches that blocks refer to.
type Pool interface {
	// Propose returns what to order next, at most MaxBlockBatches. pending are the references of all
	// the new block's ancestors, oldest first, that no Take has yet handed out as committed. It is
	// also how the machine asks whether there is work, so it must be cheap and have no side effects.
	Propose(pending []chain.BatchRef) []chain.BatchRef
	// Check judges the batches of a block that validator from has proposed.
	Check(batches []chain.BatchRef, from int) Verdict
}

// Verdict is a judgment of a block.
type Verdict int

// The verdicts.
const (
	Invalid Verdict = iota // no honest validator accepts it
	Valid                  // the batches are on disk, externally valid and within a block's limits
	Missing                // too early to tell: the pool fetches what it lacks, and a Tick follows
)

// Complete checks the configuration and fills in its defaults.
func (c *Config) Complete() error {
	c.Timeout = cmp.Or(c.Timeout, time.Second)
	c.BlockInterval = cmp.Or(c.BlockInterval, 10*time.Millisecond)
	c.IdleInterval = cmp.Or(c.IdleInterval, time.Second)
	c.FallbackInterval = cmp.Or(c.FallbackInterval, 100*time.Millisecond)
	c.ClockDrift = cmp.Or(c.ClockDrift, 500*time.Millisecond)
	switch {
	case c.Validators < 1 || c.Validators > threshold.MaxSize:
		return fmt.Errorf("consensus takes 1 to %d validators, not %d", threshold.MaxSize, c.Validators)
	case c.Self < -1 || c.Self >= c.Validators:
		return fmt.Errorf("there is no validator %d among %d", c.Self, c.Validators)
	case c.Origins != nil && len(c.Origins) != c.Validators:
		return fmt.Errorf("%d origins for %d validators", len(c.Origins), c.Validators)
	case c.Group == nil || c.Log == nil:
		return errors.New("consensus needs a Group and a Log")
	case c.Self >= 0 && (c.Share == nil || c.Pool == nil):
		return errors.New("a validator needs a Share and a Pool")
	case c.Recover && (c.Self < 0 || threshold.Quorum(c.Validators) == c.Validators):
		return errors.New("only one of four or more validators can recover, since the others must go on without it")
	case min(c.Timeout, c.BlockInterval, c.IdleInterval, c.FallbackInterval, c.ClockDrift) < 0:
		return errors.New("a consensus duration is negative")
	}
	return nil
}
