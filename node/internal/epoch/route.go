package epoch

import (
	"context"
	"fmt"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/p2p"
)

// router hands each peer's message to the part that it is for, and charges the peer for it.
type router struct {
	epoch      *Epoch
	allowances *allowances
	formers    *lru.Cache[uint64, *driver.Former]
}

func newRouter(e *Epoch) *router {
	formers, _ := lru.New[uint64, *driver.Former](formerEpochs) // fails only for a size below 1
	return &router{epoch: e, allowances: newAllowances(len(e.rules.Validators)), formers: formers}
}

// Connected repeats to a peer what it may have missed.
func (r *router) Connected(ctx context.Context, peer int, lane p2p.Lane) {
	e := r.epoch
	r.allowances.charge(ctx, peer, connectionCost)
	if lane == p2p.Consensus {
		e.driver.Connected(ctx, peer)
		return
	}
	e.certifier.Greet(peer)
	if peer < len(e.rules.Validators) {
		r.allowances.charge(ctx, peer, r.remind(peer))
		if e.mempool != nil && e.mempool.OldestSealed() != 0 {
			e.pool.Offer(peer)
		}
	}
}

// Receive implements p2p.Handler.
func (r *router) Receive(ctx context.Context, peer int, lane p2p.Lane, message []byte) (err error) {
	var cost int
	if lane == p2p.Bulk {
		cost, err = r.receiveBulk(ctx, peer, p2p.Kind(message[0]), message[1:])
	} else {
		cost, err = r.receiveConsensus(ctx, peer, message)
	}
	if err == nil {
		r.allowances.charge(ctx, peer, cost)
	}
	return err
}

func (r *router) receiveConsensus(ctx context.Context, peer int, framed []byte) (cost int, _ error) {
	domain, message, err := driver.Unframe(framed)
	epoch, current := driver.EpochOf(domain), r.epoch.rules.Number
	switch {
	case err != nil:
		return 0, err
	case epoch > current || domain != driver.Domain(&r.epoch.cfg.Stores.Judge.Rules(epoch).Epoch):
		return wasteWeight * len(message), nil
	case epoch < current:
		served, err := r.answerFormer(epoch, peer, message)
		return served + wasteWeight*len(message), err
	}
	r.epoch.driver.Receive(ctx, peer, message)
	return 0, nil
}

func (r *router) receiveBulk(ctx context.Context, peer int, kind p2p.Kind, body []byte) (cost int, err error) {
	e, used := r.epoch, false
	switch kind {
	case p2p.BatchPush:
		used, err = e.pool.ReceivePush(ctx, peer, body)
	case p2p.BatchReply:
		used, err = e.pool.ReceiveReply(ctx, peer, body)
	case p2p.BatchRequest:
		cost, err = e.pool.ReceiveRequest(peer, body)
	case p2p.BatchOffer:
		err = e.pool.ReceiveOffer(peer, e.opened.Governance.IDOf(e.links.Key(peer)), body)
	case p2p.BatchReminder:
		err = r.receiveReminder(peer, body)
	case p2p.StateShare:
		err = e.certifier.ReceiveShare(peer, body)
	case p2p.StateCertificate:
		err = e.certifier.ReceiveCertificate(peer, body)
	case p2p.ForwardRequest:
		return messageCost, e.forwarded.Receive(ctx, peer, body)
	case p2p.ForwardReply:
		return wasteWeight * len(body), e.forwarder.ReceiveReply(peer, body)
	case p2p.SnapshotRequest:
		started := time.Now()
		cost, err = e.snapshots.Receive(ctx, peer, body)
		cost += timeCost(time.Since(started))
	case p2p.SnapshotReply:
		err = e.offers.ReceiveReply(peer, body)
	default:
		err = fmt.Errorf("a message of unknown kind %d", kind)
	}
	if used {
		return 0, err
	}
	return cost + messageCost + wasteWeight*len(body), err
}

// remind shows a validator the last of its batches that we hold, and returns the bytes sent.
func (r *router) remind(peer int) int {
	e := r.epoch
	last, err := e.cfg.Stores.Ledger.LastBatch(e.rules.Validators[peer].ID)
	if e.endOn(err); err == nil {
		e.links.Send(peer, p2p.Bulk, p2p.BatchReminder.Message(last))
	}
	return len(last)
}

func (r *router) receiveReminder(peer int, body []byte) error {
	e := r.epoch
	if len(body) == 0 || e.custody.id < 0 || peer >= len(e.rules.Validators) {
		return nil
	}
	b, err := batch.Parse(body)
	if err == nil && b.SignedBy(e.cfg.Home.Genesis.ChainID, e.cfg.Home.PublicKey()) {
		e.seenBatch(b)
	}
	return err
}
