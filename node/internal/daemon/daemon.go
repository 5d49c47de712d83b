// Package daemon is the life of one node: it opens the stores, runs one epoch after another, serves clients
// and joins from a snapshot when it must. The outside world reaches it only through its Config.
package daemon

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/backend"
	"github.com/dittochain/ditto/node/internal/epoch"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/forward"
	"github.com/dittochain/ditto/node/internal/monitor"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/signer"
	"github.com/dittochain/ditto/node/internal/stores"
	"github.com/dittochain/ditto/rpc"
)

// Config says which node to run, and in what world.
type Config struct {
	Home *home.Node
	Log  *slog.Logger

	FS        vfs.FS
	Abort     func(error) // after a write that failed half-way; it must not return
	Transport p2p.Transport
	Signer    signer.Scheme
	Protocol  epoch.Protocol

	// These may be nil.
	Executed func(*executor.Done)        // is told of each block
	Print    func(contract, line string) // takes what contracts print
	Switches rpc.DevNetwork              // of a development chain
}

// Real returns the Config of a node on this machine's disk and network.
func Real(h *home.Node, log *slog.Logger) Config {
	abort := func(err error) {
		log.Error("stopping", "error", err)
		os.Exit(1)
	}
	return Config{Home: h, Log: log, FS: vfs.Default, Abort: abort, Transport: p2p.TCP{}, Signer: signer.BLS{}, Protocol: epoch.Ditto}
}

// OpenStores opens the node's databases. fail is told of a fault in their background work.
func (cfg Config) OpenStores(fail func(error)) (*stores.Stores, error) {
	return stores.Open(stores.Config{
		Disk: stores.Disk{FS: cfg.FS, Log: cfg.Log, Fail: fail, Abort: cfg.Abort}, Home: cfg.Home, Protocol: cfg.Protocol.Name, Debug: cfg.Print,
	})
}

// Daemon is a running node.
type Daemon struct {
	cfg     Config
	stores  *stores.Stores
	current epoch.Current
	outbox  *forward.Outbox
	monitor *monitor.Monitor

	rpcPort, peerPort *port
	apiPorts          []*port

	ctx     context.Context
	cancel  context.CancelCauseFunc
	running sync.WaitGroup
}

var errStopped = errors.New("the node was stopped")

// Start runs a node in the background. It returns once the node listens.
func Start(cfg Config) (_ *Daemon, err error) {
	d := &Daemon{
		cfg: cfg, outbox: forward.NewOutbox(),
		rpcPort:  &port{transport: cfg.Transport, address: cfg.Home.Config.RPCListen, setting: "rpc.listen"},
		peerPort: &port{transport: cfg.Transport, address: cfg.Home.Config.PeerListen, setting: "p2p.listen"},
		apiPorts: apiPorts(cfg),
	}
	d.ctx, d.cancel = context.WithCancelCause(context.Background())
	d.monitor = monitor.New(&d.current, cfg.Home.Config.Metrics)
	if d.stores, err = cfg.OpenStores(d.cancel); err != nil {
		return nil, err
	}
	if err := d.bindPorts(); err != nil {
		d.closePorts()
		return nil, errors.Join(err, d.stores.Close())
	}
	d.running.Go(func() {
		defer d.closePorts()
		d.cancel(d.run())
		d.cancel(d.stores.Close())
	})
	return d, nil
}

func (d *Daemon) bindPorts() error {
	if d.stores.Judge.Current().IndexOf(d.cfg.Home.PublicKey()) >= 0 {
		if err := d.peerPort.bind(); err != nil {
			return err
		}
	}
	for _, p := range d.apiPorts {
		if err := p.bind(); err != nil {
			return err
		}
	}
	return d.rpcPort.bind()
}

func (d *Daemon) closePorts() {
	d.rpcPort.close()
	d.peerPort.close()
	for _, p := range d.apiPorts {
		p.close()
	}
}

func (d *Daemon) run() error {
	for {
		if d.stores.VM == nil {
			d.cfg.Log.Warn("waiting for a snapshot from the peers; to begin at the first block instead, copy in that file", "reason", stores.ErrNoState)
		} else if err := d.serve(); errors.Is(err, epoch.ErrNeedsSnapshot) {
			d.cfg.Log.Info("the peers have pruned the next block, so this node goes on from a snapshot")
		} else {
			return err
		}
		if err := d.joinFromSnapshot(); err != nil {
			return err
		}
	}
}

// RPCAddress returns where the node listens for clients.
func (d *Daemon) RPCAddress() string { return d.rpcPort.String() }

// Backend returns the node as its clients see it. It has no epoch while the node starts, joins or has stopped.
func (d *Daemon) Backend() *backend.Backend {
	return &backend.Backend{Stores: d.stores, Current: &d.current}
}

// Done is closed when the node begins to stop, by itself or through Stop.
func (d *Daemon) Done() <-chan struct{} { return d.ctx.Done() }

// Err returns why the node stopped by itself, or nil.
func (d *Daemon) Err() error {
	if err := context.Cause(d.ctx); !errors.Is(err, errStopped) {
		return err
	}
	return nil
}

// Stop stops the node and waits for it. It returns what stopped the node, if that came first.
func (d *Daemon) Stop() error {
	d.cancel(errStopped)
	d.running.Wait()
	return d.Err()
}
