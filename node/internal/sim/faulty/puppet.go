package faulty

import (
	"context"
	"crypto/ed25519"
	"net"
	"sync"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/epoch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/p2p"
)

// Puppet is an identity on bare links, for the scripted faults. It has no share, and says only what it is told to.
type Puppet struct {
	p2p.Links
	// Answer returns its reply to the forwarded request with an id. It may be nil.
	Answer func(id uint64) []byte

	identity ed25519.PrivateKey
	rules    rules.Version
	batches  sync.Map // that it serves, by reference
}

// Join takes a node's place among the peers of an epoch until ctx ends.
func (p *Puppet) Join(ctx context.Context, running *sync.WaitGroup, node daemon.Config, terms *chain.Epoch) {
	p.Links, p.identity = fixture.Must(node.Transport.Join(epoch.Network(node.Home, terms, fixture.Log))), node.Home.Identity
	p.rules = terms.Rules
	var listener net.Listener
	if terms.IndexOf(node.Home.PublicKey()) >= 0 {
		listener = fixture.Must(node.Transport.Listen(node.Home.Config.PeerListen))
	}
	running.Go(func() { p.Run(ctx, listener, p) })
}

// Connected implements p2p.Handler.
func (*Puppet) Connected(context.Context, int, p2p.Lane) {}

// Receive implements p2p.Handler.
func (p *Puppet) Receive(_ context.Context, peer int, lane p2p.Lane, message []byte) error {
	if lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.BatchRequest {
		for _, ref := range batch.ReadRefs(codec.NewReader(message[1:]), 256) {
			if b, held := p.batches.Load(ref); held {
				p.Send(peer, p2p.Bulk, p2p.BatchReply.Message(b.([]byte)))
			}
		}
	}
	if lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.ForwardRequest && p.Answer != nil {
		id, _, _ := p2p.SplitNumber(message[1:])
		p.Send(peer, p2p.Bulk, p.Answer(id))
	}
	return nil
}

// Sign signs a draft with its identity.
func (p *Puppet) Sign(draft batch.Draft) *batch.Batch {
	return batch.Sign(devnet.ChainID, p.identity, draft)
}

// Push gives a peer a batch.
func (p *Puppet) Push(to int, b *batch.Batch) { p.Send(to, p2p.Bulk, p2p.BatchPush.Message(b.Bytes)) }

// Starve uses up validator 3's room at validator 2, gives two valid batches to the others, and keeps pushing
// them to validator 2 until ctx ends.
func (p *Puppet) Starve(ctx context.Context) {
	const origin, victim = 3, 2
	for number := range uint64(64) {
		p.Push(victim, p.Sign(batch.Draft{Origin: origin, Number: 1000 + number, Approval: make([]byte, 256<<10)}))
	}
	first, second := p.Sign(batch.Draft{Origin: origin, Number: 1}), p.Sign(batch.Draft{Origin: origin, Number: 2})
	for ticks := 0; wait.Sleep(ctx, 5*time.Millisecond) == nil; ticks++ {
		if p.Push(victim, second); ticks == 200 {
			for _, other := range []int{0, 1} {
				p.Push(other, second)
				p.Push(other, first)
			}
		}
	}
}

// OfferJunk offers, as a validator that has left, a transfer at the first price and then 29 MiB of junk.
func (p *Puppet) OfferJunk() (offer func()) {
	refs := make([]chain.BatchRef, 120)
	for i := range refs {
		draft := batch.Draft{Origin: 3, Number: uint64(i) + 1, Approval: make([]byte, 256<<10)}
		if i == 0 {
			draft = fixture.Draft(3, 1, fixture.Send(1, 0))
		}
		b := p.Sign(draft)
		p.batches.Store(b.BatchRef, b.Bytes)
		refs[i] = b.BatchRef
	}
	return func() { p.Send(p2p.Everyone, p2p.Bulk, batch.AppendRefs(p2p.BatchOffer.Message(nil), refs)) }
}

// ForgeAll says, in the group's name, all that could stop or mislead a node that is near a header.
func (p *Puppet) ForgeAll(groupKey consensus.Signer, near chain.Header, consensusToo bool) {
	for _, height := range []uint64{1, near.Height, near.Height + 5, near.Height + 1e6} {
		header := near
		header.Height, header.StateRoot = height, chain.Hash{1}
		p.Send(p2p.Everyone, p2p.Bulk, forgeCertificate(groupKey, devnet.ChainID, header))
		for epoch := uint64(0); consensusToo && epoch <= near.Epoch; epoch++ {
			for _, message := range forgeChain(groupKey, devnet.ChainID, driver.Domain(&chain.Epoch{Number: epoch, Rules: p.rules}), height-1, near.View+2) {
				p.Send(p2p.Everyone, p2p.Consensus, message)
			}
		}
	}
}
