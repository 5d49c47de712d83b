// Package epoch runs a node's part in one epoch, in one role: it builds the parts, routes peers' messages
// to them and says why it ended. When the epoch or the role changes, the next Epoch opens from the disk,
// just as after a restart.
package epoch

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/forward"
	"github.com/dittochain/ditto/node/internal/handover"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/mempool"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/pool"
	"github.com/dittochain/ditto/node/internal/signer"
	"github.com/dittochain/ditto/node/internal/statesync"
	"github.com/dittochain/ditto/node/internal/stores"
)

// haltGrace is how long a node goes on serving at a halt height, so that slower peers get there too.
const haltGrace = 5 * time.Second

// Reasons for an Epoch to end after which the node goes on.
var (
	ErrChanged       = errors.New("the node's part in the chain has changed")
	ErrNeedsSnapshot = errors.New("the peers no longer hold the blocks that this node needs")
)

// Protocol is a kind of consensus.
type Protocol struct {
	Name string
	New  func(consensus.Config, time.Time) (consensus.Machine, error)
}

// Ditto is what every network runs.
var Ditto = Protocol{Name: "ditto", New: consensus.New}

// Config is all that an Epoch may touch.
type Config struct {
	Home      *home.Node
	Stores    *stores.Stores
	Transport p2p.Transport
	Signer    signer.Scheme
	Protocol  Protocol
	Outbox    *forward.Outbox
	Log       *slog.Logger

	// Executed is told of each block once it can be queried.
	Executed func(*executor.Done)
}

// Epoch is a node's part in one epoch. What it exports is safe from many goroutines.
type Epoch struct {
	cfg     Config
	rules   *batch.Rules
	opened  *executor.Tip
	group   consensus.Verifier
	custody *custody
	leaving *handover.Leaver // this node, while its hand-over lasts

	links     p2p.Links
	pool      *pool.Pool
	driver    *driver.Driver
	executor  *executor.Executor
	certifier *certify.Certifier
	mempool   *mempool.Mempool // nil unless it is or was a validator
	forwarder *forward.Client
	forwarded *forward.Server
	snapshots *statesync.Server
	offers    *statesync.Client

	ended    chan error      // the first reason to end
	stopping <-chan struct{} // closed when the whole node does
}

// Open opens every part, and executes what the ledger holds beyond the state. ctx is the node's.
func Open(ctx context.Context, cfg Config) (*Epoch, error) {
	for {
		if e, err := open(ctx, cfg); !errors.Is(err, ErrChanged) {
			return e, err
		}
	}
}

func open(ctx context.Context, cfg Config) (*Epoch, error) {
	s := cfg.Stores
	if err := s.EnterEpochs(); err != nil {
		return nil, err
	}
	e := &Epoch{cfg: cfg, rules: s.Judge.Current(), opened: s.Tip, ended: make(chan error, 1), stopping: ctx.Done()}
	if err := e.checkHalt(s.Tip); err != nil {
		return nil, err
	}
	for _, open := range []func() error{e.publishTerms, e.openKeys, e.openLinks, e.openPool, e.openCertifier, e.openDriver} {
		if err := open(); err != nil {
			return nil, err
		}
	}
	err := e.executor.Replay(ctx)
	if s.Tip = e.executor.Tip(); err != nil {
		return nil, err
	}
	if err := e.openMempool(); err != nil {
		return nil, err
	}
	e.openServices()
	return e, nil
}

// Run returns why the epoch ended, once all its goroutines have. It closes listener, which is nil on a follower.
func (e *Epoch) Run(ctx context.Context, listener net.Listener) error {
	group, ctx := errgroup.WithContext(ctx)
	parts := []func(context.Context) error{e.driver.Run, e.executor.Run, e.pool.Judge, e.keepHouse, e.watchProgress, e.awaitEnd}
	if e.mempool != nil {
		parts = append(parts, e.mempool.Run)
	}
	for _, part := range parts {
		group.Go(func() error { return part(ctx) })
	}
	group.Go(func() error { e.pool.Fetch(ctx, p2p.Reachable(e.links, "")); return nil })
	group.Go(func() error { e.forwarder.Run(ctx); return nil })
	group.Go(func() error { e.links.Run(ctx, listener, newRouter(e)); return nil })
	err := group.Wait()
	e.forwarded.Wait()
	e.snapshots.Close()
	e.cfg.Stores.Tip = e.executor.Tip()
	return err
}

// endOn makes Run return reason, unless that is nil. It may be called from anywhere.
func (e *Epoch) endOn(reason error) {
	if reason == nil {
		return
	}
	select {
	case e.ended <- reason:
	default:
	}
}

func (e *Epoch) awaitEnd(ctx context.Context) error {
	select {
	case reason := <-e.ended:
		return reason
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (e *Epoch) committedBlock(entry *ledger.Entry) error {
	e.executor.Committed(entry.Height)
	if !e.custody.signs() {
		return nil
	}
	return e.custody.checkCursor(entry.Cursors, e.mempool.LastSealed())
}

func (e *Epoch) seenBatch(b *batch.Batch) { e.endOn(e.custody.checkBatch(b, e.executor.Tip().Cursors)) }

func (e *Epoch) executedBlock(done *executor.Done) error {
	if e.mempool != nil {
		e.mempool.SetDebt(e.pool.Room(e.custody.id).Debt)
		e.mempool.Executed(done.Tip.Height, done.Txs, done.Skipped, done.Tip.Cursors.Last(e.custody.id))
		e.checkHandOver(done.Tip)
	}
	if !e.cfg.Outbox.Empty() {
		for i, tx := range done.Txs {
			if done.Skipped[i] == nil {
				e.cfg.Outbox.Forget(tx.Hash())
			}
		}
	}
	e.cfg.Executed(done)
	if err := e.certifier.Executed(done.Tip, done.Parent); err != nil {
		return err
	}
	if next := done.Tip.Governance.Current(); next.Number != e.rules.Number {
		e.cfg.Log.Info("a new epoch begins", "epoch", next.Number, "after_height", done.Tip.Height, "validators", len(next.Validators), "rules", next.Rules.OrFirst())
		return ErrChanged
	}
	halted := e.checkHalt(done.Tip)
	if halted != nil {
		select {
		case <-time.After(haltGrace):
		case <-e.stopping:
		}
	}
	return halted
}

// checkHandOver tells the clients of a validator that has left what it could not hand over.
func (e *Epoch) checkHandOver(tip *executor.Tip) {
	if e.custody.index < 0 && (e.leaving == nil || e.leaving.Over(&tip.Header)) {
		e.mempool.Abandon()
	}
}

func (e *Epoch) checkHalt(tip *executor.Tip) error {
	if halt := e.rules.HaltHeight; halt == tip.Height && tip.Height > 0 && uint64(e.cfg.Home.Config.UpgradedAt) < halt {
		return fmt.Errorf("the validators agreed to stop after height %d for an upgrade: install it, then start with --upgraded-at %[1]d", halt)
	}
	return nil
}
