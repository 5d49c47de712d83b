// Package node runs a Ditto validator or follower. It is the only place that knows all the parts.
//
// Init and Testnet write home directories, Start runs the node in one, and StartDev runs a whole
// development chain in this process.
package node

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/rpc"
)

// Options say which node to run.
type Options struct {
	// Home is the node's directory.
	Home string
	// Settings override config.toml, by keys such as "rpc.listen".
	Settings map[string]string
	// Log takes the node's log. If it is nil, config.toml describes one on standard error.
	Log *slog.Logger

	hooks
}

// hooks are how the development chain and tests vary a node.
type hooks struct {
	fs           vfs.FS
	peerListener net.Listener
	protocol     string
	wrapNetwork  func(network p2p.Sender, timeout time.Duration) p2p.Sender
	adjust       func(*consensus.Config)
	executed     func(*executor.Done)
	debug        func(contract, line string)
	dev          rpc.DevNetwork
}

// Node is a running node.
type Node struct {
	hooks
	dir         home.Dir
	config      home.Config
	genesis     *home.Genesis
	genesisHash chain.Hash // kept, since it reads every balance
	identity    ed25519.PrivateKey
	log         *slog.Logger
	metrics     *metrics

	rpcPort, peerPort *port
	current           currentReplica

	ctx     context.Context
	cancel  context.CancelCauseFunc
	running sync.WaitGroup
}

var errStopped = errors.New("the node was stopped")

// load reads a home without opening its databases.
func load(options Options) (*Node, error) {
	n := &Node{hooks: options.hooks, dir: home.Dir(options.Home), log: options.Log}
	var err error
	if n.config, err = n.dir.ReadConfig(options.Settings); err != nil {
		return nil, err
	}
	if n.genesis, err = home.ReadGenesis(n.dir.GenesisFile()); errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%s has no genesis.json: copy in the network's, or found one with 'dittod ceremony'", n.dir)
	} else if err != nil {
		return nil, err
	}
	n.genesisHash = n.genesis.Hash()
	if n.identity, err = n.dir.Identity(); err != nil {
		return nil, err
	}
	if n.log == nil {
		n.log = newLogger(&n.config)
	}
	n.protocol, n.fs = cmp.Or(n.protocol, realProtocol), cmp.Or(n.fs, vfs.Default)
	n.ctx, n.cancel = context.WithCancelCause(context.Background())
	n.rpcPort = &port{address: n.config.RPCListen, setting: "rpc.listen"}
	n.peerPort = &port{address: n.config.PeerListen, setting: "p2p.listen", bound: n.peerListener}
	n.metrics = newMetrics(n)
	return n, nil
}

func newLogger(config *home.Config) *slog.Logger {
	level, _ := config.Level() // reading the config checked it
	options := &slog.HandlerOptions{Level: level}
	if config.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

// Start opens a node's home and runs it in the background. It returns once the node listens.
//
// If a write to disk fails half-way, the process exits: there is no safe way to go on.
func Start(options Options) (*Node, error) {
	n, err := load(options)
	if err != nil {
		return nil, err
	}
	s, err := n.openStores()
	if err != nil {
		n.peerPort.close()
		return nil, err
	}
	if err := n.bindPorts(s); err != nil {
		n.rpcPort.close()
		n.peerPort.close()
		return nil, errors.Join(err, s.close())
	}
	n.running.Go(func() {
		defer n.rpcPort.close()
		defer n.peerPort.close()
		n.cancel(n.run(s))
	})
	return n, nil
}

func (n *Node) bindPorts(s *stores) error {
	if s.judge.Current().IndexOf(n.publicKey()) >= 0 {
		if err := n.peerPort.bind(); err != nil {
			return err
		}
	}
	return n.rpcPort.bind()
}

// run serves from s, and after joining from a snapshot from the stores that this makes.
func (n *Node) run(s *stores) error {
	for {
		err := n.serve(s)
		if !errors.Is(err, errNeedsSnapshot) {
			n.cancel(err)
			return s.close()
		}
		epoch, height := s.judge.Current().Epoch, s.tip.Height
		if err := s.closeState(); err != nil {
			return errors.Join(err, s.close())
		}
		if err := n.joinFromSnapshot(epoch, height); err != nil {
			return errors.Join(err, s.close())
		}
		if err := n.openState(s); err != nil {
			return errors.Join(err, s.close())
		}
	}
}

func (n *Node) publicKey() ed25519.PublicKey { return n.identity.Public().(ed25519.PublicKey) }

// abort ends the process after a write that failed half-way.
func (n *Node) abort(err error) {
	n.log.Error("stopping", "error", err)
	os.Exit(1)
}

// URL returns the address of the node's RPC, such as http://127.0.0.1:26657.
func (n *Node) URL() string { return "http://" + n.rpcPort.String() }

// Done is closed when the node begins to stop, by itself or through Stop.
func (n *Node) Done() <-chan struct{} { return n.ctx.Done() }

// Stop stops the node and waits for it. It returns what stopped the node, if that came first.
func (n *Node) Stop() error {
	n.cancel(errStopped)
	n.running.Wait()
	if err := context.Cause(n.ctx); !errors.Is(err, errStopped) {
		return err
	}
	return nil
}
