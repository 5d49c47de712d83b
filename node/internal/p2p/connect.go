package p2p

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/dittochain/ditto/internal/wait"
)

const (
	minRedial    = 25 * time.Millisecond
	maxRedial    = time.Second
	secondDialer = 2 * time.Second
	banTime      = 5 * time.Second

	// One host cannot take every handshake, and so cannot keep validators from connecting.
	maxHandshakes        = 1024
	maxHandshakesPerHost = 32
)

var (
	errBanned = errors.New("the peer is kept out for a while")
	errNoRoom = errors.New("every place for a follower is taken")
)

// keepDialing dials whenever a link is down. Where it is the other side's turn, it first gives that
// side time, so that the two rarely cross.
func (n *Network) keepDialing(ctx context.Context, validator int, lane Lane) {
	for pause := minRedial; ; pause = min(2*pause, maxRedial) {
		started := time.Now()
		if n.self >= 0 && validator > n.self && !n.linked(validator, lane) && wait.Sleep(ctx, secondDialer) != nil {
			return
		}
		if !n.linked(validator, lane) {
			n.dial(ctx, validator, lane)
		}
		if time.Since(started) > idleTimeout {
			pause = minRedial
		}
		if wait.Sleep(ctx, pause/2+rand.N(pause/2)) != nil {
			return
		}
	}
}

func (n *Network) linked(peer int, lane Lane) bool {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return n.peers[peer].links[lane] != nil
}

func (n *Network) dial(ctx context.Context, validator int, lane Lane) {
	target := n.cfg.Validators[validator]
	raw, err := n.cfg.Dial(ctx, target.Address)
	if err != nil {
		n.cfg.Log.Debug("cannot reach a validator", "peer", target.Name, "error", err)
		return
	}
	defer raw.Close()
	defer context.AfterFunc(ctx, func() { raw.Close() })()
	conn, peer, err := n.greet(raw, target.Key, lane)
	if err != nil {
		n.refused(target.Name, err)
		return
	}
	l := newLink(raw, conn, lane)
	l.outbound = true
	n.serve(ctx, peer, l)
}

func (n *Network) accept(ctx context.Context, listener net.Listener, running *sync.WaitGroup) {
	context.AfterFunc(ctx, func() { listener.Close() })
	handshakes := gate{byHost: map[string]int{}}
	for {
		raw, err := listener.Accept()
		if err != nil {
			// Out of file descriptors, most likely: that passes.
			if errors.Is(err, net.ErrClosed) || wait.Sleep(ctx, minRedial) != nil {
				return
			}
			continue
		}
		host, _, _ := net.SplitHostPort(raw.RemoteAddr().String())
		if !handshakes.enter(host) {
			raw.Close()
			continue
		}
		running.Go(func() {
			defer raw.Close()
			defer context.AfterFunc(ctx, func() { raw.Close() })()
			conn, peer, err := n.welcome(raw)
			handshakes.leave(host)
			if err != nil {
				n.refused(host, err)
				return
			}
			n.serve(ctx, peer, newLink(raw, conn, peer.lane))
		})
	}
}

// refused logs a failed handshake, loudly only where an operator has something to mend.
func (n *Network) refused(name string, err error) {
	if errors.Is(err, errMismatch) {
		n.complaints.add("refused a peer", name, err)
	} else {
		n.cfg.Log.Debug("handshake failed", "peer", name, "error", err)
	}
}

// serve runs one connection until it ends.
func (n *Network) serve(ctx context.Context, from hello, l *link) {
	peer, err := n.attach(from, l)
	if err != nil {
		n.cfg.Log.Debug("turned a peer away", "error", err)
		return
	}
	defer n.detach(peer, l)
	var writer sync.WaitGroup
	defer writer.Wait()
	defer l.close()
	writer.Go(l.writeLoop)

	n.handler.Connected(ctx, peer, l.lane)
	limit := validatorLimit
	if peer >= len(n.cfg.Validators) {
		limit = followerLimit
	}
	err = l.readLoop(ctx, n.cfg.MaxMessageBytes[l.lane], limit, func(message []byte) error {
		return n.handler.Receive(ctx, peer, l.lane, message)
	})
	if err != nil && ctx.Err() == nil {
		n.Drop(peer, err)
	}
}

// attach gives the link a peer number. It replaces an older link, which may be dead without our knowing.
func (n *Network) attach(from hello, l *link) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	now := time.Now()
	number := slices.IndexFunc(n.peers, func(p peer) bool { return from.key.Equal(p.key) })
	if number < 0 {
		followers := n.peers[len(n.cfg.Validators):]
		free := slices.IndexFunc(followers, func(p peer) bool { return p.idle() && now.After(p.bannedUntil) })
		if free < 0 {
			return 0, errNoRoom
		}
		number = len(n.cfg.Validators) + free
		n.peers[number].key = from.key
	}
	p := &n.peers[number]
	if now.Before(p.bannedUntil) {
		return 0, errBanned
	}
	if old := p.links[l.lane]; old != nil {
		old.close()
	}
	p.links[l.lane], p.rules = l, from.rules
	return number, nil
}

func (n *Network) detach(peer int, l *link) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.peers[peer].links[l.lane] == l {
		n.peers[peer].links[l.lane] = nil
	}
}

// gate counts handshakes in progress.
type gate struct {
	mu     sync.Mutex
	total  int
	byHost map[string]int
}

func (g *gate) enter(host string) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.total >= maxHandshakes || g.byHost[host] >= maxHandshakesPerHost {
		return false
	}
	g.total++
	g.byHost[host]++
	return true
}

func (g *gate) leave(host string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.total--
	if g.byHost[host]--; g.byHost[host] == 0 {
		delete(g.byHost, host)
	}
}
