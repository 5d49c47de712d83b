// Package backend is the node as package rpc sees it.
package backend

import (
	"context"
	"errors"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/epoch"
	"github.com/dittochain/ditto/node/internal/mempool"
	"github.com/dittochain/ditto/node/internal/stores"
	"github.com/dittochain/ditto/rpc"
)

// Backend implements rpc.Backend and rpc.Prover. It may be used while its state is open and there is an epoch.
type Backend struct {
	Stores  *stores.Stores
	Current *epoch.Current
}

// Status implements rpc.Backend.
func (b *Backend) Status() rpc.Status {
	e := b.Current.Get()
	status := e.Status()
	return rpc.Status{
		Epoch: e.Rules().Number, View: status.View, Round: status.Round, Leader: status.Leader, Rota: status.Rota,
		InFallback: status.InFallback, Fallbacks: status.Fallbacks, CatchingUp: e.CatchingUp(), PeerHeight: status.PeerHeight,
	}
}

// Peers implements rpc.Backend.
func (b *Backend) Peers() []rpc.Peer {
	var peers []rpc.Peer
	for _, peer := range b.Current.Get().Peers() {
		peers = append(peers, rpc.Peer{Name: peer.Name, Identity: peer.Key, Address: peer.Address, Outbound: peer.Outbound, Rules: uint64(peer.Rules)})
	}
	return peers
}

// Epoch implements rpc.Backend.
func (b *Backend) Epoch(number uint64) *chain.Epoch {
	if rules := b.Stores.Judge.Rules(number); rules != nil {
		return &rules.Epoch
	}
	return nil
}

// Pending implements rpc.Backend.
func (b *Backend) Pending() (count, bytes int) {
	if m := b.Current.Get().Mempool(); m != nil {
		return m.Pending()
	}
	return 0, 0
}

// PendingTxs lists the first of the transactions that Pending counts.
func (b *Backend) PendingTxs(limit int) [][]byte {
	if m := b.Current.Get().Mempool(); m != nil {
		return m.PendingTxs(limit)
	}
	return nil
}

// CheckTx judges a transaction and keeps nothing. A follower goes by the state alone.
func (b *Backend) CheckTx(tx []byte) (gas uint64, err error) {
	if e := b.Current.Get(); e.Signs() {
		return e.Mempool().Check(tx)
	}
	s := b.Stores
	return mempool.Check(mempool.Config{Judge: s.Judge, State: s.VM, Height: s.VM.Height(), HasExecuted: s.Index.Has}, tx)
}

// Busy implements rpc.Backend.
func (b *Backend) Busy(hash chain.Hash) error {
	if e := b.Current.Get(); e.Signs() {
		return e.Mempool().Busy(hash)
	}
	return nil
}

// Submit implements rpc.Backend.
func (b *Backend) Submit(ctx context.Context, tx []byte) (answer func() error) {
	e := b.Current.Get()
	if !e.Signs() {
		// Checked here too, so that a follower never passes on what is too large for a peer.
		if _, err := e.Rules().Tx.Decode(tx); err != nil {
			return func() error { return err }
		}
		return e.Forwarder().Submit(ctx, tx)
	}
	ticket := e.Mempool().Offer(tx)
	return func() error {
		err := ticket.Wait(ctx)
		if errors.Is(err, mempool.ErrStopped) && b.Current.AwaitSuccessor(ctx, e) == nil {
			return b.Submit(ctx, tx)()
		}
		return err
	}
}

// Fate implements rpc.Backend. A node may have both sealed and forwarded, in different epochs.
func (b *Backend) Fate(hash chain.Hash) rpc.Fate {
	e := b.Current.Get()
	fate := e.Forwarder().Fate(hash)
	if m := e.Mempool(); m != nil && !fate.Pending {
		if own := m.Fate(hash); own != (rpc.Fate{}) {
			return own
		}
	}
	return fate
}

// Query implements rpc.Backend.
func (b *Backend) Query(ctx context.Context, path string, data []byte, height uint64) ([]byte, uint64, error) {
	value, at, err := b.Stores.VM.Query(ctx, path, data, height)
	if err != nil {
		return nil, at, err
	}
	// The state moves on a moment before the index, and a client may ask for this height's block next.
	if b.Stores.Index.Earliest() > 0 {
		err = b.Stores.Index.Await(ctx, at)
	}
	return value, at, err
}
