package rig

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/replica"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// Delay is how long a message takes, unless there is Jitter.
const Delay = 10 * time.Millisecond

var (
	// Start is when every cluster starts.
	Start = time.Unix(1_700_000_000, 0)
	// Genesis is the QC that every cluster starts from.
	Genesis = wire.QC{ID: wire.ID{Hash: chain.Hash{1}}}
)

// Packet is a message on its way.
type Packet struct {
	wire.Message
	From, To int
	Sent     time.Time

	data []byte
	due  time.Time
}

// Cluster is some nodes and the network between them. It fails its test if two of them commit different
// blocks, or if one accuses another. A test plays the part of those that it does not boot.
type Cluster struct {
	Nodes  []*Node // the validators, then any observers
	Keys   *Keys
	Now    time.Time
	Sent   []*Packet          // all so far, lost or not
	Drop   func(*Packet) bool // asked when a packet arrives
	Jitter time.Duration      // the most that is added to Delay
	Random *rand.Rand

	t       testing.TB
	build   Builder
	flying  []*Packet // by arrival
	batches []chain.BatchRef
	chain   []machine.Committed
}

// Builder is consensus.New or one like it.
type Builder func(machine.Config, time.Time) (machine.Machine, error)

// New returns a cluster in which no node has booted yet.
func New(t testing.TB, build Builder, validators, observers int) *Cluster {
	c := &Cluster{Keys: new(Keys), Now: Start, Random: rand.New(rand.NewPCG(1, 1)), t: t, build: build}
	for id := range validators + observers {
		n := &Node{cluster: c, Disk: Disk{Records: map[string][]byte{}}, Verdicts: map[chain.BatchRef]machine.Verdict{}}
		n.Config = machine.Config{ChainID: chainID, Validators: validators, Self: -1, Group: c.Keys, Pool: n, Log: n}
		if id < validators {
			n.Config.Self, n.Config.Share, n.Config.Secret = id, signer{c.Keys, id}, []byte{1, byte(id)}
		}
		c.Nodes = append(c.Nodes, n)
	}
	return c
}

// Boot starts nodes from their disks and connects them; without arguments, all that are down.
func (c *Cluster) Boot(ids ...int) *Cluster {
	c.t.Helper()
	for id, n := range c.Nodes {
		if n.Machine != nil || (len(ids) > 0 && !slices.Contains(ids, id)) {
			continue
		}
		cfg := n.Config
		if cfg.Checkpoint, cfg.Saved = replica.Genesis(0, Genesis.Hash), n.saved(); len(n.Log) > 0 {
			cfg.Checkpoint = n.Log[len(n.Log)-1].Checkpoint
		}
		n.ordered = map[chain.BatchRef]bool{}
		n.order(n.Log)
		var err error
		if n.Machine, err = c.build(cfg, c.Now); err != nil {
			c.t.Fatalf("node %d does not start: %v", id, err)
		}
		n.synced = n.Copy()
		c.settle(id)
		for peer := range c.Nodes {
			c.Connect(id, peer)
		}
	}
	return c
}

// Connect tells two nodes that their link has come up, if both run.
func (c *Cluster) Connect(a, b int) {
	if a != b && c.Nodes[a].Machine != nil && c.Nodes[b].Machine != nil {
		for _, link := range [][2]int{{a, b}, {b, a}} {
			c.Nodes[link[0]].Connected(c.Now, link[1])
			c.settle(link[0])
		}
	}
}

// Crash stops a node, which loses all that it has not synced.
func (c *Cluster) Crash(id int) {
	n := c.Nodes[id]
	n.Machine, n.Disk = nil, n.synced.Copy()
}

// Restart crashes a node and boots it again.
func (c *Cluster) Restart(id int) {
	c.Crash(id)
	c.Boot(id)
}

// Submit gives every pool a new batch of an origin.
func (c *Cluster) Submit(origin int) chain.BatchRef {
	ref := chain.BatchRef{Origin: origin, Number: uint64(len(c.batches) + 1)}
	c.batches = append(c.batches, ref)
	c.Tick()
	return ref
}

// Tick ticks every node that runs.
func (c *Cluster) Tick() {
	for id, n := range c.Nodes {
		if n.Machine != nil {
			n.Tick(c.Now)
			c.settle(id)
		}
	}
}

// Inject delivers a message at once, and returns the receiver's complaint.
func (c *Cluster) Inject(from, to int, message []byte) error {
	err := c.Nodes[to].Receive(c.Now, from, message)
	c.settle(to)
	return err
}

// Run lets time pass.
func (c *Cluster) Run(d time.Duration) {
	c.t.Helper()
	end := c.Now.Add(d)
	for c.step(end) {
	}
	c.Now = end
}

// Until runs until done, and fails the test if that takes longer than limit.
func (c *Cluster) Until(limit time.Duration, what string, done func() bool) {
	c.t.Helper()
	for end := c.Now.Add(limit); !done(); {
		if !c.step(end) {
			for id, n := range c.Nodes {
				if n.Machine != nil {
					c.t.Logf("node %d: %+v", id, n.Status())
				}
			}
			c.t.Fatalf("not within %v: %s", limit, what)
		}
	}
}

// Order submits a batch, and runs until all nodes that are up have committed it.
func (c *Cluster) Order(limit time.Duration, origin int) {
	c.t.Helper()
	ref := c.Submit(origin)
	c.Until(limit, "every node commits the batch", func() bool {
		return !slices.ContainsFunc(c.Nodes, func(n *Node) bool { return n.Machine != nil && !n.Ordered(ref) })
	})
}

// step handles the next event, unless there is none until end.
func (c *Cluster) step(end time.Time) bool {
	c.t.Helper()
	waker := -1
	for id, n := range c.Nodes {
		if n.Machine != nil && !n.wake.IsZero() && !n.wake.After(end) {
			waker, end = id, n.wake
		}
	}
	if len(c.flying) > 0 && !c.flying[0].due.After(end) {
		p := c.flying[0]
		c.flying, c.Now = c.flying[1:], p.due
		if c.Nodes[p.To].Machine != nil && (c.Drop == nil || !c.Drop(p)) {
			if err := c.Inject(p.From, p.To, p.data); err != nil {
				c.t.Fatalf("node %d accuses an honest node: %v", p.To, err)
			}
		}
		return true
	}
	if waker < 0 {
		return false
	}
	if end.After(c.Now) {
		c.Now = end
	}
	c.Nodes[waker].Tick(c.Now)
	if c.settle(waker); c.Nodes[waker].wake.Equal(c.Now) {
		c.t.Fatalf("node %d spins", waker)
	}
	return true
}

// settle does a driver's duty.
func (c *Cluster) settle(id int) {
	n := c.Nodes[id]
	effects := n.Take()
	for i, block := range effects.Commit {
		if block.Height != uint64(len(n.Log)+i+1) {
			c.t.Fatalf("node %d commits height %d out of turn", id, block.Height)
		} else if block.Height > uint64(len(c.chain)) {
			c.chain = append(c.chain, block)
		} else if other := c.chain[block.Height-1]; other.Hash != block.Hash || !bytes.Equal(other.Checkpoint, block.Checkpoint) {
			c.t.Fatalf("node %d disagrees at height %d", id, block.Height)
		}
	}
	n.order(effects.Commit)
	if n.write(&effects); effects.Sync {
		n.synced = n.Copy()
	}
	n.wake = effects.Wake
	for _, envelope := range effects.Send {
		for to := range c.Nodes {
			if envelope.To == to || (envelope.To == machine.Everyone && to != id && to < n.Config.Validators) {
				c.launch(id, to, envelope.Message)
			}
		}
	}
}

func (c *Cluster) launch(from, to int, data []byte) {
	p := &Packet{From: from, To: to, Sent: c.Now, data: data, due: c.Now.Add(Delay)}
	if err := p.Decode(data); err != nil || from == to {
		c.t.Fatalf("node %d sends node %d a bad message: %v", from, to, err)
	}
	if c.Jitter > 0 {
		p.due = p.due.Add(time.Duration(c.Random.Int64N(int64(c.Jitter))))
	}
	at := len(c.flying)
	for at > 0 && c.flying[at-1].due.After(p.due) {
		at--
	}
	c.flying, c.Sent = slices.Insert(c.flying, at, p), append(c.Sent, p)
}

// Of returns the packets of a kind that have been sent since Sent was last emptied.
func (c *Cluster) Of(kind wire.Kind) (packets []*Packet) {
	for _, p := range c.Sent {
		if p.Kind == kind {
			packets = append(packets, p)
		}
	}
	return packets
}

// Proposals is a Drop that attacks every leader.
func Proposals(p *Packet) bool { return p.Kind == wire.Proposal }

// Storm runs for a while with random delays, losses, crashes and batches, and then brings all nodes
// back on a calm network.
func (c *Cluster) Storm(seed uint64) {
	c.t.Helper()
	c.Random = rand.New(rand.NewPCG(seed, 0))
	for range 20 {
		c.Jitter = []time.Duration{0, 20 * time.Millisecond, 300 * time.Millisecond, 2 * time.Second}[c.Random.IntN(4)]
		loss, attack := c.Random.IntN(3)*10, c.Random.IntN(2) == 0
		c.Drop = func(p *Packet) bool { return c.Random.IntN(100) < loss || (attack && Proposals(p)) }
		if id := c.Random.IntN(2 * len(c.Nodes)); id < len(c.Nodes) && c.Nodes[id].Machine != nil {
			c.Crash(id)
		}
		c.Submit(c.Random.IntN(c.Nodes[0].Config.Validators))
		if c.Run(time.Duration(c.Random.Int64N(int64(2 * time.Second)))); c.Random.IntN(2) == 0 {
			c.Boot()
		}
		c.Sent = nil
	}
	c.Jitter, c.Drop = 0, nil
	c.Boot()
}
