// Package memnet is a network of hosts in memory, with delays and partitions. It waits only on channels
// and timers, so it runs on the virtual time of testing/synctest.
package memnet

import (
	"context"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// Network joins hosts, which it knows by name.
type Network struct {
	delay func(from, to string) time.Duration

	mu        sync.Mutex
	listeners map[string]*listener
	cutUntil  map[[2]string]time.Time
}

// New returns a network on which what is written now arrives after delay, in order.
func New(delay func(from, to string) time.Duration) *Network {
	return &Network{delay: delay, listeners: map[string]*listener{}, cutUntil: map[[2]string]time.Time{}}
}

// Cut holds up all that goes from one host to another for a while.
func (n *Network) Cut(from, to string, span time.Duration) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if until := time.Now().Add(span); until.After(n.cutUntil[[2]string{from, to}]) {
		n.cutUntil[[2]string{from, to}] = until
	}
}

func (n *Network) cutFor(from, to string) time.Duration {
	n.mu.Lock()
	defer n.mu.Unlock()
	return max(time.Until(n.cutUntil[[2]string{from, to}]), 0)
}

// Host is one life of a machine.
type Host struct {
	network *Network
	name    string
	dead    atomic.Bool
}

// Host returns a new life of the machine with this name.
func (n *Network) Host(name string) *Host { return &Host{network: n, name: name} }

// Kill loses all that the host writes from now on.
func (h *Host) Kill() { h.dead.Store(true) }

// Dead reports whether the host was killed.
func (h *Host) Dead() bool { return h.dead.Load() }

type address string

func (address) Network() string  { return "memory" }
func (a address) String() string { return string(a) }

type listener struct {
	host     *Host
	address  string
	incoming chan net.Conn
	closed   chan struct{}
	close    func()
}

// Listen takes an address such as "name:1".
func (h *Host) Listen(at string) (net.Listener, error) {
	n := h.network
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.listeners[at] != nil {
		return nil, syscall.EADDRINUSE
	}
	l := &listener{host: h, address: at, incoming: make(chan net.Conn), closed: make(chan struct{})}
	l.close = sync.OnceFunc(func() {
		n.mu.Lock()
		defer n.mu.Unlock()
		delete(n.listeners, at)
		close(l.closed)
	})
	n.listeners[at] = l
	return l, nil
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case c := <-l.incoming:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Close() error   { l.close(); return nil }
func (l *listener) Addr() net.Addr { return address(l.address) }

// Dial connects to a listener that is not cut off.
func (h *Host) Dial(ctx context.Context, to string) (net.Conn, error) {
	n := h.network
	n.mu.Lock()
	l := n.listeners[to]
	n.mu.Unlock()
	refused := fmt.Errorf("dial %s: %w", to, syscall.ECONNREFUSED)
	if l == nil || h.Dead() || n.cutFor(h.name, l.host.name) > 0 {
		return nil, refused
	}
	there, back := newPipe(), newPipe()
	select {
	case l.incoming <- &conn{local: l.host, remote: h, in: there, out: back}:
		return &conn{local: h, remote: l.host, in: back, out: there}, nil
	case <-l.closed:
		return nil, refused
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
