package sim

import (
	"context"
	"net"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/sim/memnet"
)

// transport is the real peer layer, TLS and all, on the network in memory.
type transport struct {
	node *node
	host *memnet.Host
}

func (t transport) Listen(address string) (net.Listener, error) { return t.host.Listen(address) }

func (t transport) Join(cfg p2p.Config) (p2p.Links, error) {
	cfg.Dial = t.host.Dial
	inner, err := p2p.New(cfg)
	if t.node.faulty {
		return inner, err
	}
	return &watchedLinks{Links: inner, transport: t}, err
}

type tap func(lane p2p.Lane, message []byte) bool

// watchedLinks show the checks what an honest node sends, and whom it blames.
type watchedLinks struct {
	p2p.Links
	transport
	handler p2p.Handler
}

func isProposal(lane p2p.Lane, framed []byte) bool {
	_, message, _ := driver.Unframe(framed)
	return lane == p2p.Consensus && consensus.IsProposal(message)
}

func (l *watchedLinks) Send(peer int, lane p2p.Lane, message []byte) {
	n := l.node
	if l.host.Dead() || (n.world.attacked.Load() && isProposal(lane, message)) || (n.tap != nil && !n.tap(lane, message)) {
		return
	}
	if !n.mayEquivocate {
		n.world.signed.sent(n, lane, message)
	}
	l.Links.Send(peer, lane, message)
}

func (l *watchedLinks) Drop(peer int, cause error) {
	l.blame(peer, cause)
	l.Links.Drop(peer, cause)
}

func (l *watchedLinks) blame(peer int, cause error) {
	if blamed := l.node.world.nodeOf(l.Key(peer)); !blamed.faulty && blamed.tap == nil {
		l.node.world.failf("%s blames %s, which is honest: %v", l.node.name, blamed.name, cause)
	}
}

func (l *watchedLinks) Run(ctx context.Context, listener net.Listener, handler p2p.Handler) {
	l.handler = handler
	l.Links.Run(ctx, listener, l)
}

func (l *watchedLinks) Connected(ctx context.Context, peer int, lane p2p.Lane) {
	l.handler.Connected(ctx, peer, lane)
}

func (l *watchedLinks) Receive(ctx context.Context, peer int, lane p2p.Lane, message []byte) error {
	err := l.handler.Receive(ctx, peer, lane, message)
	if err != nil {
		l.blame(peer, err)
	}
	return err
}
