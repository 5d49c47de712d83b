package sim

import (
	"bytes"
	"errors"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// The kinds of violation.
var (
	errFork        = errors.New("honest logs differ")
	errBadBlock    = errors.New("a bad block was committed")
	errSignedTwice = errors.New("an honest validator contradicted itself")
	errGroundless  = errors.New("an honest node acted without grounds")
	errCertificate = errors.New("the faulty validators can make conflicting certificates")
	errFramed      = errors.New("an honest node was taken for faulty")
	errMemory      = errors.New("memory is not bounded")
	errContract    = errors.New("a machine broke its contract with the driver")
	errStall       = errors.New("no progress")
)

// The most that an honest clock is off, and that a block's time may be ahead of one.
const (
	maxSkew    = 2 * time.Second
	clockDrift = 500 * time.Millisecond
)

// A checker sees everything that happens in a world, and ends it when an invariant breaks.
type checker struct {
	world  *world
	chain  []*consensus.Committed     // what the first node committed at each height
	blocks map[chain.Hash]*wire.Block // all that were ever proposed

	statements
	maxWave, maxRound uint64
}

func newChecker(w *world) checker {
	return checker{world: w, blocks: map[chain.Hash]*wire.Block{}, statements: newStatements(w.validators)}
}

// committed checks a node's next block, and returns the one copy that all logs share. Faulty nodes
// are held to it too: their machines are honest, and see only what an honest node might.
func (c *checker) committed(n *node, block consensus.Committed) *consensus.Committed {
	w, position := c.world, len(n.disk.log)
	if block.Height != n.disk.height()+1 {
		w.fail("%w: node %d commits height %d after %d", errContract, n.index, block.Height, n.disk.height())
	}
	if position == len(c.chain) {
		c.chain = append(c.chain, new(block))
		c.checkContents(c.chain[position])
	}
	first := c.chain[position]
	if block.Hash != first.Hash || !bytes.Equal(block.Block, first.Block) {
		w.fail("%w: node %d commits %s, and another had %s", errFork, n.index, describeID(idOf(&block)), describeID(idOf(first)))
	}
	if !bytes.Equal(block.Checkpoint, first.Checkpoint) {
		w.fail("%w: node %d has another checkpoint at height %d", errFork, n.index, block.Height)
	}
	return first
}

// checkContents checks the block that has just been added to the chain.
func (c *checker) checkContents(block *consensus.Committed) {
	w, parent := c.world, c.world.genesis.Hash
	if len(c.chain) > 1 {
		parent = c.chain[len(c.chain)-2].Hash
	}
	decoded, err := wire.DecodeBlock(block.Block)
	switch {
	case err != nil || decoded.ID != idOf(block):
		w.fail("%w: height %d is not the block that it claims to be", errBadBlock, block.Height)
	case decoded.Parent.Hash != parent:
		w.fail("%w: height %d does not follow the block before", errFork, block.Height)
	case block.Time.After(origin.Add(w.now + maxSkew + clockDrift)):
		w.fail("%w: height %d has a time in the future", errBadBlock, block.Height)
	case block.Fallback && (len(decoded.Rota) < w.quorum || decoded.Rota[len(decoded.Rota)-1] >= w.validators):
		w.fail("%w: height %d has the rota %v", errBadBlock, block.Height, decoded.Rota)
	}
	for _, ref := range block.Batches {
		b := w.batch(ref)
		if b == nil || b.invalid {
			w.fail("%w: height %d has an invalid batch", errBadBlock, block.Height)
		}
		if holders := b.holders.within(w.validators).union(w.faulty); holders.size() < w.quorum {
			w.fail("%w: height %d has a batch that no quorum holds", errBadBlock, block.Height)
		}
	}
}

func (c *checker) accused(from, to *node, err error) {
	if !from.faulty {
		c.world.fail("%w: node %d says: %w", errFramed, to.index, err)
	}
}

// stepped looks at a machine's state after a call, in one step out of a few.
func (c *checker) stepped(n *node) {
	w := c.world
	if n.faulty || (w.steps%8 != 0 && !n.recovers) {
		return
	}
	status := n.machine.Status()
	if n.recovers && !status.Recovering {
		n.disk.sync()
		n.recovers = false
	}
	if status.Superseded != "" {
		w.fail("%w: node %d has stopped signing: %s", errFramed, n.index, status.Superseded)
	}
	if held, limit := max(status.Buffered, len(n.disk.records)), c.memoryLimit(n); held > limit {
		w.fail("%w: node %d holds %d blocks, messages or records, and the limit is %d", errMemory, n.index, held, limit)
	}
}

// memoryLimit allows for each peer's early messages, each wave's messages and values, and the blocks
// that are still to commit. It depends on nothing that faulty validators can raise by themselves.
func (c *checker) memoryLimit(n *node) int {
	validators, uncommitted := c.world.validators, int(c.maxRound)
	if len(n.disk.log) > 0 {
		uncommitted -= int(n.disk.log[len(n.disk.log)-1].Round)
	}
	return 32*validators + (4*validators+8)*int(c.maxWave) + uncommitted
}
