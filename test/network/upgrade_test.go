package network

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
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
	c.Binaries[oldFollower] = *release // in a home that today's dittod has written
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

func TestAChainOfTheReleaseIsUpgradedToTheNewestRules(t *testing.T) {
	const laggard = 3
	c := startRelease(t)
	load := startTraffic(t, 5*time.Millisecond, c.URLs()...)
	for i := range laggard {
		load.awaitMore(200)
		upgrade(t, c, i, i+1)
		agree(t, c.URLs()...)
	}
	testwait.Until(t, "the versions of node0's peers", func() bool {
		knows := func(peer string) float64 { return metric(c.URL(0), `ditto_peer_newest_rules{peer="`+peer+`"}`) }
		return knows("node1") == float64(rules.Newest) && knows("node3") == 1
	})
	change := filepath.Join(t.TempDir(), "change.json")
	c.Must(0, "change", "draft", change)
	draft, err := os.ReadFile(change)
	check(t, err)
	check(t, os.WriteFile(change, bytes.Replace(draft, []byte(`"rules": 1`), fmt.Append(nil, `"rules": `, rules.Newest), 1), 0o600))
	enact(t, c, change, 1, 0, 1, 2)

	// The laggard still acknowledges transactions, and none of them may be lost.
	testwait.Until(t, "the laggard at the boundary", func() bool { return statusOf(t, c.URL(laggard)).Epoch == 1 })
	boundary := statusOf(t, c.URL(laggard)).Height
	load.awaitMore(2000)
	awaitBlocks(t, c.URL(0), 100)
	if status := statusOf(t, c.URL(0)); statusOf(t, c.URL(laggard)).Height != boundary || status.Rules != uint64(rules.Newest) {
		t.Fatalf("the release did not stand still at height %d, or the others are at %+v", boundary, status)
	}
	if blockAt(t, c.URL(0), boundary).Epoch != 0 || blockAt(t, c.URL(0), boundary+1).Epoch != 1 {
		t.Fatalf("height %d is not the last under the first rules", boundary)
	}
	upgrade(t, c, laggard, 0)
	load.awaitMore(200)
	load.finish(c.URL(0))

	archive, joiner, snapshot := c.AddFollower(), c.AddFollower(), filepath.Join(t.TempDir(), "snapshot")
	stop(t, c.Process(0)) // so that the laggard's share is needed
	c.Must(0, "snapshot", "export", snapshot)
	c.Must(joiner, "snapshot", "import", snapshot)
	c.Start(archive)
	c.Start(joiner)
	awaitBlocks(t, c.URL(laggard), 5)
	agree(t, c.URLs(1, 2, laggard, archive, joiner)...)
	if statusOf(t, c.URL(archive)).Earliest != 1 || statusOf(t, c.URL(joiner)).Earliest <= boundary {
		t.Error("the archive did not replay the chain, or the joiner did")
	}
	c.Binaries[0] = *release
	if back := c.Start(0); back.ExitCode(t) == 0 || !strings.Contains(back.Output(), "use a newer dittod") {
		t.Error("the release opened a home of newer rules")
	}
	t.Log("the longest wait for a block: ", longestGap(t, c.URL(archive)).Round(time.Millisecond))
}

func longestGap(t *testing.T, url string) (longest time.Duration) {
	before := blockAt(t, url, 1)
	for height, last := uint64(2), statusOf(t, url).Height; height <= last; height++ {
		next := blockAt(t, url, height)
		longest, before = max(longest, next.Time.Sub(before.Time)), next
	}
	return longest
}
