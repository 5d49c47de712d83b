package sim

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/epoch"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/sim/faulty"
	"github.com/dittochain/ditto/node/internal/sim/memnet"
	"github.com/dittochain/ditto/node/internal/stores"
	"github.com/dittochain/ditto/sdk/tx"
)

// junkBudget is more than the bounds allow at the smallest blocks.
const junkBudget = 48 << 20

// node is a machine, through all its lives. One goroutine at a time starts and stops it.
type node struct {
	world    *world
	name     string
	dir      home.Dir
	identity ed25519.PrivateKey
	account  *tx.Key // of its client, or its own if it is faulty
	faulty   bool
	stranger bool // faulty, and never a validator
	disk     *vfs.MemFS

	// Scripted tests set these.
	tap                    tap // may change what the node sends, and says whether it leaves
	mayStop, mayEquivocate bool

	life atomic.Pointer[life] // nil while it is down
}

// life is one run of a node's process.
type life struct {
	*daemon.Daemon
	host *memnet.Host
	fuse *fuse
}

func (n *node) isFaulty() bool               { return n.faulty }
func (n *node) address() string              { return n.account.Address(devnet.Prefix) }
func (n *node) publicKey() ed25519.PublicKey { return n.identity.Public().(ed25519.PublicKey) }

// epoch is nil while the node is down, starts or joins from a snapshot.
func (n *node) epoch() *epoch.Epoch {
	if l := n.life.Load(); l != nil {
		return l.Backend().Current.Get()
	}
	return nil
}

func (n *node) height() uint64 {
	if e := n.epoch(); e != nil {
		return e.Tip().Height
	}
	return 0
}

func (n *node) describe() string {
	e := n.epoch()
	if e == nil {
		return n.name + " is not running"
	}
	return fmt.Sprintf("%s is a %s in epoch %d at height %d with cursors %v and %d peers: %+v",
		n.name, e.Role(), e.Rules().Number, e.Tip().Height, e.Tip().Cursors, len(e.Peers()), *e.Status())
}

func (n *node) config(host *memnet.Host) daemon.Config {
	w := n.world
	return daemon.Config{
		Home: fixture.Must(n.dir.Load(nil)), Log: w.trace.logger(n.name), FS: n.disk, Abort: func(err error) { panic(err) },
		Transport: transport{n, host}, Signer: w.signed.watch(n), Protocol: epoch.Ditto,
		Executed: func(done *executor.Done) { w.history.executed(n, done, !host.Dead()) },
	}
}

// offline returns the configuration for an operator's tool.
func (n *node) offline() daemon.Config { return n.config(n.world.network.Host(n.name)) }

func (n *node) withStores(do func(*stores.Stores)) {
	s := fixture.Must(n.offline().OpenStores(func(err error) { panic(err) }))
	defer func() { fixture.Must(0, s.Close()) }()
	do(s)
}

func (n *node) withLedger(do func(*ledger.Ledger)) {
	fail := func(err error) { panic(err) }
	db := fixture.Must(stores.Disk{FS: n.disk, Log: fixture.Log, Fail: fail, Abort: fail}.OpenLedgerDB(n.dir))
	defer func() { fixture.Must(0, db.Close()) }()
	do(ledger.New(db))
}

// start runs the node. If writes is above 0, the power fails at that write to its disk.
func (n *node) start(writes int) {
	w := n.world
	w.trace.note("%s starts", n.name)
	l := &life{host: w.network.Host(n.name)}
	l.fuse = newFuse(n.disk, l.host, uint64(w.intN(1<<30)))
	l.fuse.blowAt(writes)
	cfg := n.config(l.host)
	cfg.FS = errorfs.Wrap(l.fuse, l.fuse)
	var adversary *faulty.Adversary
	if n.faulty {
		groupKey := w.scheme.Signer(w.keys.groupKey())
		cfg.Log, cfg.Signer = fixture.Log, w.scheme
		adversary = faulty.Corrupt(&cfg, faulty.Config{Seed: uint64(w.intN(1 << 30)), Payer: n.account, GroupKey: groupKey, Budget: junkBudget})
		w.trace.note("%s is faulty: %s", n.name, adversary)
	}
	var err error
	if l.Daemon, err = daemon.Start(cfg); err != nil {
		w.failf("%s does not start: %v", n.name, err)
		return
	}
	n.life.Store(l)
	w.running.Go(func() { n.watch(l, adversary) })
}

func (n *node) watch(l *life, adversary *faulty.Adversary) {
	ctx, cancel := context.WithCancel(n.world.ctx)
	var misbehaving sync.WaitGroup
	defer misbehaving.Wait()
	defer cancel()
	if adversary != nil {
		misbehaving.Go(func() { adversary.Run(ctx) })
	}
	select {
	case <-ctx.Done():
	case <-l.Done():
		if err := l.Err(); err != nil && !n.faulty && !n.mayStop && !l.host.Dead() {
			n.world.failf("%s stopped: %v", n.name, err)
		}
	}
}

// stop ends the process, and leaves the disk as a crash did if there was one.
func (n *node) stop() {
	if l := n.life.Swap(nil); l != nil {
		n.world.trace.note("%s is down: %v", n.name, errors.Join(l.Stop(), l.fuse.err()))
		n.disk = l.fuse.remains()
	}
}

// crash cuts the power at one of the node's next writes, or after a second without that many.
func (n *node) crash(writes int) {
	if l := n.life.Load(); l != nil {
		l.fuse.blowAt(writes)
		l.fuse.awaitOrBlow()
		n.stop()
	}
}
