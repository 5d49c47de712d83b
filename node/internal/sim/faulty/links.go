package faulty

import (
	"context"
	"net"
	"time"

	"github.com/dittochain/ditto/node/internal/p2p"
)

// voice is how the messages of the node itself fare.
type voice string

const (
	faithful voice = "faithful"
	mute     voice = "mute"    // none on the consensus lane leaves, but for requests
	partial  voice = "partial" // none reaches a victim
	late     voice = "late"
)

const heardMessages = 64

type transport struct {
	p2p.Transport
	adversary *Adversary
}

func (t transport) Join(cfg p2p.Config) (p2p.Links, error) {
	inner, err := t.Transport.Join(cfg)
	if err != nil {
		return nil, err
	}
	t.adversary.mu.Lock()
	defer t.adversary.mu.Unlock()
	t.adversary.links = inner
	return &links{Links: inner, adversary: t.adversary, validators: len(cfg.Validators)}, nil
}

// links stand between the node and its peers, both ways.
type links struct {
	p2p.Links
	adversary  *Adversary
	validators int
	node       p2p.Handler
}

func (l *links) Run(ctx context.Context, listener net.Listener, node p2p.Handler) {
	l.node = node
	l.Links.Run(ctx, listener, l)
}

func (l *links) Connected(ctx context.Context, peer int, lane p2p.Lane) {
	l.node.Connected(ctx, peer, lane)
}

// Drop keeps every peer, since it wants to be heard.
func (l *links) Drop(int, error) {}

func (l *links) Receive(ctx context.Context, peer int, lane p2p.Lane, body []byte) error {
	// A validator that passed on what retired shares have forged would be beyond what the chain withstands.
	forged := lane == p2p.Consensus && peer >= l.validators && !isRequest(body)
	if !forged && !l.adversary.intercept(peer, message{lane, body}) {
		_ = l.node.Receive(ctx, peer, lane, body)
	}
	return nil
}

func (l *links) Send(peer int, lane p2p.Lane, body []byte) {
	a := l.adversary
	a.mu.Lock()
	defer a.mu.Unlock()
	a.overhear(message{lane, body})
	switch voice := a.habits.voice; {
	case voice == mute && lane == p2p.Consensus && !isRequest(body):
	case voice == late:
		time.AfterFunc(a.within(a.home.Config.Timeout), func() { l.Links.Send(peer, lane, body) })
	case voice == partial && peer == p2p.Everyone:
		for peer := range l.validators {
			if !a.isVictim(peer) {
				l.Links.Send(peer, lane, body)
			}
		}
	case voice != partial || peer < 0 || !a.isVictim(peer):
		l.Links.Send(peer, lane, body)
	}
}

func (a *Adversary) isVictim(peer int) bool { return a.habits.victims>>(peer%64)&1 == 1 }

// intercept reports whether the adversary keeps a message from its node.
func (a *Adversary) intercept(peer int, m message) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.overhear(m); m.lane != p2p.Bulk {
		return false
	}
	switch p2p.Kind(m.body[0]) {
	case p2p.BatchRequest:
		a.serveForged(peer, m.body[1:])
	case p2p.ForwardRequest:
		return a.mishandle(peer, m.body[1:])
	}
	return false
}

// overhear keeps old messages too, so that some come again very late.
func (a *Adversary) overhear(m message) {
	if len(a.heard) < heardMessages {
		a.heard = append(a.heard, m)
	} else {
		a.heard[a.dice.IntN(1+a.dice.IntN(heardMessages))] = m
	}
}

// split returns its victims and the other peers, or two other parts of them.
func (a *Adversary) split() (these, those []int) {
	mask := pick(a.dice, a.habits.victims, a.habits.victims, a.dice.Uint64(), ^uint64(0))
	for _, peer := range a.links.Peers() {
		if mask>>(peer.Peer%64)&1 == 1 {
			these = append(these, peer.Peer)
		} else {
			those = append(those, peer.Peer)
		}
	}
	return these, those
}

func (a *Adversary) send(to []int, m message) {
	for _, peer := range to {
		if a.afford(len(m.body)) {
			a.links.Send(peer, m.lane, m.body)
		}
	}
}

// A nag is a message that is sent again and again, for as long as it can matter.
type nag struct {
	message
	to      []int
	period  time.Duration
	due     time.Time
	matters func() bool
}

const maxNags = 4

// spread sends m to some peers, and now and then keeps at them.
func (a *Adversary) spread(to []int, m message, matters func() bool) {
	if a.send(to, m); len(a.nags) < maxNags && a.oneIn(2) {
		period := pick(a.dice, 10*time.Millisecond, 25*time.Millisecond, 300*time.Millisecond)
		a.nags = append(a.nags, &nag{message: m, to: to, period: period, matters: matters})
	}
}

func (a *Adversary) forAWhile() func() bool {
	until := time.Now().Add(a.within(2 * time.Second))
	return func() bool { return time.Now().Before(until) }
}

// repeatNags returns how long it is until the next is due.
func (a *Adversary) repeatNags() time.Duration {
	rest, kept := time.Second, a.nags[:0]
	for _, n := range a.nags {
		if !n.matters() {
			continue
		}
		if !time.Now().Before(n.due) {
			a.send(n.to, n.message)
			n.due = time.Now().Add(n.period)
		}
		rest, kept = min(rest, time.Until(n.due)), append(kept, n)
	}
	a.nags = kept
	return rest
}
