package consensus_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/baseline"
	"github.com/dittochain/ditto/consensus/internal/rig"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
)

var storms = flag.Int("storms", 6, "seeds for each protocol in TestStorms")

func vaba(cfg consensus.Config, now time.Time) (consensus.Machine, error) {
	cfg.VABA = true
	return consensus.New(cfg, now)
}

var protocols = map[string]rig.Builder{
	"ditto": consensus.New, "vaba": vaba, "jolteon": baseline.NewJolteon, "diembft": baseline.NewDiemBFT,
}

func TestStorms(t *testing.T) {
	for name, build := range protocols {
		for seed := range *storms {
			n := []int{4, 4, 1, 5, 7, 2}[seed%6]
			t.Run(fmt.Sprintf("%s/seed=%d", name, seed), func(t *testing.T) {
				c := rig.New(t, build, n, 1).Boot()
				c.Storm(uint64(seed))
				c.Order(30*time.Second, 0)
			})
		}
	}
}

func TestCommitLatency(t *testing.T) {
	for name, delays := range map[string]time.Duration{"ditto": 5, "jolteon": 5, "diembft": 7} {
		c := rig.New(t, protocols[name], 7, 0).Boot()
		c.Run(1500 * time.Millisecond)
		start := c.Now
		c.Order(time.Second, 0)
		equal(t, name+"'s latency", c.Now.Sub(start), delays*rig.Delay)
	}
}

func TestWhatABlockCosts(t *testing.T) {
	const n = 7
	c := rig.New(t, consensus.New, n, 0).Boot()
	c.Run(1500 * time.Millisecond)
	c.Sent, c.Keys.Checks = nil, 0
	c.Run(10 * time.Second)
	equal(t, "the messages for ten idle seconds", len(c.Sent), 10*3*(n-1))
	equal(t, "the signature checks", c.Keys.Checks, 10*n)

	c = rig.New(t, vaba, n, 0).Boot()
	c.Run(500 * time.Millisecond)
	start := c.Now
	c.Submit(0)
	c.Until(time.Second, "the next view", func() bool { return c.Nodes[0].Status().Round > 1 })
	equal(t, "the time for a fallback", c.Now.Sub(start), 10*rig.Delay)
	if limit := n * (2*n + 3); c.Keys.Checks > limit {
		t.Fatalf("a fallback takes %d checks, want at most %d", c.Keys.Checks, limit)
	}
}

func TestALoneBatchTakesTwoRounds(t *testing.T) {
	const n = 7
	c := rig.New(t, consensus.New, n, 0).Boot()
	c.Run(1500 * time.Millisecond)
	c.Keys.Checks = 0
	before := c.Nodes[0].Status().Round
	c.Order(time.Second, 0)
	c.Run(100 * time.Millisecond)
	equal(t, "the rounds", c.Nodes[0].Status().Round-before, 2)
	equal(t, "the signature checks", c.Keys.Checks, 2*n)
}

func TestBlocksComeLessOftenWhenTheyAreFull(t *testing.T) {
	for gap, steps := range map[time.Duration]int{6 * rig.Delay: 1, rig.Delay: 5} {
		c := rig.New(t, consensus.New, 4, 0)
		for _, n := range c.Nodes {
			n.Config.BlockInterval = 100 * time.Millisecond
		}
		node := c.Boot().Nodes[0]
		for range 3 * time.Second / gap {
			c.Submit(0)
			c.Run(gap)
		}
		var longest time.Duration
		for i := 1; i < len(node.Log); i++ {
			longest = max(longest, node.Log[i].Time.Sub(node.Log[i-1].Time))
		}
		equal(t, fmt.Sprint("the intervals between blocks, with a batch every ", gap), int(longest/(100*time.Millisecond)), steps)
		equal(t, "the fallbacks", node.Status().Fallbacks, 0)
	}
}

// busy keeps work pending for a while.
func busy(c *rig.Cluster, d time.Duration) {
	for end := c.Now.Add(d); c.Now.Before(end); c.Sent = nil {
		c.Submit(0)
		c.Run(8 * rig.Delay) // less than a fallback
	}
}

func TestOnlyDittoCommitsUnderLeaderAttack(t *testing.T) {
	for name, build := range protocols {
		c := rig.New(t, build, 4, 0).Boot()
		c.Drop = rig.Proposals
		busy(c, 5*time.Second)
		equal(t, "whether "+name+" commits", len(c.Nodes[0].Log) > 0, name == "ditto" || name == "vaba")
		c.Drop = nil
		c.Order(5*time.Second, 0)
	}
}

func TestBackOff(t *testing.T) {
	c := rig.New(t, consensus.New, 4, 0)
	for _, n := range c.Nodes {
		n.Config.FallbackInterval = time.Millisecond
	}
	c.Drop = rig.Proposals
	node := c.Boot().Nodes[0]
	busy(c, 24*time.Second)
	var waited []int
	for i := 1; i < len(node.Log); i++ {
		if node.Log[i].Time.Sub(node.Log[i-1].Time) >= time.Second {
			waited = append(waited, i)
		}
	}
	equal(t, "the fallbacks after which the steady state had a chance", fmt.Sprint(waited), "[1 6 31 156]")
}

func TestAnIdleChainUnderAttackNeitherSpinsNorStaysInFallback(t *testing.T) {
	c := rig.New(t, consensus.New, 4, 0).Boot()
	c.Drop = rig.Proposals
	c.Run(20 * time.Second)
	node := c.Nodes[0]
	if height := len(node.Log); height < 10 || height > 20 {
		t.Fatalf("%d fallbacks in 20 idle seconds", height)
	}
	c.Order(300*time.Millisecond, 0) // work does not wait for a timeout
	c.Drop = nil
	c.Until(3*time.Second, "a steady-state block", func() bool { return !node.Log[len(node.Log)-1].Fallback })
}

func TestADeadValidatorCostsOneTimeoutAndLeadsAgainOnItsReturn(t *testing.T) {
	c := rig.New(t, consensus.New, 7, 0)
	for _, n := range c.Nodes {
		n.Config.Origins = []int{10, 11, 12, 13, 14, 15, 16}
	}
	node := c.Boot().Nodes[0]
	c.Crash(2)
	c.Crash(5)
	busy(c, 5*time.Second)
	equal(t, "the fallbacks", node.Status().Fallbacks, 1)
	equal(t, "the rota", fmt.Sprint(node.Status().Rota), "[0 1 3 4 6]")

	c.Boot(5)
	c.Order(time.Second, 15)
	busy(c, time.Second)
	equal(t, "the rota", fmt.Sprint(node.Status().Rota), "[0 1 3 4 5 6]")
	equal(t, "the fallbacks", node.Status().Fallbacks, 1)
	recent := node.Log[len(node.Log)-6:]
	equal(t, "whether it leads", slices.ContainsFunc(recent, func(b consensus.Committed) bool { return b.Proposer == 5 }), true)
}

func TestALeaderThatOnlyShowsUpForFallbacksLosesItsPlace(t *testing.T) {
	c := rig.New(t, consensus.New, 7, 0).Boot()
	c.Drop = func(p *rig.Packet) bool { return p.From == 4 && (rig.Proposals(p) || p.Kind == wire.Value) }
	busy(c, 8*time.Second)
	if status := c.Nodes[0].Status(); status.Fallbacks > 2 || slices.Contains(status.Rota, 4) {
		t.Fatalf("after %d fallbacks the rota is %v", status.Fallbacks, status.Rota)
	}
}

func TestRealKeys(t *testing.T) {
	group, shares, err := threshold.Deal(rand.NewChaCha8([32]byte{}), 4, threshold.Quorum(4))
	equal(t, "the error", err, nil)
	c := rig.New(t, consensus.New, 4, 0)
	for id, n := range c.Nodes {
		n.Config.Group, n.Config.Share = group, shares[id]
	}
	c.Boot().Order(time.Second, 0)
	c.Drop = rig.Proposals
	c.Order(5*time.Second, 0)
}

func TestTheSameEventsGiveTheSameEffects(t *testing.T) {
	trace := func() (sent []string) {
		c := rig.New(t, consensus.New, 4, 1).Boot()
		c.Storm(3)
		c.Order(30*time.Second, 0)
		for _, p := range c.Sent {
			sent = append(sent, fmt.Sprint(p.From, p.To, p.Sent, string(p.Encode())))
		}
		return sent
	}
	equal(t, "whether two runs agree", slices.Equal(trace(), trace()), true)
}

func TestBadSetUpsAreRefusedByName(t *testing.T) {
	newer := func(key string) func(*consensus.Config) {
		return func(cfg *consensus.Config) { cfg.Saved = []consensus.Record{{Key: key, Value: []byte{2}}} }
	}
	for _, test := range []struct {
		want string
		edit func(*consensus.Config)
	}{
		{"no validator 4", func(cfg *consensus.Config) { cfg.Self = 4 }},
		{"not 0", func(cfg *consensus.Config) { cfg.Validators = 0 }},
		{"needs a Share", func(cfg *consensus.Config) { cfg.Share = nil }},
		{"1 origins", func(cfg *consensus.Config) { cfg.Origins = []int{1} }},
		{"negative", func(cfg *consensus.Config) { cfg.Timeout = -1 }},
		{"four or more", func(cfg *consensus.Config) { cfg.Validators, cfg.Recover = 3, true }},
		{"checkpoint", func(cfg *consensus.Config) { cfg.Checkpoint = nil }},
		{"version 2", func(cfg *consensus.Config) { cfg.Checkpoint[0] = 2 }},
		{"version 2", newer("promises")},
		{"version 2", newer("block/00")},
		{"version 2", newer("journal/0")},
		{`"journal/0" is missing`, newer("journal/1")},
	} {
		cfg := rig.New(t, consensus.New, 4, 0).Nodes[0].Config
		cfg.Checkpoint = consensus.Genesis(0, chain.Hash{})
		test.edit(&cfg)
		if _, err := consensus.New(cfg, rig.Start); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("got %v, want an error with %q", err, test.want)
		}
	}
}
