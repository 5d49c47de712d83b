// Package node runs a Ditto validator or follower on this machine's disk and network.
//
// Init and Testnet write home directories, Start runs the node in one, and StartDev runs a whole
// development chain in this process.
package node

import (
	"log/slog"
	"os"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/daemon"
)

// Options say which node to run.
type Options struct {
	// Home is the node's directory.
	Home string
	// Settings override config.toml, by keys such as "rpc.listen".
	Settings map[string]string
	// Log takes the node's log. If it is nil, config.toml describes one on standard error.
	Log *slog.Logger
}

func (o Options) load() (daemon.Config, error) {
	h, err := home.Dir(o.Home).Load(o.Settings)
	if err != nil {
		return daemon.Config{}, err
	}
	if o.Log == nil {
		o.Log = newLogger(&h.Config)
	}
	return daemon.Real(h, o.Log), nil
}

func newLogger(config *home.Config) *slog.Logger {
	level, _ := config.Level() // reading the config checked it
	options := &slog.HandlerOptions{Level: level}
	if config.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

// Node is a running node.
type Node struct{ daemon *daemon.Daemon }

// Start opens a node's home and runs it in the background. It returns once the node listens.
//
// If a write to disk fails half-way, the process exits: there is no safe way to go on.
func Start(options Options) (*Node, error) {
	cfg, err := options.load()
	if err != nil {
		return nil, err
	}
	running, err := daemon.Start(cfg)
	if err != nil {
		return nil, err
	}
	return &Node{running}, nil
}

// URL returns the address of the node's RPC, such as http://127.0.0.1:26657.
func (n *Node) URL() string { return "http://" + n.daemon.RPCAddress() }

// Done is closed when the node begins to stop, by itself or through Stop.
func (n *Node) Done() <-chan struct{} { return n.daemon.Done() }

// Stop stops the node and waits for it. It returns what stopped the node, if that came first.
func (n *Node) Stop() error { return n.daemon.Stop() }
