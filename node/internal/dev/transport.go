package dev

import (
	"net"
	"sync/atomic"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/p2p"
)

// maxDelayed bounds the proposals that are held back. Further ones are lost.
const maxDelayed = 1024

// transport is one validator's way over loopback, with an attacker on the wire.
type transport struct {
	reserved *atomic.Pointer[net.Listener] // for its peers, until the validator takes it
	attack   *atomic.Bool
	delay    time.Duration
}

func (t transport) Listen(address string) (net.Listener, error) {
	if reserved := t.reserved.Load(); reserved != nil && (*reserved).Addr().String() == address {
		t.reserved.Store(nil)
		return *reserved, nil
	}
	return p2p.TCP{}.Listen(address)
}

func (t transport) Join(cfg p2p.Config) (p2p.Links, error) {
	links, err := p2p.TCP{}.Join(cfg)
	return &attackedLinks{Links: links, attack: t.attack, delay: t.delay}, err
}

// attackedLinks hold steady-state proposals back, and nothing else.
type attackedLinks struct {
	p2p.Links
	attack  *atomic.Bool
	delay   time.Duration
	delayed atomic.Int32
}

func (l *attackedLinks) Send(peer int, lane p2p.Lane, message []byte) {
	if !l.attack.Load() || lane != p2p.Consensus || !isProposal(message) {
		l.Links.Send(peer, lane, message)
	} else if l.delayed.Load() < maxDelayed {
		l.delayed.Add(1)
		time.AfterFunc(l.delay, func() {
			l.delayed.Add(-1)
			l.Links.Send(peer, lane, message)
		})
	}
}

func isProposal(framed []byte) bool {
	_, message, _ := driver.Unframe(framed)
	return consensus.IsProposal(message)
}
