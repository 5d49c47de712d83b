package p2p

import (
	"context"
	"crypto/ed25519"
	"net"

	"github.com/dittochain/ditto/internal/format/rules"
)

// Transport is the seam through which a node reaches the outside world.
type Transport interface {
	Listen(address string) (net.Listener, error)
	// Join returns links that are not yet running.
	Join(cfg Config) (Links, error)
}

// Links are a Network, or something around one.
type Links interface {
	Peering
	Run(ctx context.Context, listener net.Listener, handler Handler)
	Peers() []PeerInfo
	Key(peer int) ed25519.PublicKey
	Rules(peer int) rules.Version
}

// TCP is the real Transport.
type TCP struct{}

// Listen implements Transport.
func (TCP) Listen(address string) (net.Listener, error) { return net.Listen("tcp", address) }

// Join implements Transport.
func (TCP) Join(cfg Config) (Links, error) { return New(cfg) }

func dialTCP(ctx context.Context, address string) (net.Conn, error) {
	return (&net.Dialer{Timeout: handshakeTimeout}).DialContext(ctx, "tcp", address)
}

// Reachable returns a function that lists the connected validators, or the one named only.
func Reachable(links Links, only string) func() []int {
	return func() (validators []int) {
		for _, peer := range links.Peers() {
			if peer.Name != "" && (only == "" || peer.Name == only) {
				validators = append(validators, peer.Peer)
			}
		}
		return validators
	}
}
