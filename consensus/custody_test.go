package consensus_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/quorum"
	"github.com/dittochain/ditto/consensus/internal/rig"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// signedSince reports whether a node has sent anything but what an observer or a recovery sends.
func signedSince(c *rig.Cluster, id int) bool {
	return slices.ContainsFunc(c.Sent, func(p *rig.Packet) bool { return p.From == id && p.Kind > wire.Halt && p.Kind < wire.Reminder })
}

func TestAnOldCopyOfADiskStopsSigning(t *testing.T) {
	c := rig.New(t, consensus.New, 4, 0).Boot()
	c.Order(time.Second, 0)
	old := c.Nodes[3].Copy()
	c.Order(time.Second, 0)
	c.Order(time.Second, 0)

	c.Restart(3)
	c.Order(5*time.Second, 0)
	equal(t, "the alarm after a plain restart", c.Nodes[3].Status().Superseded, "")

	c.Crash(3)
	c.Nodes[3].Disk = old
	c.Boot(3)
	c.Until(time.Second, "the alarm", func() bool { return c.Nodes[3].Status().Superseded != "" })
	c.Sent = nil
	for range 3 {
		c.Order(5*time.Second, 0) // it still follows
	}
	equal(t, "whether it signs", signedSince(c, 3), false)
}

func TestReminders(t *testing.T) {
	s := newScript(t)
	reminder := func(b *wire.Block) wire.Message {
		return wire.Message{Kind: wire.Reminder, ID: b.ID, Hash: quorum.NewKeys(&s.Config).Receipt(b.ID)}
	}
	s.From(0, reminder(block1))
	s.From(0, reminder(block2))
	// The others vote for block3 without us. From their shares a faulty one interpolates ours, and it
	// has our receipt for another block.
	framed := vote(block3)(me)
	framed.Kind, framed.Hash = wire.Reminder, reminder(block2).Hash
	s.From(0, framed)
	secretless := s.Config
	secretless.Secret = nil
	framed.Hash = quorum.NewKeys(&secretless).Receipt(block3.ID)
	s.From(0, framed)
	equal(t, "the alarm", s.Status().Superseded, "")

	for _, unknown := range []*wire.Block{block3, rig.Block(qc1, 1, variant)} {
		s = newScript(t)
		s.From(0, reminder(unknown))
		equal(t, "whether it has stopped", s.Status().Superseded != "", true)
	}

	// The reminder comes after a later vote, of a round between the disk's last and that one.
	s = script{rig.NewScript(t, consensus.New), t}
	s.From(0, wire.Message{Kind: wire.HighQC, QC: qc1, Block: block1})
	s.Proposes(block2)
	s.From(1, reminder(block1))
	equal(t, "whether it has stopped", s.Status().Superseded != "", true)
}

func TestAValidatorRecoversFromLostRecordsOnACalmChain(t *testing.T) {
	c := rig.New(t, consensus.New, 4, 0).Boot()
	c.Order(time.Second, 0)
	c.Crash(3)
	node := c.Nodes[3]
	node.Disk, node.Config.Recover, c.Sent = rig.Disk{Records: map[string][]byte{}}, true, nil
	c.Boot(3)
	c.Until(15*time.Second, "it recovers", func() bool {
		recovering := node.Status().Recovering
		equal(t, "whether it signs meanwhile", recovering && signedSince(c, 3), false)
		return !recovering
	})
	equal(t, "the view", node.Status().View, 2)

	node.Config.Recover = false
	c.Restart(3)
	c.Crash(0)
	c.Order(5*time.Second, 3)
	equal(t, "the alarm", node.Status().Superseded, "")
}

func TestRecoveryNeedsFreshReportsOfAQuorum(t *testing.T) {
	s := rig.NewScript(t, consensus.New)
	s.Config.Recover = true
	s.Restart(me)
	s.Proposes(block1)
	s.ExpectNo(wire.Vote)
	nonce := s.Expect(wire.Recover).Number
	s.From(0, wire.Message{Kind: wire.Report, Number: nonce, QC: qc1})
	s.From(0, wire.Message{Kind: wire.Report, Number: nonce, QC: qc1})
	s.From(1, wire.Message{Kind: wire.Report, Number: nonce, QC: qc1})
	s.From(2, wire.Message{Kind: wire.Report, Number: nonce + 1, QC: qc1})
	s.Run(time.Second)
	equal(t, "the view that it waits for", s.Expect(wire.Recover).View, 0)

	s.From(2, wire.Message{Kind: wire.Report, Number: nonce, QC: rig.QC(candidate(qc1, 0))})
	equal(t, "the view that it waits for", s.Expect(wire.Recover).View, 3)
}

func TestAFalseRecoveryEndsFewViews(t *testing.T) {
	c := rig.New(t, consensus.New, 4, 0).Boot(0, 1, 2)
	request := (&wire.Message{Kind: wire.Recover, View: 1000}).Encode()
	for range 300 {
		for id := range 3 {
			equal(t, "the complaint", c.Inject(3, id, request), nil)
		}
		c.Run(100 * time.Millisecond)
	}
	equal(t, "the views ended in 30 s", c.Nodes[0].Status().View, 3)
}
