// Package driver gives a consensus state machine its clock, disk and network. Whatever the machine
// signs is on disk before it is sent.
package driver

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/pool"
)

// Each inbox holds inboxSize messages, and that many at most share one write to disk. A full inbox
// makes connections wait their turn, so a flooding peer gets no more than its share.
const inboxSize = 64

// Config is what a Driver works with.
type Config struct {
	Epoch     *chain.Epoch
	Ledger    *ledger.Ledger
	Pool      *pool.Pool
	Network   p2p.Peering
	NotBefore time.Time // until then the machine hears nothing and says nothing

	// Committed is told of the last block of each write, once it is durable. An error ends the run.
	Committed func(*ledger.Entry) error
	// Superseded is told why the machine has stopped signing. What it returns ends the run.
	Superseded func(evidence string) error
}

// Driver runs one machine on one goroutine. Its other methods are safe from any.
type Driver struct {
	cfg                   Config
	machine               consensus.Machine
	validators, followers chan event
	poke                  wait.Bell
	status                atomic.Pointer[consensus.Status]
}

// event is a message, or a new connection if message is nil.
type event struct {
	peer    int
	message []byte
}

// New returns a Driver for machine.
func New(cfg Config, machine consensus.Machine) *Driver {
	d := &Driver{
		cfg: cfg, machine: machine, poke: wait.NewBell(),
		validators: make(chan event, inboxSize), followers: make(chan event, inboxSize),
	}
	d.status.Store(new(machine.Status()))
	return d
}

// Status returns the machine's status after its last step.
func (d *Driver) Status() *consensus.Status { return d.status.Load() }

// Receive queues a message, waiting for room. Those who are no validators may only ask: the group key
// outlives its shares, so a quorum of retired ones can forge any certificate.
func (d *Driver) Receive(ctx context.Context, peer int, message []byte) {
	if peer < len(d.cfg.Epoch.Validators) || consensus.IsRequest(message) {
		d.enqueue(ctx, event{peer, message})
	}
}

func (d *Driver) enqueue(ctx context.Context, e event) {
	inbox := d.validators
	if e.peer >= len(d.cfg.Epoch.Validators) {
		inbox = d.followers
	}
	select {
	case inbox <- e:
	case <-ctx.Done():
	}
}

// Connected says that messages to peer may have been lost.
func (d *Driver) Connected(ctx context.Context, peer int) { d.enqueue(ctx, event{peer: peer}) }

// PoolChanged makes the machine look at the pool again. It never blocks.
func (d *Driver) PoolChanged() {
	d.poke.Ring()
}

// Run drives the machine until ctx ends or the disk fails.
func (d *Driver) Run(ctx context.Context) error {
	d.awaitStart(ctx)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
			return nil
		case <-timer.C:
			d.drain() // what arrived while we were busy may make a timeout needless
			d.machine.Tick(time.Now())
		case <-d.poke:
			d.machine.Tick(time.Now())
		case e := <-d.followers:
			d.handle(e)
		case e := <-d.validators:
			d.handle(e)
		}
		d.drain()
		effects := d.machine.Take()
		if err := d.carryOut(&effects); err != nil {
			return err
		}
		if timer.Stop(); !effects.Wake.IsZero() {
			timer.Reset(time.Until(effects.Wake))
		}
	}
	return nil
}

// awaitStart looks at the clock every second, since it may be set meanwhile. The machine's first
// message has its peers repeat what was thrown away.
func (d *Driver) awaitStart(ctx context.Context) {
	for ctx.Err() == nil && time.Now().Before(d.cfg.NotBefore) {
		select {
		case <-ctx.Done():
		case <-time.After(min(time.Until(d.cfg.NotBefore), time.Second)):
		case <-d.followers:
		case <-d.validators:
		}
	}
}

func (d *Driver) drain() {
	for range len(d.validators) {
		d.handle(<-d.validators)
	}
}

func (d *Driver) handle(e event) {
	if e.message == nil {
		d.machine.Connected(time.Now(), e.peer)
	} else if err := d.machine.Receive(time.Now(), e.peer, e.message); err != nil {
		d.cfg.Network.Drop(e.peer, err)
	}
}

func (d *Driver) carryOut(effects *consensus.Effects) error {
	entries := make([]ledger.Entry, len(effects.Commit))
	for i, committed := range effects.Commit {
		entries[i].Committed = committed
		entries[i].Batches, entries[i].Cursors = d.cfg.Pool.Order(&committed)
	}
	if sync := effects.Sync || len(entries) > 0; sync || len(effects.Save) > 0 {
		if err := d.cfg.Ledger.Append(d.cfg.Epoch.Number, effects.Save, entries, sync); err != nil {
			return err
		}
	}
	status := d.machine.Status()
	if d.status.Store(&status); status.Superseded != "" {
		return d.cfg.Superseded(status.Superseded)
	}
	for _, envelope := range effects.Send {
		to := envelope.To
		if to == consensus.Everyone {
			to = p2p.Everyone
		}
		d.cfg.Network.Send(to, p2p.Consensus, Frame(Domain(d.cfg.Epoch), envelope.Message))
	}
	if len(entries) == 0 {
		return nil
	}
	return d.cfg.Committed(&entries[len(entries)-1])
}
