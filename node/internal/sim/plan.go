package sim

import (
	"math/rand/v2"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
)

// plan is all that a seed decides beforehand.
type plan struct {
	seed uint64

	validators int
	faulty     []int // of those
	followers  int   // honest ones, which may become validators
	strangers  int   // faulty followers

	rules       rules.Version // at the genesis
	params      chain.Params
	timeout     time.Duration
	retain      int
	latency     time.Duration
	realKeys    bool          // BLS, in place of a cheap stand-in
	untilLaunch time.Duration // from the start to the genesis time

	storm   time.Duration // after which the network and the honest nodes behave
	mishaps []mishap      // that the storm draws from
	changes int           // of terms
	think   time.Duration // of a client, between bursts
	linger  bool          // until hand-overs are over
}

func calmPlan(validators int) plan {
	return plan{validators: validators, rules: rules.Newest, params: chain.DefaultParams(), timeout: time.Second, latency: 10 * time.Millisecond}
}

func pick[T any](dice *rand.Rand, choices ...T) T { return choices[dice.IntN(len(choices))] }

func planOf(seed uint64) plan {
	dice := rand.New(rand.NewPCG(seed, 0))
	p := calmPlan(pick(dice, 1, 2, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5, 5, 7))
	p.seed, p.followers, p.strangers = seed, dice.IntN(3), dice.IntN(2)
	if tolerated := p.validators - threshold.Quorum(p.validators); dice.IntN(8) > 0 {
		p.faulty = dice.Perm(p.validators)[:tolerated]
	}
	if dice.IntN(4) > 0 { // small blocks, so that the bounds which they size are within reach
		p.params.MaxTxBytes, p.params.MaxBatchBytes, p.params.MaxBlockBytes = 256<<10, pick(dice, 16<<10, 256<<10), 256<<10
		p.params.MaxTxGas, p.params.MaxBlockGas = 10_000_000, pick[uint64](dice, 40_000_000, 400_000_000)
	}
	p.timeout, p.latency = pick(dice, 500*time.Millisecond, time.Second), pick(dice, 5*time.Millisecond, 20*time.Millisecond, 50*time.Millisecond)
	p.retain, p.realKeys = pick(dice, 0, 0, 100), p.validators <= 4 && dice.IntN(40) == 0
	p.untilLaunch = pick(dice, 0, 0, 0, 5*time.Second)
	p.storm, p.think = pick(dice, 10*time.Second, 20*time.Second, 45*time.Second), pick(dice, time.Second, 4*time.Second)
	p.changes, p.linger = pick(dice, 0, 0, 1, 1, 2), dice.IntN(4) == 0
	for _, m := range mishaps {
		if dice.IntN(2) == 0 {
			p.mishaps = append(p.mishaps, m)
		}
	}
	p.rules = pick(dice, rules.Known()...)
	return p
}
