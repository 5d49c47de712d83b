package node

import (
	"context"
	"errors"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/mempool"
	"github.com/dittochain/ditto/rpc"
)

// backend is the node as the RPC server sees it. There is a replica for as long as the server runs.
type backend struct {
	stores  *stores
	current *currentReplica
}

func (b *backend) Status() rpc.Status {
	r := b.current.get()
	status := r.driver.Status()
	return rpc.Status{
		Epoch: r.rules.Number, View: status.View, Round: status.Round, Leader: status.Leader, Rota: status.Rota,
		InFallback: status.InFallback, Fallbacks: status.Fallbacks, CatchingUp: r.catchingUp(), PeerHeight: status.PeerHeight,
	}
}

func (b *backend) Peers() []rpc.Peer {
	var peers []rpc.Peer
	for _, peer := range b.current.get().network.Peers() {
		peers = append(peers, rpc.Peer{Name: peer.Name, Identity: peer.Key, Address: peer.Address, Outbound: peer.Outbound})
	}
	return peers
}

func (b *backend) Epoch(number uint64) *chain.Epoch {
	if rules := b.stores.judge.Rules(number); rules != nil {
		return &rules.Epoch
	}
	return nil
}

func (b *backend) Pending() (count, bytes int) {
	if r := b.current.get(); r.mempool != nil {
		return r.mempool.Pending()
	}
	return 0, 0
}

func (b *backend) Busy(hash chain.Hash) error {
	if r := b.current.get(); r.role.signs() {
		return r.mempool.Busy(hash)
	}
	return nil
}

func (b *backend) Submit(ctx context.Context, tx []byte) (answer func() error) {
	r := b.current.get()
	if !r.role.signs() {
		return forwardTx(ctx, r, tx)
	}
	ticket := r.mempool.Offer(tx)
	return func() error {
		err := ticket.Wait(ctx)
		if errors.Is(err, mempool.ErrStopped) && b.current.awaitSuccessor(ctx, r) == nil {
			return b.Submit(ctx, tx)()
		}
		return err
	}
}

// forwardTx passes tx to a validator at once. The forwarder bounds how many wait for one.
func forwardTx(ctx context.Context, r *replica, tx []byte) (answer func() error) {
	// Checked here too, so that a follower never passes on what is too large for a peer.
	if _, err := r.rules.Tx.Decode(tx); err != nil {
		return func() error { return err }
	}
	answered := make(chan error, 1)
	go func() { answered <- r.forwarder.Submit(ctx, tx) }()
	return func() error { return <-answered }
}

func (b *backend) Fate(hash chain.Hash) rpc.Fate {
	r := b.current.get()
	var fate rpc.Fate
	if !r.role.signs() {
		fate = r.forwarder.Fate(hash)
	}
	if r.mempool != nil && fate == (rpc.Fate{}) {
		fate = r.mempool.Fate(hash)
	}
	return fate
}

func (b *backend) Query(ctx context.Context, path string, data []byte, height uint64) ([]byte, uint64, error) {
	value, at, err := b.stores.vm.Query(ctx, path, data, height)
	if err != nil {
		return nil, at, err
	}
	// The state moves on a moment before the index, and a client may ask for this height's block next.
	if b.stores.index.Earliest() > 0 {
		err = b.stores.index.Await(ctx, at)
	}
	return value, at, err
}
