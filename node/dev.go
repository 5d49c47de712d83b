package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const (
	defaultValidators = 4
	maxDevValidators  = 32
	devBasePort       = 26656
)

// DevOptions describe a development chain. The zero value is a temporary one with four validators.
type DevOptions struct {
	// Validators must be 0 or match the chain if Home already holds one.
	Validators int
	// RPC is the first validator's address. The default, and that of the others, is a free port on loopback.
	RPC string
	// Home keeps the chain, laid out as Testnet does it.
	Home string
	// Protocol is ditto, or one that the paper compares it with: jolteon, diembft or vaba.
	Protocol string
	// AttackLeaders starts the chain under attack; see Dev.Attack.
	AttackLeaders bool
	// Settings override every validator's config.toml.
	Settings map[string]string
	// Log takes the validators' logs. Nil discards them.
	Log *slog.Logger
	// OnBlock is told of each block that the first validator executes, and OnPrint of what contracts print there.
	OnBlock func(DevBlock)
	OnPrint func(contract, line string)
}

// DevBlock sums up a block.
type DevBlock struct {
	Height      uint64
	Txs, Failed int
	Gas         uint64
	Fallback    bool
}

// Dev is a development chain: real validators in this process, linked over loopback. Its methods
// are safe from many goroutines.
type Dev struct {
	options   DevOptions
	temporary bool
	attack    atomic.Bool
	failed    chan error

	mu         sync.Mutex
	validators []devValidator
	closed     bool
}

type devValidator struct {
	peerAddress, rpcAddress string
	listener                net.Listener // until its first start
	node                    *Node        // nil while it is stopped
}

// StartDev starts a development chain.
func StartDev(options DevOptions) (*Dev, error) {
	d := &Dev{options: options, failed: make(chan error, 1)}
	d.options.Protocol = cmp.Or(options.Protocol, realProtocol)
	d.options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	d.attack.Store(options.AttackLeaders)
	if protocols[d.options.Protocol] == nil {
		return nil, fmt.Errorf("unknown protocol %q: choose ditto, jolteon, diembft or vaba", options.Protocol)
	}
	err := d.prepareHomes()
	for i := 0; err == nil && i < len(d.validators); i++ {
		v := &d.validators[i]
		if v.listener, err = net.Listen("tcp", loopback(0)); err == nil {
			v.peerAddress, v.rpcAddress = v.listener.Addr().String(), loopback(0)
		}
	}
	if err == nil {
		d.validators[0].rpcAddress = cmp.Or(options.RPC, loopback(0))
	}
	for i := 0; err == nil && i < len(d.validators); i++ {
		err = d.Restart(i)
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *Dev) prepareHomes() (err error) {
	o := &d.options
	if o.Validators < 0 || o.Validators > maxDevValidators {
		return fmt.Errorf("a development chain has 1 to %d validators", maxDevValidators)
	}
	if d.temporary = o.Home == ""; d.temporary {
		if o.Home, err = os.MkdirTemp("", "ditto-dev-"); err != nil {
			return err
		}
	}
	first := testnetHome(o.Home, 0)
	if !first.Exists() {
		if err := Testnet(o.Home, cmp.Or(o.Validators, defaultValidators), devBasePort); err != nil {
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
	d.validators = make([]devValidator, len(genesis.Validators))
	return nil
}

func (d *Dev) nodeOptions(i int) Options {
	v := &d.validators[i]
	var addresses []string
	for j, other := range d.validators {
		addresses = append(addresses, testnetName(j)+"="+other.peerAddress)
	}
	options := Options{
		Home:     string(testnetHome(d.options.Home, i)),
		Settings: map[string]string{"p2p.listen": v.peerAddress, "rpc.listen": v.rpcAddress, "p2p.addresses": strings.Join(addresses, ",")},
		Log:      d.options.Log.With("node", testnetName(i)),
		hooks:    hooks{peerListener: v.listener, protocol: d.options.Protocol, wrapNetwork: d.attacker, dev: &devSwitches{dev: d, host: i}},
	}
	maps.Copy(options.Settings, d.options.Settings)
	if i == 0 {
		options.debug, options.executed = d.options.OnPrint, d.executed
	}
	return options
}

// attacker holds a validator's steady-state proposals back past the timeout, and nothing else.
func (d *Dev) attacker(network p2p.Sender, timeout time.Duration) p2p.Sender {
	return &p2p.Delayer{Next: network, Delay: 2*timeout + 2*time.Second, Holds: func(lane p2p.Lane, framed []byte) bool {
		_, message, _ := driver.Unframe(framed)
		return d.attack.Load() && lane == p2p.Consensus && consensus.IsProposal(message)
	}}
}

func (d *Dev) executed(done *executor.Done) {
	if d.options.OnBlock == nil {
		return
	}
	block := DevBlock{Height: done.Tip.Height, Txs: done.Tip.TxCount, Fallback: done.Tip.Fallback}
	for _, result := range done.Block.Results {
		if block.Gas += result.GasUsed; result.Code != 0 {
			block.Failed++
		}
	}
	d.options.OnBlock(block)
}

// Validators returns the number of validators.
func (d *Dev) Validators() int { return len(d.validators) }

// URL returns the RPC address of validator i, which stays the same across restarts.
func (d *Dev) URL(i int) string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return "http://" + d.validators[i].rpcAddress
}

// Attack holds back every steady-state proposal past the timeout, or stops doing so.
func (d *Dev) Attack(on bool) { d.attack.Store(on) }

// Stop stops validator i, if it runs.
func (d *Dev) Stop(i int) error {
	d.mu.Lock()
	n := d.validators[i].node
	d.mu.Unlock()
	if n == nil {
		return nil
	}
	// Not under the lock: the node waits for its clients' requests, which may be for the switches.
	err := n.Stop()
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.validators[i].node == n {
		d.validators[i].node = nil
	}
	return err
}

// Restart starts validator i, if it is stopped.
func (d *Dev) Restart(i int) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	v := &d.validators[i]
	if d.closed || v.node != nil {
		return nil
	}
	n, err := Start(d.nodeOptions(i))
	if err != nil {
		return err
	}
	v.node, v.listener, v.rpcAddress = n, nil, n.rpcPort.String()
	context.AfterFunc(n.ctx, func() {
		if cause := context.Cause(n.ctx); !errors.Is(cause, errStopped) {
			select {
			case d.failed <- fmt.Errorf("%s: %w", testnetName(i), cause):
			default:
			}
		}
	})
	return nil
}

// Failed delivers the reason if a validator stops by itself.
func (d *Dev) Failed() <-chan error { return d.failed }

// Close stops the chain, and deletes it if it is temporary.
func (d *Dev) Close() error {
	d.mu.Lock()
	d.closed = true
	d.mu.Unlock()
	errs := make([]error, len(d.validators))
	var stopping sync.WaitGroup
	for i := range d.validators {
		stopping.Go(func() { errs[i] = d.Stop(i) })
	}
	stopping.Wait()
	for _, v := range d.validators {
		if v.listener != nil {
			v.listener.Close()
		}
	}
	if d.temporary {
		errs = append(errs, os.RemoveAll(d.options.Home))
	}
	return errors.Join(errs...)
}
