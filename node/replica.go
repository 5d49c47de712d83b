package node

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/forward"
	"github.com/dittochain/ditto/node/internal/governance"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/mempool"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/pool"
	"github.com/dittochain/ditto/node/internal/statesync"
)

// replica is a node's part in one epoch, in one role. When either changes, a new replica opens from
// the disk, just as after a restart.
type replica struct {
	*Node
	*stores
	rules      *batch.Rules
	group      *threshold.Group
	role       role
	governance *governance.State // when it opened

	network    *p2p.Network
	links      wrappedNetwork // what the parts send through
	pool       *pool.Pool
	driver     *driver.Driver
	executor   *executor.Executor
	certifier  *certify.Certifier
	mempool    *mempool.Mempool // nil unless it is or was a validator
	forwarder  *forward.Client
	forwarded  *forward.Server
	snapshots  *statesync.Server
	offers     *statesync.Client
	serving    *servingLimits
	formers    formerEpochs
	remindedOf atomic.Uint64 // the last own batch that a peer has shown, during a recovery

	ended chan error // the first reason to end
}

// newReplica opens every part, and executes what the ledger holds beyond the state.
func (n *Node) newReplica(ctx context.Context, s *stores) (*replica, error) {
	for {
		if r, err := n.openReplica(ctx, s); !errors.Is(err, errNewReplica) {
			return r, err
		}
	}
}

func (n *Node) openReplica(ctx context.Context, s *stores) (r *replica, err error) {
	if err := s.enterEpochs(); err != nil {
		return nil, err
	}
	r = &replica{Node: n, stores: s, rules: s.judge.Current(), governance: s.tip.Governance, ended: make(chan error, 1)}
	if err := r.checkEpoch(s.tip); err != nil {
		return nil, err
	}
	r.serving = newServingLimits(len(r.rules.Validators))
	if r.group, err = n.genesis.Group(r.rules.Validators); err != nil {
		return nil, err
	}
	if r.network, err = n.newNetwork(&r.rules.Epoch, n.identity); err != nil {
		return nil, err
	}
	r.links, r.formers.byEpoch = wrappedNetwork{r.network, r.network}, map[uint64]*driver.Former{}
	if r.wrapNetwork != nil {
		r.links.Sender = r.wrapNetwork(r.network, r.config.Timeout)
	}
	for _, open := range []func() error{r.publishTerms, r.chooseRole, r.openPool, r.openCertifier, r.openDriver} {
		if err := open(); err != nil {
			return nil, err
		}
	}
	err = r.executor.Replay(ctx)
	if s.tip = r.executor.Tip(); err != nil {
		return nil, err
	}
	if err := r.openMempool(); err != nil {
		return nil, err
	}
	r.openServices()
	return r, nil
}

func (r *replica) openPool() (err error) {
	r.pool, err = pool.Open(pool.Config{
		Judge: r.judge, Ledger: r.ledger, Network: r.links, Executed: r.tip.Cursors, Log: r.log,
		Changed: func() { r.driver.PoolChanged() }, Seen: r.seenBatch,
	})
	r.executor = executor.New(executor.Config{
		Genesis: r.genesis, DB: r.stateDB, VM: r.vm, Index: r.index, Ledger: r.ledger, Pool: r.pool,
		Tip: r.tip, Epoch: r.rules.Number, Executed: r.executedBlock,
	})
	return err
}

func (r *replica) openCertifier() (err error) {
	r.certifier, err = certify.Open(certify.Config{
		ChainID: r.genesis.ChainID, DB: r.stateDB, Group: r.group, Share: r.role.share, Self: r.role.index,
		Network: r.links, Log: r.log, Header: r.index.Header, EndOn: r.endOn,
	}, r.tip.Height)
	return err
}

func (r *replica) openDriver() error {
	// The state is ahead of the ledger only after a snapshot.
	checkpoint := r.tip.Consensus
	if last, err := r.ledger.Tip(r.rules.Number); err != nil {
		return err
	} else if last != nil && last.Height > r.tip.Height {
		checkpoint = last.Checkpoint
		r.pool.Resume(last.Cursors)
		r.executor.Committed(last.Height)
	}
	machine, err := r.newMachine(r.rules, r.group, checkpoint, r.role)
	if err != nil {
		return err
	}
	r.driver = driver.New(driver.Config{
		Epoch: r.rules.Number, Validators: len(r.rules.Validators), Ledger: r.ledger, Pool: r.pool, Network: r.links,
		Committed: r.committedBlock, Superseded: r.stopSigning,
	}, machine)
	return nil
}

// newMachine resumes an epoch's consensus from its records.
func (r *replica) newMachine(epoch *batch.Rules, group *threshold.Group, checkpoint []byte, as role) (consensus.Machine, error) {
	saved, err := r.ledger.Records(epoch.Number)
	if err != nil {
		return nil, err
	}
	cfg := consensus.Config{
		ChainID: r.genesis.ChainID, Epoch: epoch.Number, Validators: len(epoch.Validators), Self: -1, Group: group,
		Timeout: r.config.Timeout, Pool: r.pool, Log: blockLog{r, epoch.Number}, Checkpoint: checkpoint, Saved: saved,
	}
	for _, validator := range epoch.Validators {
		cfg.Origins = append(cfg.Origins, validator.ID)
	}
	if as.share != nil {
		cfg.Self, cfg.Share, cfg.Recover = as.index, as.share, as.recovers()
		cfg.Secret = as.share.Bytes()
	}
	if r.adjust != nil {
		r.adjust(&cfg)
	}
	machine, err := protocols[r.protocol](cfg, time.Now())
	if err != nil {
		return nil, fmt.Errorf("resume consensus from %s: %w", r.dir.LedgerDir(), err)
	}
	return machine, nil
}

func (r *replica) openMempool() (err error) {
	if r.role.id < 0 {
		return nil
	}
	cfg := mempool.Config{
		Origin: r.role.id, Judge: r.judge, Ledger: r.ledger, State: r.vm,
		Height: r.tip.Height, Cursor: r.tip.Cursors.Last(r.role.id), HasExecuted: r.index.Has, Publish: r.pool.Publish,
	}
	if r.role.signs() {
		cfg.Key = r.identity
	}
	// A state that is being rebuilt may be epochs behind the validator's own batches. They wait for their epoch.
	if r.mempool, err = mempool.Open(cfg); errors.Is(err, batch.ErrLaterEpoch) && !r.role.signs() {
		return nil
	}
	return err
}

func (r *replica) openServices() {
	var takes forward.Mempool
	if r.role.signs() {
		takes = r.mempool
	}
	validators := reachableValidators(r.network, "")
	r.forwarded = forward.NewServer(r.links, takes, r.index.Has)
	r.forwarder = forward.NewClient(r.links, validators, uint32(r.publicKey()[0]))
	r.offers = statesync.NewClient(r.links, validators, r.genesis.ChainID, r.group.Key(), r.log)
	r.snapshots = statesync.NewServer(statesync.ServerConfig{
		Network: r.links, Validators: len(r.rules.Validators), VM: r.vm, Latest: r.certifier.Latest, Earliest: r.earliestBlock,
	})
}

// run returns why the replica ended, once all its goroutines have.
func (r *replica) run(parent context.Context) (err error) {
	var listener net.Listener
	if r.role.index >= 0 {
		if listener, err = r.peerPort.take(); err != nil {
			return err
		}
	}
	r.log.Info("running", "chain", r.genesis.ChainID, "height", r.tip.Height, "as", r.role, "rpc", r.URL())
	group, ctx := errgroup.WithContext(parent)
	parts := []func(context.Context) error{r.driver.Run, r.executor.Run, r.pool.Judge, r.doChores, r.watchProgress, r.awaitEnd}
	if r.mempool != nil {
		parts = append(parts, r.mempool.Run)
	}
	for _, part := range parts {
		group.Go(func() error { return part(ctx) })
	}
	group.Go(func() error { r.pool.Fetch(ctx, reachableValidators(r.network, "")); return nil })
	group.Go(func() error { r.network.Run(ctx, listener, r); return nil })
	err = group.Wait()
	r.forwarded.Wait()
	r.snapshots.Close()
	r.tip = r.executor.Tip()
	return err
}

// endOn makes run return reason, unless that is nil. It may be called from anywhere.
func (r *replica) endOn(reason error) {
	if reason == nil {
		return
	}
	select {
	case r.ended <- reason:
	default:
	}
}

func (r *replica) awaitEnd(ctx context.Context) error {
	select {
	case reason := <-r.ended:
		return reason
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *replica) committedBlock(entry *ledger.Entry) error {
	r.executor.Committed(entry.Height)
	return r.checkOwnCursor(entry.Cursors)
}

func (r *replica) seenBatch(contents *batch.Contents) {
	r.checkOwnBatch(contents.Batch)
	for _, tx := range contents.Decoded {
		if tx.Uploads() > 0 {
			r.vm.Prepare(tx)
		}
	}
}

func (r *replica) executedBlock(done *executor.Done) error {
	if r.mempool != nil {
		r.mempool.Executed(done.Tip.Height, done.Txs, done.Skipped, done.Tip.Cursors.Last(r.role.id))
	}
	r.metrics.executed(done)
	if r.executed != nil {
		r.executed(done)
	}
	if err := r.certifier.Executed(done.Tip, done.Parent); err != nil {
		return err
	}
	return r.checkEpoch(done.Tip)
}

// blockLog shows the state machine the committed blocks.
type blockLog struct {
	*replica
	epoch uint64
}

func (l blockLog) Block(height uint64) []byte {
	entry, err := l.ledger.Entry(l.epoch, height)
	if entry == nil {
		l.endOn(err)
		return nil
	}
	return entry.Block
}
