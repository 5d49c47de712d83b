package network

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
)

// reshare holds the ceremony as docs/validators.md describes it, and returns the change.
func reshare(t *testing.T, c *testnet.Cluster, members ...int) string {
	dir, lines := t.TempDir(), ""
	for _, i := range members {
		lines += c.Must(i, "ceremony", "member", c.Address(i, 0))
	}
	check(t, os.WriteFile(filepath.Join(dir, "members.txt"), []byte(lines), 0o600))
	var running []*testnet.Process
	for _, i := range members {
		running = append(running, testnet.Spawn(t, "ceremony", "reshare", filepath.Join(dir, "members.txt"),
			"--home", string(c.Home(i)), "--listen", c.Address(i, 2), "--out", filepath.Join(dir, strconv.Itoa(i))))
	}
	for _, p := range running {
		if p.ExitCode(t) != 0 {
			t.Fatal("the ceremony failed")
		}
	}
	return filepath.Join(dir, strconv.Itoa(members[0]))
}

func enact(t *testing.T, c *testnet.Cluster, change string, epoch uint64, approvers ...int) {
	for _, i := range approvers {
		c.Must(i, "change", "approve", change)
	}
	for _, url := range c.URLs(approvers...) {
		testwait.Until(t, fmt.Sprint("epoch ", epoch), func() bool { return statusOf(t, url).Epoch == epoch })
	}
	awaitBlocks(t, c.URL(approvers[0]), 3)
}

func TestTheSetGrowsToSevenAndDropsTwoFounders(t *testing.T) {
	c := testnet.StartCluster(t, testnet.Options{})
	for range 3 {
		c.Start(c.AddFollower())
	}
	agree(t, c.URLs()...)
	// The founders who will leave take transactions too, and a newcomer forwards until it signs.
	load := startTraffic(t, 20*time.Millisecond, c.URLs(0, 1, 2, 5)...)

	enact(t, c, reshare(t, c, 0, 1, 2, 3, 4, 5, 6), 1, 0, 1, 2)
	load.awaitMore(50)
	change := reshare(t, c, 2, 3, 4, 5, 6)
	c.Kill(3) // it sleeps through the change
	enact(t, c, change, 2, 2, 0, 1, 4, 5)
	c.Start(3)
	load.awaitMore(50)
	load.finish(c.URL(6))
	agree(t, c.URLs()...)
	for i := range c.Size() {
		shares, _ := filepath.Glob(filepath.Join(string(c.Home(i)), "keys", "share-*"))
		if stays := min(i/2, 1); len(shares) != stays || metric(c.URL(i), "ditto_signing") != float64(stays) {
			t.Errorf("node%d has %v, and its signing metric is %v", i, shares, metric(c.URL(i), "ditto_signing"))
		}
	}
	logPauses(t, c.URL(2))

	// Four of the five are a quorum, so the sleeper's share is needed now.
	for _, i := range []int{0, 1, 6} {
		c.Kill(i)
	}
	late := c.AddFollower()
	c.Start(late)
	agree(t, c.URLs(2, 3, 4, 5, late)...)
	if status := statusOf(t, c.URL(late)); status.Earliest != 1 || status.Epoch != 2 {
		t.Fatalf("the empty follower did not sync across the epochs: %+v", status)
	}
	testwait.Until(t, "a certificate", func() bool { return metric(c.URL(late), "ditto_certified_height") > 0 })
	c.Must(late, "query", "bank", "balance", devnet.Address(0), devnet.Denom, "--node", c.URL(late), "--verify", c.Home(0).GenesisFile())
}

// logPauses reports how long clients went without a block at each change.
func logPauses(t *testing.T, url string) {
	before := blockAt(t, url, 1)
	for height, last := uint64(2), statusOf(t, url).Height; height <= last; height++ {
		next := blockAt(t, url, height)
		if next.Epoch != before.Epoch {
			t.Logf("epoch %d began at height %d after a pause of %s", next.Epoch, height, next.StoredAt.Sub(before.StoredAt).Round(time.Millisecond))
		}
		before = next
	}
}

func TestAChangeSetsThePriceAndStopsEveryNodeForAnUpgrade(t *testing.T) {
	c := testnet.StartCluster(t, testnet.Options{})
	file := filepath.Join(t.TempDir(), "change.json")
	c.Must(0, "change", "draft", file)
	change, err := home.ReadTerms(file)
	check(t, err)

	change.Params.MaxBlockGas = 1
	check(t, change.Write(file))
	if output, code := testnet.Run(t, "change", "approve", file, "--home", string(c.Home(0))); code != 1 || !strings.Contains(output, "max_block_gas is 1") {
		t.Fatal(output)
	}
	const halt = 200 // far beyond what an idle chain reaches meanwhile
	change.Params.MaxBlockGas, change.Params.MinGasPrice, change.HaltHeight = change.Params.MaxTxGas, "0.5", halt
	check(t, change.Write(file))
	shown := c.Must(0, "change", "show", file)
	if _, err := os.Stat(c.Home(0).ApprovedFile()); err == nil || !strings.Contains(shown, "min_gas_price goes from 0.025 to 0.5") {
		t.Fatal("showing a change must list it and not approve it: ", shown)
	}
	enact(t, c, file, 1, 1, 2, 3)
	c.Must(1, "change", "draft", file+".next")
	if shown := c.Must(1, "change", "show", file+".next"); !strings.Contains(shown, "is called off") {
		t.Fatal("a change that drops the halt must say so: ", shown)
	}
	stale := transfer(0)
	stale.Fee = stake(2500)
	if _, err := c.Client(1).Wallet(devnet.Key(0)).Submit(t.Context(), stale); err == nil || !strings.Contains(err.Error(), "required: 50000ustake") {
		t.Fatal("the old price: ", err)
	}

	load := startTraffic(t, time.Millisecond, c.URL(1))
	stopped := func(p *testnet.Process) bool {
		return p.ExitCode(t) == 1 && strings.Contains(p.Output(), fmt.Sprint("--upgraded-at ", halt))
	}
	// Each is upgraded as it stops, since one that lags may need the others back to learn of the last block.
	upgraded := map[int]bool{}
	testwait.Until(t, "every node to stop", func() bool {
		for i := range c.Size() {
			if upgraded[i] || !c.Process(i).Exited() {
				continue
			}
			if !stopped(c.Process(i)) || !stopped(c.Start(i)) {
				t.Fatalf("node%d did not stop for the upgrade, or went on without it", i)
			}
			c.Start(i, "--upgraded-at", strconv.Itoa(halt))
			upgraded[i] = true
		}
		return len(upgraded) == c.Size()
	})
	load.awaitMore(10)
	load.finish(c.URL(0))
	agree(t, c.URLs()...)
}
