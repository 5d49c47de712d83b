package node

import (
	"bytes"
	"flag"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/testing/testport"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/p2p"
)

var full = flag.Bool("full", false, "run at full size, as the make targets do")

// cluster is four validators in this process, on crashable disks in memory and a quick clock.
type cluster struct {
	t         testing.TB
	dir       string
	disks     []*vfs.MemFS
	nodes     []*Node
	addresses []string
	log       lockedBuffer
}

func newCluster(t testing.TB) *cluster {
	c := &cluster{t: t, dir: t.TempDir(), nodes: make([]*Node, 4)}
	fixture.Must(0, Testnet(c.dir, len(c.nodes), 1))
	base := testport.Reserve(t)
	for i := range c.nodes {
		c.disks = append(c.disks, vfs.NewCrashableMem())
		fixture.Must(0, startSigningRecord(testnetHome(c.dir, i), c.disks[i]))
		c.addresses = append(c.addresses, testport.Address(base+i))
	}
	t.Cleanup(func() {
		for i := range c.nodes {
			c.stop(i)
		}
		if log := c.log.String(); t.Failed() {
			t.Log(log[max(0, len(log)-6000):])
		}
	})
	return c
}

func (c *cluster) options(i int, changes ...func(*Options)) Options {
	var peers []string
	for j, address := range c.addresses {
		peers = append(peers, testnetName(j)+"="+address)
	}
	options := Options{
		Home: string(testnetHome(c.dir, i)),
		Settings: map[string]string{
			"p2p.listen": c.addresses[i], "rpc.listen": loopback(0), "p2p.addresses": strings.Join(peers, ","), "consensus.timeout": "100ms",
		},
		Log:   slog.New(slog.NewTextHandler(&c.log, nil)).With("node", i),
		hooks: hooks{fs: c.disks[i], adjust: quickIdle},
	}
	for _, change := range changes {
		change(&options)
	}
	return options
}

func quickIdle(cfg *consensus.Config) { cfg.IdleInterval = 50 * time.Millisecond }

func (c *cluster) start(i int, changes ...func(*Options)) {
	c.nodes[i] = fixture.Must(Start(c.options(i, changes...)))
}

func (c *cluster) startAll(changes ...func(*Options)) {
	for i := range c.nodes {
		if c.nodes[i] == nil {
			c.start(i, changes...)
		}
	}
}

func (c *cluster) stop(i int) {
	if c.nodes[i] != nil {
		if err := c.nodes[i].Stop(); err != nil {
			c.t.Error(err)
		}
		c.nodes[i] = nil
	}
}

// stores lets a test at the disk of a stopped node.
func (c *cluster) stores(i int, do func(*Node, *stores)) {
	fixture.Must(0, withStores(c.t.Context(), c.options(i), func(n *Node, s *stores) error { do(n, s); return nil }))
}

func (c *cluster) replica(i int) (r *replica) {
	c.t.Helper()
	testwait.Until(c.t, fmt.Sprint("node ", i, " to open"), func() bool {
		if c.nodes[i].ctx.Err() != nil {
			c.t.Fatal(c.nodes[i].Stop())
		}
		r = c.nodes[i].current.get()
		return r != nil
	})
	return r
}

func (c *cluster) backend(i int) *backend {
	return &backend{stores: c.replica(i).stores, current: &c.nodes[i].current}
}

func (c *cluster) awaitBlocks(i int, count uint64) {
	c.t.Helper()
	want := c.replica(i).executor.Tip().Height + count
	testwait.Until(c.t, fmt.Sprint("height ", want), func() bool { return c.replica(i).executor.Tip().Height >= want })
}

func (c *cluster) awaitLog(text string) {
	c.t.Helper()
	testwait.Until(c.t, text, func() bool { return strings.Contains(c.log.String(), text) })
}

// tap sends what pass lets through.
type tap struct {
	next p2p.Sender
	pass func(peer int, lane p2p.Lane, message []byte) bool
}

func (t tap) Send(peer int, lane p2p.Lane, message []byte) {
	if t.pass(peer, lane, message) {
		t.next.Send(peer, lane, message)
	}
}

func tapped(pass func(peer int, lane p2p.Lane, message []byte) bool) func(*Options) {
	return func(o *Options) {
		o.wrapNetwork = func(next p2p.Sender, _ time.Duration) p2p.Sender { return tap{next, pass} }
	}
}

func isProposal(lane p2p.Lane, framed []byte) bool {
	_, message, _ := driver.Unframe(framed)
	return lane == p2p.Consensus && consensus.IsProposal(message)
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
