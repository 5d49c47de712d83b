package statesync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/vm"
)

const (
	offerTimeout = 2 * time.Second
	// Each pass over the peers allows twice the time of the one before, so a slow link gets there too.
	chunkTimeout     = 4 * time.Second
	chunkPasses      = 5
	progressInterval = 2 * time.Second
)

// ErrUnserved means that no peer gave a chunk. A later height may do better.
var ErrUnserved = errors.New("no peer serves the state at that height")

// Client asks validators for snapshots.
type Client struct {
	p2p.Caller
	network p2p.Peering
	peers   func() []int
	chainID string
	key     Verifier
	log     *slog.Logger
}

// NewClient returns a Client. peers lists the validators that can be reached.
func NewClient(network p2p.Peering, peers func() []int, chainID string, key Verifier, log *slog.Logger) *Client {
	return &Client{Caller: p2p.Caller{Network: network, Kind: p2p.SnapshotRequest}, network: network, peers: peers, chainID: chainID, key: key, log: log}
}

// WithPeers runs links for snapshots and nothing else, for as long as do runs. listener may be nil.
func (c *Client) WithPeers(ctx context.Context, links p2p.Links, listener net.Listener, do func() error) error {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { links.Run(ctx, listener, repliesOnly{c}) })
	defer running.Wait()
	defer cancel()
	return do()
}

type repliesOnly struct{ client *Client }

func (repliesOnly) Connected(context.Context, int, p2p.Lane) {}

func (r repliesOnly) Receive(_ context.Context, peer int, lane p2p.Lane, message []byte) error {
	if lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.SnapshotReply {
		return r.client.ReceiveReply(peer, message[1:])
	}
	return nil
}

// Offer is a peer's latest certified height.
type Offer struct {
	Certified *certify.Certified // verified
	Earliest  uint64             // the lowest block that the peer says it has
}

// Offers asks every peer, and returns the verified answers, the highest first.
func (c *Client) Offers(ctx context.Context) []Offer {
	ctx, cancel := context.WithTimeout(ctx, offerTimeout)
	defer cancel()
	peers := c.peers()
	offers := make([]Offer, len(peers))
	var asking sync.WaitGroup
	for i, peer := range peers {
		asking.Go(func() {
			reply, _ := c.Call(ctx, peer, []byte{askOffer})
			if len(reply) == 0 {
				return
			}
			r := codec.NewReader(reply)
			offer := Offer{Earliest: r.Uint(), Certified: certify.ReadCertified(r)}
			if err := cmp.Or(r.Done(), verify(offer.Certified, c.chainID, c.key)); err != nil {
				c.network.Drop(peer, fmt.Errorf("a snapshot offer: %w", err))
			} else {
				offers[i] = offer
			}
		})
	}
	asking.Wait()
	offers = slices.DeleteFunc(offers, func(o Offer) bool { return o.Certified == nil })
	slices.SortFunc(offers, func(a, b Offer) int { return cmp.Compare(b.Certified.Height, a.Certified.Height) })
	return offers
}

// Source returns the chunks of a height, each from whichever peer has lately been quickest.
func (c *Client) Source(ctx context.Context, height uint64) Source {
	slowness, reported := map[int]time.Duration{}, time.Now()
	return func(from chain.Hash, add func([]byte) error) error {
		if time.Since(reported) > progressInterval {
			reported = time.Now()
			// Chunks come in the order of their keys' hashes, which are spread evenly.
			c.log.Info("fetching a snapshot", "height", height, "percent", int(from[0])*100/256)
		}
		request := append(codec.AppendUint([]byte{askChunk}, height), from[:]...)
		for pass := 0; pass < chunkPasses && ctx.Err() == nil; pass++ {
			peers := c.peers()
			slices.SortFunc(peers, func(a, b int) int { return cmp.Compare(slowness[a], slowness[b]) })
			for _, peer := range peers {
				started := time.Now()
				added, err := c.fetch(ctx, chunkTimeout<<pass, peer, request, add)
				if slowness[peer] = time.Since(started); added || err != nil {
					return err
				}
				slowness[peer] += chunkTimeout << chunkPasses
			}
			_ = wait.Sleep(ctx, time.Second)
		}
		return cmp.Or(ctx.Err(), ErrUnserved)
	}
}

// fetch returns an error only for a fault of this node.
func (c *Client) fetch(ctx context.Context, timeout time.Duration, peer int, request []byte, add func([]byte) error) (added bool, _ error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	chunk, _ := c.Call(ctx, peer, request)
	if len(chunk) == 0 {
		return false, nil
	}
	err := add(chunk)
	if errors.Is(err, vm.ErrChunk) {
		c.network.Drop(peer, err)
		return false, nil
	}
	return err == nil, err
}
