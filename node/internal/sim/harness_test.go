package sim

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/sim/faulty"
)

// The scripted tests run in the same world as the seeds, and under the same checks.

func withFaulty(validators int, faulty ...int) plan {
	p := calmPlan(validators)
	p.faulty = faulty
	return p
}

func (w *world) startHonest() {
	for _, n := range w.honest() {
		n.start(0)
	}
}

func (w *world) awaitBlocks(n *node, count uint64) {
	w.t.Helper()
	want := max(n.height(), w.history.tip().Height) + count
	w.await(time.Duration(count+10)*3*time.Second, fmt.Sprint(n.name, " at height ", want), func() bool { return n.height() >= want })
}

func (w *world) awaitLog(text string) {
	w.t.Helper()
	w.await(time.Minute, "the line "+text, func() bool { return strings.Contains(w.trace.String(), text) })
}

func (w *world) enact(members []*node, params chain.Params) {
	w.t.Helper()
	next := w.history.epoch().Number + 1
	w.approve(members, params, w.history.epoch().Rules)
	w.await(time.Minute, "the next epoch", func() bool { return w.history.epoch().Number == next })
	w.sleep(2 * time.Second)
}

func (n *node) isolate(span time.Duration) {
	for _, other := range n.world.nodes {
		n.world.network.Cut(n.name, other.name, span)
		n.world.network.Cut(other.name, n.name, span)
	}
}

// commit has a client's next transaction run.
func (c *client) commit() {
	c.world.t.Helper()
	c.await(c.sign(c.sequence(), ""))
}

func (c *client) await(raw []byte) {
	c.world.t.Helper()
	fixture.Must(0, c.submit(c.node, raw))
	c.world.await(30*time.Second, "a transaction of "+c.node.name, func() bool { return c.world.history.has(sha256.Sum256(raw)) })
}

// seal puts a batch on a stopped node's disk, as if it had made it.
func (n *node) seal(draft batch.Draft) *batch.Batch {
	b := batch.Sign(n.world.genesis.ChainID, n.identity, draft)
	n.withLedger(func(l *ledger.Ledger) { fixture.Must(0, l.Seal(b)) })
	return b
}

func (n *node) puppet() *faulty.Puppet { return n.drive(&faulty.Puppet{}) }

func (n *node) drive(p *faulty.Puppet) *faulty.Puppet {
	w := n.world
	p.Join(w.ctx, &w.running, n.offline(), w.history.epoch())
	w.sleep(4 * time.Second)
	return p
}
