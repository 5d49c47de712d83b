package network

import (
	"flag"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/testing/testnet"
)

var release = flag.String("release", "", "the dittod of the last release")

func startRelease(t *testing.T) *testnet.Cluster {
	if *release == "" {
		t.Skip("needs -release, as 'make node-upgrade' gives it")
	}
	return testnet.StartCluster(t, testnet.Options{Binary: *release})
}

// upgrade replaces a node's binary, and demands that the others go on meanwhile.
func upgrade(t *testing.T, c *testnet.Cluster, i, witness int) {
	t.Helper()
	c.Process(i).Signal(syscall.SIGTERM)
	if c.Process(i).ExitCode(t) != 0 || strings.Contains(c.Process(i).Output(), "misbehaved") {
		t.Fatalf("node%d did not stop cleanly, or blamed a peer", i)
	}
	awaitBlocks(t, c.URL(witness), 5)
	delete(c.Binaries, i)
	c.Start(i)
}

func TestANetworkOfTheReleaseIsUpgradedNodeByNode(t *testing.T) {
	c := startRelease(t)
	oldFollower, newFollower := c.AddFollower(), c.AddFollower()
	c.Binaries[oldFollower] = *release
	c.Start(oldFollower)
	c.Start(newFollower)
	load := startTraffic(t, 5*time.Millisecond, c.URLs()...)
	for i := range 4 {
		load.awaitMore(200)
		upgrade(t, c, i, (i+1)%4)
		agree(t, c.URLs()...)
		if i == 1 { // two of each kind end an epoch together, while one sleeps through it
			change := filepath.Join(t.TempDir(), "change.json")
			c.Must(3, "change", "draft", change)
			c.Kill(2)
			enact(t, c, change, 1, 0, 1, 3)
			c.Start(2)
			agree(t, c.URLs()...)
		}
	}
	load.awaitMore(200)
	load.finish(c.URL(0))
	agree(t, c.URLs()...)
	for i := range c.Size() {
		if strings.Contains(c.Process(i).Output(), "misbehaved") || (i < 4 && metric(c.URL(i), "ditto_signing") != 1) {
			t.Errorf("node%d blamed a peer, or does not sign", i)
		}
	}
	t.Log("the longest wait for a block: ", longestGap(t, c.URL(oldFollower)).Round(time.Millisecond))
}

func longestGap(t *testing.T, url string) (longest time.Duration) {
	before := blockAt(t, url, 1)
	for height, last := uint64(2), statusOf(t, url).Height; height <= last; height++ {
		next := blockAt(t, url, height)
		longest, before = max(longest, next.Time.Sub(before.Time)), next
	}
	return longest
}
