// Package p2p links a node to its peers over TCP with TLS 1.3 and pinned ed25519 keys.
//
// Each pair of nodes keeps one connection for each Lane, so a batch never delays a vote. Of two
// validators the later one dials first, and a follower dials every validator. Links come back by
// themselves. Delivery is in order but not guaranteed: what is sent while a link is down is lost,
// and Handler.Connected tells the layers above when to repeat themselves.
package p2p

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
)

// Lane is a class of traffic with a connection of its own.
type Lane byte

// The lanes.
const (
	Consensus Lane = iota
	Bulk
	laneCount
)

// Addresses for more than one peer.
const (
	Everyone  = -1 // all other validators
	Followers = -2
)

// Sender is the sending half of a Network. Send never blocks, and keeps message without copying it.
type Sender interface {
	Send(peer int, lane Lane, message []byte)
}

// Peering is a Sender that can also part with a peer that misbehaved.
type Peering interface {
	Sender
	Drop(peer int, cause error)
}

// Handler takes what a Network receives. Validators are the peers below their count, and followers
// get the numbers above. Each connection calls from its own goroutine, so blocking slows that peer alone.
type Handler interface {
	// Receive owns message. An error drops the peer and keeps it out for a while.
	Receive(ctx context.Context, peer int, lane Lane, message []byte) error
	Connected(ctx context.Context, peer int, lane Lane)
}

// Validator is a peer whose key the genesis pins.
type Validator struct {
	Name    string
	Address string
	Key     ed25519.PublicKey
}

// Config describes one node's place in the network.
type Config struct {
	Key             ed25519.PrivateKey
	Genesis         chain.Hash
	Rules           rules.Version // the newest that this node knows
	Validators      []Validator
	MaxFollowers    int
	MaxMessageBytes [laneCount]int
	Log             *slog.Logger
	Dial            func(ctx context.Context, address string) (net.Conn, error) // nil for TCP
}

// PeerInfo describes a connected peer.
type PeerInfo struct {
	Peer           int
	Name           string // empty for a follower
	Key            ed25519.PublicKey
	Address        string
	Outbound       bool
	Rules          rules.Version // the newest that it says it knows
	Sent, Received uint64        // bytes on the present connections
}

// Network is a node's set of links.
type Network struct {
	cfg         Config
	self        int // -1 on a follower
	certificate tls.Certificate
	handler     Handler
	complaints  *complaints

	mu    sync.RWMutex
	peers []peer // validators, then the places for followers
}

type peer struct {
	key         ed25519.PublicKey
	rules       rules.Version
	links       [laneCount]*link
	bannedUntil time.Time
}

func (p *peer) idle() bool { return p.links == [laneCount]*link{} }

// New returns a Network that is not yet running.
func New(cfg Config) (*Network, error) {
	certificate, err := selfSigned(cfg.Key)
	if err != nil {
		return nil, fmt.Errorf("make the TLS certificate: %w", err)
	}
	if cfg.Dial == nil {
		cfg.Dial = dialTCP
	}
	n := &Network{
		cfg:         cfg,
		certificate: certificate,
		complaints:  newComplaints(cfg.Log),
		peers:       make([]peer, len(cfg.Validators)+cfg.MaxFollowers),
	}
	for i, validator := range cfg.Validators {
		n.peers[i].key = validator.Key
	}
	n.self = n.validatorIndex(cfg.Key.Public().(ed25519.PublicKey))
	return n, nil
}

func (n *Network) validatorIndex(key ed25519.PublicKey) int {
	return slices.IndexFunc(n.cfg.Validators, func(v Validator) bool { return v.Key.Equal(key) })
}

// Run keeps the links up until ctx ends, and then closes listener, which is nil on a follower.
func (n *Network) Run(ctx context.Context, listener net.Listener, handler Handler) {
	n.handler = handler
	var running sync.WaitGroup
	for i := range n.cfg.Validators {
		if i != n.self {
			for lane := range laneCount {
				running.Go(func() { n.keepDialing(ctx, i, lane) })
			}
		}
	}
	if listener != nil {
		n.accept(ctx, listener, &running)
	}
	running.Wait()
}

// Send queues message for a peer, for Everyone or for the Followers.
func (n *Network) Send(peer int, lane Lane, message []byte) {
	first, last := peer, peer
	switch peer {
	case Everyone:
		first, last = 0, len(n.cfg.Validators)-1
	case Followers:
		first, last = len(n.cfg.Validators), len(n.peers)-1
	}
	n.mu.RLock()
	defer n.mu.RUnlock()
	for i := first; i <= last && i < len(n.peers); i++ {
		if l := n.peers[i].links[lane]; l != nil {
			l.enqueue(message)
		}
	}
}

// Peers lists the peers that have every lane up.
func (n *Network) Peers() []PeerInfo {
	n.mu.RLock()
	defer n.mu.RUnlock()
	var infos []PeerInfo
	for i, p := range n.peers {
		if slices.Contains(p.links[:], nil) {
			continue
		}
		info := PeerInfo{Peer: i, Key: p.key, Rules: p.rules, Address: p.links[0].conn.RemoteAddr().String(), Outbound: p.links[0].outbound}
		if i < len(n.cfg.Validators) {
			info.Name = n.cfg.Validators[i].Name
		}
		for _, l := range p.links {
			info.Sent += l.sent.Load()
			info.Received += l.received.Load()
		}
		infos = append(infos, info)
	}
	return infos
}

// Key returns the identity of whoever last had a peer number, or nil.
func (n *Network) Key(peer int) ed25519.PublicKey {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return n.peers[peer].key
}

// Rules returns the newest version that whoever last had a peer number said it knows.
func (n *Network) Rules(peer int) rules.Version {
	n.mu.RLock()
	defer n.mu.RUnlock()
	return n.peers[peer].rules
}

// Drop disconnects a peer that misbehaved and keeps it out for banTime.
func (n *Network) Drop(peer int, cause error) {
	if peer >= len(n.peers) {
		return
	}
	n.complaints.add("dropped a peer that misbehaved", n.name(peer), cause)
	n.mu.Lock()
	defer n.mu.Unlock()
	n.peers[peer].bannedUntil = time.Now().Add(banTime)
	for _, l := range n.peers[peer].links {
		if l != nil {
			l.close()
		}
	}
}

func (n *Network) name(peer int) string {
	if peer < len(n.cfg.Validators) {
		return n.cfg.Validators[peer].Name
	}
	return "follower"
}
