// Package dev runs a development chain: real validators in one process, linked over loopback, with switches
// to attack and stop them.
package dev

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/admin"
	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/epoch"
	"github.com/dittochain/ditto/node/internal/executor"
)

const (
	defaultValidators = 4
	maxValidators     = 32
	basePort          = 26656
)

// Options are node.Options.
type Options struct {
	Validators          int
	RPC, Home, Protocol string
	AttackLeaders       bool
	Capabilities        []string
	Settings            map[string]string
	Log                 *slog.Logger
	OnBlock             func(*executor.Done)
	OnPrint             func(contract, line string)
}

// Chain is a development chain. Its methods are safe from many goroutines.
type Chain struct {
	options   Options
	temporary bool
	denom     string // of fees
	attack    atomic.Bool
	failed    chan error

	mu         sync.Mutex
	validators []validator
	closed     bool
}

type validator struct {
	peerAddress, rpcAddress string
	listener                atomic.Pointer[net.Listener] // until its first start
	node                    *daemon.Daemon               // nil while it is stopped
}

// Start starts a development chain.
func Start(options Options) (*Chain, error) {
	c := &Chain{options: options, failed: make(chan error, 1)}
	c.options.Protocol = cmp.Or(options.Protocol, epoch.Ditto.Name)
	c.options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	c.attack.Store(options.AttackLeaders)
	if protocols[c.options.Protocol] == nil {
		return nil, fmt.Errorf("unknown protocol %q: choose ditto, jolteon, diembft or vaba", options.Protocol)
	}
	err := c.prepareHomes()
	for i := 0; err == nil && i < len(c.validators); i++ {
		v := &c.validators[i]
		var listener net.Listener
		if listener, err = net.Listen("tcp", admin.Loopback(0)); err == nil {
			v.listener.Store(&listener)
			v.peerAddress, v.rpcAddress = listener.Addr().String(), admin.Loopback(0)
		}
	}
	if err == nil {
		c.validators[0].rpcAddress = cmp.Or(options.RPC, admin.Loopback(0))
	}
	for i := 0; err == nil && i < len(c.validators); i++ {
		err = c.Restart(i)
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Chain) prepareHomes() (err error) {
	o := &c.options
	if o.Validators < 0 || o.Validators > maxValidators {
		return fmt.Errorf("a development chain has 1 to %d validators", maxValidators)
	}
	if c.temporary = o.Home == ""; c.temporary {
		if o.Home, err = os.MkdirTemp("", "ditto-dev-"); err != nil {
			return err
		}
	}
	first := admin.TestnetHome(o.Home, 0)
	if !first.Exists() {
		chain := admin.TestnetOptions{Out: o.Home, Validators: cmp.Or(o.Validators, defaultValidators), BasePort: basePort, Capabilities: o.Capabilities}
		if err := admin.Testnet(context.Background(), chain, nil); err != nil {
			return err
		}
	}
	genesis, err := home.ReadGenesis(first.GenesisFile())
	if err != nil {
		return err
	}
	if count := len(genesis.Validators); o.Validators != 0 && o.Validators != count {
		return fmt.Errorf("the chain in %s has %d validators, not %d: ask for that many, or choose another home", o.Home, count, o.Validators)
	}
	if len(o.Capabilities) > 0 && !slices.Equal(o.Capabilities, genesis.Capabilities) {
		return fmt.Errorf("the chain in %s began with the capabilities %q: ask for those, or choose another home", o.Home, genesis.Capabilities)
	}
	c.validators, c.denom = make([]validator, len(genesis.Validators)), genesis.Denom
	return nil
}

func (c *Chain) nodeConfig(i int) (daemon.Config, error) {
	v := &c.validators[i]
	var addresses []string
	for j := range c.validators {
		addresses = append(addresses, admin.TestnetName(j)+"="+c.validators[j].peerAddress)
	}
	settings := map[string]string{"p2p.listen": v.peerAddress, "rpc.listen": v.rpcAddress, "p2p.addresses": strings.Join(addresses, ",")}
	maps.Copy(settings, c.options.Settings)
	if i > 0 { // the validators share one environment, and only one can have a port
		settings["api.listen"], settings["grpc.listen"] = "", ""
	}
	h, err := admin.TestnetHome(c.options.Home, i).Load(settings)
	if err != nil {
		return daemon.Config{}, err
	}
	cfg := daemon.Real(h, c.options.Log.With("node", admin.TestnetName(i)))
	cfg.Transport = transport{reserved: &v.listener, attack: &c.attack, delay: 2*h.Config.Timeout + 2*time.Second}
	cfg.Protocol, cfg.Switches = epoch.Protocol{Name: c.options.Protocol, New: protocols[c.options.Protocol]}, &switches{chain: c, host: i}
	if i == 0 {
		cfg.Print, cfg.Executed = c.options.OnPrint, c.options.OnBlock
	}
	return cfg, nil
}

// Validators returns the number of validators.
func (c *Chain) Validators() int { return len(c.validators) }

// URL returns the RPC address of validator i, which stays the same across restarts.
func (c *Chain) URL(i int) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return "http://" + c.validators[i].rpcAddress
}

// Attack holds back every steady-state proposal past the timeout, or stops doing so.
func (c *Chain) Attack(on bool) { c.attack.Store(on) }

// Stop stops validator i, if it runs.
func (c *Chain) Stop(i int) error {
	c.mu.Lock()
	n := c.validators[i].node
	c.mu.Unlock()
	if n == nil {
		return nil
	}
	// Not under the lock: the node waits for its clients' requests, which may be for the switches.
	err := n.Stop()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.validators[i].node == n {
		c.validators[i].node = nil
	}
	return err
}

// Restart starts validator i, if it is stopped.
func (c *Chain) Restart(i int) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	v := &c.validators[i]
	if c.closed || v.node != nil {
		return nil
	}
	cfg, err := c.nodeConfig(i)
	if err != nil {
		return err
	}
	n, err := daemon.Start(cfg)
	if err != nil {
		return err
	}
	v.node, v.rpcAddress = n, n.RPCAddress()
	go func() {
		if <-n.Done(); n.Err() != nil {
			select {
			case c.failed <- fmt.Errorf("%s: %w", admin.TestnetName(i), n.Err()):
			default:
			}
		}
	}()
	return nil
}

// Failed delivers the reason if a validator stops by itself.
func (c *Chain) Failed() <-chan error { return c.failed }

// Close stops the chain, and deletes it if it is temporary.
func (c *Chain) Close() error {
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	errs := make([]error, len(c.validators))
	var stopping sync.WaitGroup
	for i := range c.validators {
		stopping.Go(func() { errs[i] = c.Stop(i) })
	}
	stopping.Wait()
	for i := range c.validators {
		if listener := c.validators[i].listener.Swap(nil); listener != nil {
			(*listener).Close()
		}
	}
	if c.temporary {
		errs = append(errs, os.RemoveAll(c.options.Home))
	}
	return errors.Join(errs...)
}
