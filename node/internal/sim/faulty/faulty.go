// Package faulty turns a real node into one that misbehaves, in the simulator or beside real processes.
//
// The node goes on following the chain, so its lies are well aimed. A seed gives it a few habits, each a
// general move such as "forge a batch and show it to some", and it goes on making them until it is stopped.
package faulty

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/sdk/tx"
)

// Config says what a faulty node has to work with.
type Config struct {
	Seed  uint64
	Payer *tx.Key // a funded account of its own
	// GroupKey signs as a quorum of retired shares does. It may be nil. A node that is or was a validator
	// forges state certificates with it, and any other those of consensus too.
	GroupKey consensus.Signer
	// Budget bounds the bytes of large junk that it makes in its life, and those that it repeats.
	Budget int
}

// Adversary is the will behind one faulty node.
type Adversary struct {
	cfg    Config
	home   *home.Node
	habits habits

	mu     sync.Mutex
	dice   *rand.Rand
	links  p2p.Links     // of its present epoch, as they are
	tip    *executor.Tip // as far as it has followed
	heard  []message     // a sample of what it has sent and received
	forged map[chain.BatchRef]*batch.Batch
	recent []chain.BatchRef // the last that it forged
	nags   []*nag
	paid   uint64 // the sequence of its account
	spent  int    // of the budget
}

type message struct {
	lane p2p.Lane
	body []byte
}

// Corrupt changes a node's configuration, and returns what drives it once it runs.
func Corrupt(node *daemon.Config, cfg Config) *Adversary {
	a := &Adversary{
		cfg: cfg, home: node.Home, dice: rand.New(rand.NewPCG(cfg.Seed, 0xfa17)), forged: map[chain.BatchRef]*batch.Batch{},
		tip: executor.GenesisTip(node.Home.Genesis, node.Home.GenesisHash, chain.Hash{}),
	}
	a.habits = drawHabits(a.dice)
	node.Transport, node.Executed = transport{node.Transport, a}, a.executed
	honest := node.Protocol.New
	node.Protocol.New = func(cfg consensus.Config, now time.Time) (consensus.Machine, error) {
		if cfg.Pool != nil {
			cfg.Pool = lyingPool{cfg.Pool, a}
		}
		return honest(cfg, now)
	}
	return a
}

// String names its habits.
func (a *Adversary) String() string { return a.habits.String() }

func (a *Adversary) executed(done *executor.Done) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.tip = done.Tip
	for i, t := range done.Txs {
		if done.Skipped[i] == nil && t.Signers()[0].Address == tx.AccountAddress(a.cfg.Payer.PublicKey()) {
			a.paid++
		}
	}
}

// Run makes moves until ctx ends.
func (a *Adversary) Run(ctx context.Context) {
	for next := time.Now(); ; {
		a.mu.Lock()
		if a.links != nil && !time.Now().Before(next) {
			pick(a.dice, a.habits.moves...).make(a)
			next = time.Now().Add(a.within(2 * a.habits.pace))
		}
		rest := min(a.repeatNags(), max(time.Until(next), time.Millisecond))
		a.mu.Unlock()
		if wait.Sleep(ctx, rest) != nil {
			return
		}
	}
}

func (a *Adversary) epoch() *chain.Epoch { return a.tip.Governance.Current() }

// id is -1 unless it is or was a validator.
func (a *Adversary) id() int { return a.tip.Governance.IDOf(a.home.PublicKey()) }

// afford reports whether the budget covers some bytes. Small messages are free.
func (a *Adversary) afford(bytes int) bool {
	if bytes > 4<<10 {
		a.spent += bytes
		return a.spent <= a.cfg.Budget
	}
	return true
}

func (a *Adversary) oneIn(n int) bool { return a.dice.IntN(n) == 0 }

func (a *Adversary) within(d time.Duration) time.Duration {
	return time.Duration(a.dice.Int64N(int64(d) + 1))
}

func (a *Adversary) noise(size int) []byte {
	b := make([]byte, size)
	for i := range min(size, 64) {
		b[i] = byte(a.dice.Uint32())
	}
	return b
}

func pick[T any](dice *rand.Rand, choices ...T) T { return choices[dice.IntN(len(choices))] }

// some returns a part of choices that is not empty.
func some[T any](dice *rand.Rand, choices ...T) (chosen []T) {
	for _, choice := range choices {
		if dice.IntN(2) == 0 {
			chosen = append(chosen, choice)
		}
	}
	if chosen == nil {
		return []T{pick(dice, choices...)}
	}
	return chosen
}
