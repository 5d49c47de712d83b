package sim

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/epoch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/p2p"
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
	w.approve(members, params)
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
	raw := c.sign(c.sequence(), "")
	fixture.Must(0, c.submit(c.node, raw))
	c.world.await(30*time.Second, "a transaction of "+c.node.name, func() bool { return c.world.history.has(sha256.Sum256(raw)) })
}

// puppet is an identity on bare links. It has no share, and says only what a test has it say.
type puppet struct {
	p2p.Links
	identity ed25519.PrivateKey
	batches  sync.Map               // that it serves, by reference
	answer   func(id uint64) []byte // to a forwarded request; may be nil
}

func (n *node) puppet() *puppet { return n.drive(&puppet{}) }

func (n *node) drive(p *puppet) *puppet {
	w, cfg := n.world, n.offline()
	p.join(w.ctx, &w.running, cfg, w.history.epoch())
	w.sleep(4 * time.Second)
	return p
}

func (p *puppet) join(ctx context.Context, running *sync.WaitGroup, cfg daemon.Config, terms *chain.Epoch) {
	p.Links, p.identity = fixture.Must(cfg.Transport.Join(epoch.Network(cfg.Home, terms, fixture.Log))), cfg.Home.Identity
	var listener net.Listener
	if terms.IndexOf(cfg.Home.PublicKey()) >= 0 {
		listener = fixture.Must(cfg.Transport.Listen(cfg.Home.Config.PeerListen))
	}
	running.Go(func() { p.Run(ctx, listener, p) })
}

func (*puppet) Connected(context.Context, int, p2p.Lane) {}

func (p *puppet) Receive(_ context.Context, peer int, lane p2p.Lane, message []byte) error {
	if lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.BatchRequest {
		for _, ref := range batch.ReadRefs(codec.NewReader(message[1:]), 256) {
			if b, held := p.batches.Load(ref); held {
				p.Send(peer, p2p.Bulk, p2p.BatchReply.Message(b.([]byte)))
			}
		}
	}
	if lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.ForwardRequest && p.answer != nil {
		id, _, _ := p2p.SplitNumber(message[1:])
		p.Send(peer, p2p.Bulk, p.answer(id))
	}
	return nil
}

func (p *puppet) sign(draft batch.Draft) *batch.Batch {
	return batch.Sign(devnet.ChainID, p.identity, draft)
}

func (p *puppet) push(to int, b *batch.Batch) { p.Send(to, p2p.Bulk, p2p.BatchPush.Message(b.Bytes)) }

// starve uses up validator 3's room at validator 2, gives two valid batches to the others, and keeps pushing
// them to validator 2 until ctx ends.
func (p *puppet) starve(ctx context.Context) {
	const origin, victim = 3, 2
	for number := range uint64(64) {
		p.push(victim, p.sign(batch.Draft{Origin: origin, Number: 1000 + number, Approval: make([]byte, 256<<10)}))
	}
	first, second := p.sign(batch.Draft{Origin: origin, Number: 1}), p.sign(batch.Draft{Origin: origin, Number: 2})
	for ticks := 0; wait.Sleep(ctx, 5*time.Millisecond) == nil; ticks++ {
		if p.push(victim, second); ticks == 200 {
			for _, other := range []int{0, 1} {
				p.push(other, second)
				p.push(other, first)
			}
		}
	}
}

// offerJunk offers, as a validator that has left, a transfer at the first price and then 29 MiB of junk.
func (p *puppet) offerJunk() (offer func()) {
	refs := make([]chain.BatchRef, 120)
	for i := range refs {
		draft := batch.Draft{Origin: 3, Number: uint64(i) + 1, Approval: make([]byte, 256<<10)}
		if i == 0 {
			draft = fixture.Draft(3, 1, fixture.Send(1, 0))
		}
		b := p.sign(draft)
		p.batches.Store(b.BatchRef, b.Bytes)
		refs[i] = b.BatchRef
	}
	return func() { p.Send(p2p.Everyone, p2p.Bulk, batch.AppendRefs(p2p.BatchOffer.Message(nil), refs)) }
}

// forgeAll says, in the group's name, all that could stop or mislead a node that is near a header.
func (p *puppet) forgeAll(groupKey consensus.Signer, near chain.Header, consensusToo bool) {
	for _, height := range []uint64{1, near.Height, near.Height + 5, near.Height + 1e6} {
		header := near
		header.Height, header.StateRoot = height, chain.Hash{1}
		p.Send(p2p.Everyone, p2p.Bulk, faulty.ForgeCertificate(groupKey, devnet.ChainID, header))
		for epoch := uint64(0); consensusToo && epoch <= near.Epoch; epoch++ {
			for _, message := range faulty.ForgeChain(groupKey, devnet.ChainID, epoch, height-1, near.View+2) {
				p.Send(p2p.Everyone, p2p.Consensus, message)
			}
		}
	}
}
