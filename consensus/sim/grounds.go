package sim

import (
	"slices"

	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// The checks in this file ask whether an honest node had grounds for a share or a commit. They go by
// the ledger of what was really signed, so a machine that is fooled by a false certificate is caught
// at once, and not only in the rare run where the adversary also turns that into a fork.

// certified reports whether anybody, the adversary included, could hold a certificate on s.
func (c *checker) certified(s wire.Statement) bool {
	return slices.ContainsFunc(c.slots[slotOf(s)], func(known *statement) bool { return known.certifiable && known.Statement == s })
}

// groundless names what is lacking for an honest share on s, if anything.
func (c *checker) groundless(s *statement) string {
	lock := wire.ClaimFirst.OnValue(s.View, s.Wave, s.Sender, s.Hash)
	switch {
	case s.Claim == wire.ClaimVote && !c.votable(s):
		return "a block that may be voted for"
	case s.Claim == wire.ClaimFirst && !c.justified(s):
		return "a justified value"
	case (s.Claim == wire.ClaimSecond || s.Claim == wire.ClaimYes) && !c.certified(lock):
		return "a Lock"
	case s.Claim == wire.ClaimCoin && c.view(s.View).fins[s.Wave] < c.world.quorum:
		return "a quorum of Fins"
	case s.Claim == wire.ClaimUnlock && !c.certified(wire.ClaimNo.InWave(s.View, s.Wave)):
		return "a quorum of No shares"
	}
	return ""
}

func (c *checker) followsQC(b *wire.Block) bool {
	return b.Parent.ID == c.world.genesis || c.certified(wire.ClaimVote.About(b.Parent.ID))
}

func (c *checker) votable(vote *statement) bool {
	b := c.blocks[vote.Hash]
	switch {
	case b == nil: // the voter's own, which it has yet to send
		return true
	case b.Fallback:
		return c.decided(b.View, b.Hash)
	case !c.followsQC(b) || b.Parent.View != b.View:
		return false
	case b.Round == b.Parent.Round+1:
		return true
	}
	// Only the baselines skip rounds, after a quorum has given up the last one knowing no higher QC.
	gaveUp := c.world.faulty
	for _, timeout := range c.slots[slotOf(wire.RoundOver(b.Round-1, 0))] {
		if timeout.Height <= b.Parent.Round {
			gaveUp = gaveUp.union(timeout.published)
		}
	}
	// DiemBFT's voter may instead have entered the round by a QC that the block passes over.
	return gaveUp.size() >= c.world.quorum || c.world.protocol == DiemBFT
}

func (c *checker) justified(first *statement) bool {
	if b := c.blocks[first.Hash]; b != nil && (b.View != first.View || b.Parent.View+1 != b.View || b.Parent.Round+1 != b.Round || !c.followsQC(b)) {
		return false
	}
	for wave := first.Wave - 1; wave > 0; wave-- {
		if leader, elected := c.view(first.View).leaders[wave]; elected && c.certified(wire.ClaimFirst.OnValue(first.View, wave, leader, first.Hash)) {
			return true
		}
		if !c.certified(wire.ClaimUnlock.InWave(first.View, wave)) {
			return false
		}
	}
	return true
}

func (c *checker) decided(view uint64, value chain.Hash) bool {
	facts := c.view(view)
	return slices.ContainsFunc(facts.agreement, func(s *statement) bool { return s.Hash == value && facts.decides(s) })
}

// checkFinal requires that the last block of a commit was decided, or heads a chain of QCs in
// consecutive rounds that is as long as the protocol asks.
func (c *checker) checkFinal(n *node) {
	block, depth := n.disk.log[len(n.disk.log)-1], 2
	if c.world.protocol == DiemBFT {
		depth = 3
	}
	if final := c.heads(idOf(block), depth) || (block.Fallback && c.decided(block.View, block.Hash)); !final {
		c.world.fail("%w: node %d commits %s, which is not final", errGroundless, n.index, describeID(idOf(block)))
	}
}

func (c *checker) heads(id wire.ID, depth int) bool {
	if depth == 1 {
		return true
	}
	for _, vote := range c.slots[slot{claim: wire.ClaimVote, view: id.View, step: id.Round + 1}] {
		if child := c.blocks[vote.Hash]; vote.certifiable && (child == nil || child.Parent.ID == id) {
			return c.heads(vote.ID, depth-1)
		}
	}
	return false
}

// checkExtends requires that a QC above the last committed block is on a descendant of it.
func (c *checker) checkExtends(vote *statement) {
	if len(c.chain) == 0 {
		return
	}
	tip, id := idOf(c.chain[len(c.chain)-1]), vote.ID
	for id.Height > tip.Height && c.blocks[id.Hash] != nil {
		id = c.blocks[id.Hash].Parent.ID
	}
	if tip.Less(vote.Rank) && id.Height <= tip.Height && id != tip {
		c.world.fail("%w: %q leaves out the committed block %s", errCertificate, vote, describeID(tip))
	}
}
