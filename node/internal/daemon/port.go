package daemon

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"syscall"

	"github.com/dittochain/ditto/node/internal/p2p"
)

// port is an address that a node listens on, one listener after another.
type port struct {
	transport p2p.Transport
	setting   string // names it to the operator

	mu      sync.Mutex
	address string
	bound   net.Listener // not taken yet
}

// apiPorts returns those of the further ports for REST and gRPC that the operator has asked for.
func apiPorts(cfg Config) []*port {
	return slices.DeleteFunc([]*port{
		{transport: cfg.Transport, address: cfg.Home.Config.APIListen, setting: "api.listen"},
		{transport: cfg.Transport, address: cfg.Home.Config.GRPCListen, setting: "grpc.listen"},
	}, func(p *port) bool { return p.address == "" })
}

// takeAll returns a listener for each port, or none.
func takeAll(ports ...*port) (listeners []net.Listener, _ error) {
	for _, p := range ports {
		listener, err := p.take()
		if err != nil {
			for _, taken := range listeners {
				taken.Close()
			}
			return nil, err
		}
		listeners = append(listeners, listener)
	}
	return listeners, nil
}

// bind claims the address now, so that a busy one fails the start and a port of 0 gets its number.
func (p *port) bind() (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bound == nil {
		p.bound, err = p.transport.Listen(p.address)
	}
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%s is in use: stop whatever listens there, or choose another address with --%s", p.address, p.setting)
	} else if err != nil {
		return fmt.Errorf("%w: choose another address with --%s", err, p.setting)
	}
	p.address = p.bound.Addr().String()
	return nil
}

// take returns a listener that the caller must close.
func (p *port) take() (net.Listener, error) {
	err := p.bind()
	p.mu.Lock()
	defer p.mu.Unlock()
	listener := p.bound
	p.bound = nil
	return listener, err
}

func (p *port) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bound != nil {
		p.bound.Close()
	}
}

func (p *port) String() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.address
}
