package sim

import (
	"errors"
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
)

// Bounds on a Scenario, which keep a run's time and memory within reason.
const (
	maxValidators = 100
	maxDuration   = time.Hour
	maxRate       = 10_000_000
)

// Scenario describes a run under steady load.
type Scenario struct {
	Protocol   Protocol
	Validators int
	Crashed    int           // this many validators, the last ones, never start
	Attack     time.Duration // for this long, every steady-state proposal is held back past the timeout
	Network    Network
	Delay      time.Duration // of each message on the Uniform network, and the unit of a Report's delays
	Timeout    time.Duration
	Duration   time.Duration // of simulated time
	Rate       int           // transactions of 512 bytes a second, spread over the running validators
	BatchWait  time.Duration // a batch is sealed at 500 KB, or after this long
	Seed       uint64
}

func (s *Scenario) check() error {
	if err := s.Protocol.Check(); err != nil {
		return err
	}
	if s.Validators < 1 || s.Validators > maxValidators {
		return fmt.Errorf("validators must be 1 to %d, not %d", maxValidators, s.Validators)
	}
	switch tolerated := s.Validators - threshold.Quorum(s.Validators); {
	case s.Crashed < 0 || s.Crashed > tolerated:
		return fmt.Errorf("crashed must be 0 to %d, which is what %d validators tolerate, not %d", tolerated, s.Validators, s.Crashed)
	case s.Network != Uniform && s.Network != WAN:
		return fmt.Errorf("unknown network %q: use uniform or wan", s.Network)
	case s.Rate < 0 || s.Rate > maxRate:
		return fmt.Errorf("rate must be 0 to %d transactions a second, not %d", maxRate, s.Rate)
	case s.Attack < 0:
		return fmt.Errorf("an attack cannot last %v", s.Attack)
	}
	return errors.Join(checkSpan("delay", s.Delay), checkSpan("timeout", s.Timeout), checkSpan("duration", s.Duration), checkSpan("batch wait", s.BatchWait))
}

func checkSpan(name string, span time.Duration) error {
	if span < time.Millisecond || span > maxDuration {
		return fmt.Errorf("%s must be 1ms to %v, not %v", name, maxDuration, span)
	}
	return nil
}

// Report is what a Scenario measured. A block counts once every running validator has committed it,
// and a transaction once the validator that received it has.
// A mean over nothing is zero.
type Report struct {
	CommittedBlocks int     `json:"committed_blocks"`
	CommittedTxs    int     `json:"committed_txs"`
	TxsPerSecond    float64 `json:"txs_per_second"`
	// CommitMillis is the mean time from a block's proposal until the last validator commits it.
	CommitMillis float64 `json:"commit_ms"`
	// CommitDelays is that time over Scenario.Delay.
	CommitDelays float64 `json:"commit_delays"`
	// Latency runs from a transaction's arrival at a validator until that validator commits it.
	Latency Latency `json:"latency_ms"`
	// MessagesPerBlock and BytesPerBlock count consensus messages, without batches or framing.
	MessagesPerBlock float64 `json:"messages_per_block"`
	BytesPerBlock    float64 `json:"bytes_per_block"`
	// Fallbacks counts the blocks that a fallback decided.
	Fallbacks int `json:"fallbacks"`
	// FallbackDelays is the mean time from a view's first timeout until the last validator commits
	// the fallback's block, over Scenario.Delay.
	FallbackDelays float64 `json:"fallback_delays"`
	// RecoveryMillis runs from the end of the attack until a steady-state block that was proposed
	// after it is committed. It is nil if there was no such block, or no attack.
	RecoveryMillis *float64 `json:"recovery_ms"`
}

// Latency sums up the committed transactions' latencies, in milliseconds.
type Latency struct {
	Mean float64 `json:"mean"`
	P50  float64 `json:"p50"`
	P99  float64 `json:"p99"`
}
