package node

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/statesync"
)

// envelopeBytes covers what the node puts around a message: a kind, an epoch or the id of a call.
const envelopeBytes = 64

func (n *Node) newNetwork(epoch *chain.Epoch, key ed25519.PrivateKey) (*p2p.Network, error) {
	cfg := p2p.Config{Key: key, Genesis: n.genesisHash, MaxFollowers: n.config.MaxFollowers, Log: n.log}
	cfg.MaxMessageBytes[p2p.Consensus] = consensus.MaxMessageBytes + envelopeBytes
	cfg.MaxMessageBytes[p2p.Bulk] = max(batch.MaxBytes, statesync.MaxChunkBytes) + envelopeBytes
	for _, v := range epoch.Validators {
		cfg.Validators = append(cfg.Validators, p2p.Validator{Name: v.Name, Address: n.config.AddressOf(v.Name, v.Address), Key: v.Identity})
	}
	return p2p.New(cfg)
}

// reachableValidators lists the connected validators, or the one named only.
func reachableValidators(network *p2p.Network, only string) func() []int {
	return func() (validators []int) {
		for _, peer := range network.Peers() {
			if peer.Name != "" && (only == "" || peer.Name == only) {
				validators = append(validators, peer.Peer)
			}
		}
		return validators
	}
}

// wrappedNetwork is a network whose sending passes through something else.
type wrappedNetwork struct {
	p2p.Sender
	network *p2p.Network
}

func (w wrappedNetwork) Drop(peer int, cause error) { w.network.Drop(peer, cause) }

// Connected repeats to a peer what it may have missed.
func (r *replica) Connected(ctx context.Context, peer int, lane p2p.Lane) {
	r.serving.charge(ctx, peer, 0)
	if lane == p2p.Consensus {
		r.driver.Connected(ctx, peer)
		return
	}
	r.certifier.Greet(peer)
	if peer < len(r.rules.Validators) {
		r.remind(peer)
		if r.mempool != nil {
			r.pool.Offer(r.role.id, peer)
		}
	}
}

// Receive hands a peer's message to the part that it is for.
func (r *replica) Receive(ctx context.Context, peer int, lane p2p.Lane, message []byte) (err error) {
	var served int
	if lane == p2p.Bulk {
		served, err = r.receiveBulk(ctx, peer, p2p.Kind(message[0]), message[1:])
	} else {
		err = r.receiveConsensus(ctx, peer, message)
	}
	r.serving.charge(ctx, peer, served)
	return err
}

func (r *replica) receiveConsensus(ctx context.Context, peer int, framed []byte) error {
	epoch, message, err := driver.Unframe(framed)
	if err == nil && epoch < r.rules.Number {
		return r.answerFormer(epoch, peer, message)
	} else if err == nil && epoch == r.rules.Number {
		r.driver.Receive(ctx, peer, message)
	}
	return err
}

// receiveBulk returns how many bytes the answer took.
func (r *replica) receiveBulk(ctx context.Context, peer int, kind p2p.Kind, body []byte) (int, error) {
	switch kind {
	case p2p.BatchRequest:
		return r.pool.ReceiveRequest(peer, body)
	case p2p.SnapshotRequest:
		return r.snapshots.Receive(ctx, peer, body)
	case p2p.BatchPush:
		return 0, r.pool.ReceivePush(ctx, peer, body)
	case p2p.BatchOffer:
		return 0, r.pool.ReceiveOffer(peer, r.governance.IDOf(r.network.Key(peer)), body)
	case p2p.BatchReply:
		return 0, r.pool.ReceiveReply(ctx, peer, body)
	case p2p.BatchReminder:
		return 0, r.receiveReminder(peer, body)
	case p2p.StateShare:
		return 0, r.certifier.ReceiveShare(peer, body)
	case p2p.StateCertificate:
		return 0, r.certifier.ReceiveCertificate(body)
	case p2p.ForwardRequest:
		return 0, r.forwarded.Receive(ctx, peer, body)
	case p2p.ForwardReply:
		return 0, r.forwarder.ReceiveReply(peer, body)
	case p2p.SnapshotReply:
		return 0, r.offers.ReceiveReply(peer, body)
	}
	return 0, fmt.Errorf("a message of unknown kind %d", kind)
}

// What peers may make this node do, in bytes served per second. Each validator has its own allowance.
// All followers share one, in which each message counts too, so that they cannot crowd validators out.
const (
	validatorServing    = 128 << 20
	followersServing    = 64 << 20
	followerMessageCost = 16 << 10
	servingBurst        = 32 << 20
)

type servingLimits struct {
	validators []*rate.Limiter
	followers  *rate.Limiter
}

func newServingLimits(validators int) *servingLimits {
	l := &servingLimits{followers: rate.NewLimiter(followersServing, servingBurst)}
	for range validators {
		l.validators = append(l.validators, rate.NewLimiter(validatorServing, servingBurst))
	}
	return l
}

// charge holds up a peer's connection while the peer is beyond its allowance.
func (l *servingLimits) charge(ctx context.Context, peer, served int) {
	limiter := l.followers
	if peer >= len(l.validators) {
		served += followerMessageCost
	} else if limiter = l.validators[peer]; served == 0 {
		return
	}
	_ = wait.Sleep(ctx, limiter.ReserveN(time.Now(), min(served, servingBurst)).Delay())
}
