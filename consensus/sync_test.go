package consensus_test

import (
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/rig"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// extend returns that many more blocks of view 0.
func extend(parent wire.QC, count int) (blocks []*wire.Block) {
	for range count {
		b := rig.Block(parent, int(parent.Round)%4)
		blocks, parent = append(blocks, b), rig.QC(b)
	}
	return blocks
}

// longChain runs three validators of four until they have committed so many blocks.
func longChain(t *testing.T, observers, height int) *rig.Cluster {
	t.Helper()
	c := rig.New(t, consensus.New, 4, observers)
	for _, n := range c.Nodes {
		n.Config.IdleInterval = 20 * time.Millisecond
	}
	c.Boot(0, 1, 2)
	c.Until(time.Minute, "a long chain", func() bool { return len(c.Nodes[0].Log) >= height })
	c.Sent = nil
	return c
}

func TestCatchingUpTakesLittleMemoryAndFewChecks(t *testing.T) {
	for name, late := range map[string]int{"validator": 3, "observer": 4} {
		t.Run(name, func(t *testing.T) {
			c := longChain(t, 1, 1500)
			node, keys := c.Nodes[late], new(rig.Keys)
			node.Config.Group = keys
			c.Drop = func(p *rig.Packet) bool { return p.Kind == wire.Page && p.From == 0 } // a silent peer
			c.Boot(late)
			sawProgress := false
			c.Until(5*time.Second, "it catches up", func() bool {
				status := node.Status()
				if status.Buffered > wire.MaxPageBlocks+8 {
					t.Fatalf("it holds %d blocks", status.Buffered)
				}
				sawProgress = sawProgress || (status.CatchingUp && status.PeerHeight >= 1500 && status.Height > 0)
				return len(node.Log) >= len(c.Nodes[0].Log)
			})
			equal(t, "whether Status showed progress", sawProgress, true)
			if keys.Checks > 150 {
				t.Fatalf("%d checks for 1500 blocks", keys.Checks)
			}
			c.Order(time.Second, 0)
		})
	}
}

func TestACheckpointIsEnoughToGoOn(t *testing.T) {
	c := longChain(t, 0, 600)
	c.Nodes[3].Log = c.Nodes[0].Copy().Log[:590:590] // as from a snapshot, with a rota that lacks validator 3
	c.Boot(3)
	c.Run(time.Second)
	for _, fetch := range c.Of(wire.Fetch) {
		if fetch.Number <= 590 {
			t.Fatalf("it asks for height %d", fetch.Number)
		}
	}
	c.Order(time.Second, 3)
	c.Crash(0)
	c.Order(5*time.Second, 3)
}

func TestPagesMustBeAskedForAndProved(t *testing.T) {
	blocks := extend(rig.Genesis, 300)
	behind := func() script {
		s := script{rig.NewScript(t, consensus.New), t}
		s.From(0, wire.Message{Kind: wire.HighQC, QC: rig.QC(blocks[299])})
		equal(t, "who is asked", s.Expect(wire.Fetch).To, 0)
		return s
	}
	s := behind()
	s.From(1, page(blocks[:10]...))
	s.ExpectHeight(0)
	s.From(0, page(blocks[:10]...))
	s.ExpectHeight(8)
	equal(t, "the height asked for next", s.Expect(wire.Fetch).Number, 9)

	s = behind()
	s.Refuses(0, page(block1, block2, rig.Block(forged(qc2), 2)))
	s.ExpectHeight(0)

	s = behind()
	s.Refuses(0, page(rig.Block(rig.Genesis, 0, variant), block2, block3))
	s.ExpectHeight(0)

	s = behind()
	s.From(0, page(blocks[5:10]...)) // true, but not next
	s.ExpectHeight(0)
}

func TestAnAbandonedBranchDoesNotHoldUpTheDecision(t *testing.T) {
	s := script{rig.NewScript(t, consensus.New), t}
	s.Proposes(block1)
	s.From(2, wire.Message{Kind: wire.HighQC, QC: qc2}) // all who held block2 have dropped it
	decided := candidate(qc1, leader(1))
	s.Sent = nil
	s.From(0, halt(decided))
	s.From(s.Expect(wire.Fetch).To, page(decided))
	equal(t, "the block voted for", s.Expect(wire.Vote).ID, decided.ID)
}

func TestObserversFollow(t *testing.T) {
	c := rig.New(t, consensus.New, 4, 2)
	// Observer 4 reaches one validator at a time, and observer 5 reaches only observer 4.
	upstream := 2
	c.Drop = func(p *rig.Packet) bool {
		low, high := min(p.From, p.To), max(p.From, p.To)
		return (high == 4 && low != upstream) || (high == 5 && low != 4)
	}
	c.Boot()
	for range 10 {
		c.Order(200*time.Millisecond, 0)
		c.Run(700 * time.Millisecond)
	}
	upstream = 0
	c.Order(10*time.Second, 0)
	for _, p := range c.Sent {
		if p.From >= 4 && p.Kind > wire.Halt {
			t.Fatalf("an observer sent a %s", p.Kind)
		}
	}
}

func TestAnObserverSoonFindsItsOtherLink(t *testing.T) {
	const observer = 25
	c := rig.New(t, consensus.New, observer, 1)
	upstream := 0
	c.Drop = func(p *rig.Packet) bool { return max(p.From, p.To) == observer && min(p.From, p.To) != upstream }
	c.Boot().Run(3 * time.Second)
	upstream = observer - 1
	c.Order(7*time.Second, 0)
}

func TestAnObserverOfAnEndedEpochServesItsLastDecision(t *testing.T) {
	c := rig.New(t, consensus.New, 4, 0).Boot(0, 1, 2)
	c.Drop = func(p *rig.Packet) bool { return rig.Proposals(p) || p.Kind == wire.Vote } // so the decision gets no QC
	ref := c.Submit(0)
	c.Until(5*time.Second, "a decision", func() bool { return c.Nodes[0].Ordered(ref) })
	for id := range 3 {
		c.Crash(id)
	}
	c.Nodes[0].Config.Self = -1
	c.Boot(0, 3)
	c.Until(5*time.Second, "the laggard commits it", func() bool { return c.Nodes[3].Ordered(ref) })
}

func TestRequestsAreRationed(t *testing.T) {
	c := longChain(t, 1, 300)
	fetch, hello := (&wire.Message{Kind: wire.Fetch, Number: 1}).Encode(), (&wire.Message{Kind: wire.Hello}).Encode()
	for range 1000 {
		equal(t, "the complaint", c.Inject(4, 0, fetch), nil)
	}
	if pages := len(c.Of(wire.Page)); pages == 0 || pages > 40 {
		t.Fatalf("%d pages are served at once", pages)
	}
	c.Sent = nil
	for range 1000 {
		equal(t, "the complaint", c.Inject(3, 0, hello), nil)
	}
	if greetings := len(c.Of(wire.HighQC)); greetings == 0 || greetings > 11 {
		t.Fatalf("%d greetings are answered at once", greetings)
	}
}

func TestAFloodFromTheFutureIsBounded(t *testing.T) {
	s := inWave(t, 1)
	before, checks := s.Status().Buffered, s.Keys.Checks
	b := candidate(qc1, 0, carrying(chain.BatchRef{}))
	s.Verdicts[chain.BatchRef{}] = consensus.Missing
	for view := range uint64(20) {
		for wave := range uint64(20) {
			for kind := wire.Proof; kind <= wire.VoteNo; kind++ {
				if view != 1 || wave != 1 || kind == wire.Value {
					s.From(0, wire.Message{Kind: kind, View: view, Wave: wave, Block: b})
				}
			}
			s.From(0, wire.Message{Kind: wire.Vote, ID: wire.ID{Rank: wire.Rank{View: view, Round: wave}}})
		}
	}
	if held := s.Status().Buffered - before; held > 64 {
		t.Fatalf("one peer has %d messages held", held)
	}
	equal(t, "the signatures checked", s.Keys.Checks, checks)
}

func TestACrowdOfObserversIsBounded(t *testing.T) {
	c := longChain(t, 0, 300)
	node := c.Nodes[0]
	count := func(kind wire.Kind) (sent int) {
		for _, envelope := range node.Take().Send {
			if wire.KindOf(envelope.Message) == kind {
				sent++
			}
		}
		return sent
	}
	for request := range 1000 {
		equal(t, "the complaint", node.Receive(c.Now, 4+request%10, (&wire.Message{Kind: wire.Fetch, Number: 1}).Encode()), nil)
	}
	if pages := count(wire.Page); pages < 10 || pages > 60 {
		t.Fatalf("%d pages are served to ten observers at once, and one alone gets about 37", pages)
	}

	for observer := range 1000 {
		equal(t, "the complaint", node.Receive(c.Now.Add(time.Duration(observer)), 4+observer, (&wire.Message{Kind: wire.Follow}).Encode()), nil)
	}
	node.Take()
	tip := node.Log[len(node.Log)-1]
	parent, err := wire.DecodeBlock(tip.Block)
	equal(t, "the error", err, nil)
	next := candidate(rig.QC(parent), 1)
	equal(t, "the complaint", node.Receive(c.Now, 1, (&wire.Message{Kind: wire.HighQC, QC: rig.QC(next), Block: next}).Encode()), nil)
	equal(t, "the observers that are pushed to", count(wire.HighQC), 256)
}
