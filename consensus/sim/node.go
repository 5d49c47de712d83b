package sim

import (
	"time"

	"github.com/dittochain/ditto/consensus"
)

const (
	chainID = "ditto-sim"
	never   = time.Duration(1<<63 - 1)
)

// A node is one running copy of a validator or an observer.
type node struct {
	index     int // in world.nodes
	id        int // the peer number, which twins share
	faulty    bool
	observes  bool
	recovers  bool              // has lost its disk, and has yet to find it safe to sign
	slowUntil time.Duration     // nothing that it has sent arrives before this
	skew      time.Duration     // how far its clock is ahead
	machine   consensus.Machine // nil while it is down
	boots     int
	disk      disk
	pool      *pool
	signed    []*statement  // since it last sent anything
	wake      time.Duration // when the machine wants its next Tick
	alarm     time.Duration // the earliest wake-up in the queue
}

func (n *node) up() bool { return n.machine != nil }

func (w *world) addNode(id int) *node {
	n := &node{index: len(w.nodes), id: id, observes: id >= w.validators, disk: disk{records: map[string][]byte{}}}
	n.pool = newPool(w, n)
	w.nodes = append(w.nodes, n)
	return n
}

func (w *world) clock(n *node) time.Time { return origin.Add(w.now + n.skew) }

// boot starts a machine from what the node's disk holds.
func (w *world) boot(n *node) {
	config := consensus.Config{
		ChainID: chainID, Epoch: w.epoch, Validators: w.validators, Self: -1, Group: w.keys, Timeout: w.timeout,
		Pool: n.pool, Log: &n.disk, Checkpoint: consensus.Genesis(w.genesis.Height, w.genesis.Hash), Saved: n.disk.saved(),
	}
	if !n.observes {
		config.Self, config.Share, config.Recover = n.id, signer{w.keys, n}, n.recovers
		config.Secret = []byte{byte(n.id)}
	}
	if height := len(n.disk.log); height > 0 {
		config.Checkpoint = n.disk.log[height-1].Checkpoint
	}
	w.logf("%d starts with %d blocks and %d records", n.index, len(n.disk.log), len(config.Saved))
	n.disk.base = w.genesis.Height
	n.pool.recover()
	machine, err := w.build(config, w.clock(n))
	if err != nil {
		w.fail("node %d cannot start: %w", n.index, err)
	}
	n.machine, n.alarm = machine, never
	n.boots++
	w.settle(n)
	for _, peer := range w.nodes {
		w.connect(n, peer)
	}
}

// crash stops a node, whose disk keeps that many of its unsynced writes.
func (w *world) crash(n *node, keptWrites int) {
	w.logf("%d crashes, and keeps %d of %d unsynced writes", n.index, keptWrites, len(n.disk.writes))
	n.disk.keep(keptWrites)
	n.machine, n.signed = nil, nil
	for _, peer := range w.nodes {
		w.link(n, peer).session++
	}
}

func (w *world) deliver(from, to *node, message []byte) {
	if w.trace != nil {
		w.logf("%d <- %d %s", to.index, from.index, describe(message))
	}
	if err := to.machine.Receive(w.clock(to), from.id, message); err != nil {
		w.checker.accused(from, to, err)
	}
	w.settle(to)
}

func (w *world) tick(n *node) {
	if n.up() {
		n.machine.Tick(w.clock(n))
		w.settle(n)
	}
}

// wake handles an alarm. Machines mostly move their wake-up later, which queues nothing new.
func (w *world) wake(n *node) {
	if !n.up() || n.alarm != w.now {
		return
	}
	n.alarm = never
	if n.wake <= w.now {
		w.tick(n)
	} else {
		w.setAlarm(n)
	}
}

func (w *world) setAlarm(n *node) {
	if n.wake < n.alarm {
		n.alarm = max(n.wake, w.now)
		w.queue.push(n.alarm, event{to: n})
	}
}

// settle does a driver's duty after each call into a machine: write, sync if asked, then send.
func (w *world) settle(n *node) {
	effects := n.machine.Take()
	if len(effects.Save)+len(effects.Commit)+len(effects.Send) > 0 || effects.Sync {
		if w.conditions.interrupts(n, &effects) {
			return
		}
		w.store(n, &effects)
		w.post(n, effects.Send)
	}
	w.checker.stepped(n)
	n.wake = never
	if !effects.Wake.IsZero() {
		n.wake = effects.Wake.Sub(origin) - n.skew
	}
	w.setAlarm(n)
}

func (w *world) store(n *node, effects *consensus.Effects) {
	for i := range effects.Commit {
		block := w.checker.committed(n, effects.Commit[i])
		if n.disk.log = append(n.disk.log, block); w.trace != nil {
			w.logf("%d commits %s", n.index, describeID(idOf(block)))
		}
		for _, ref := range block.Batches {
			runs(n.pool.executed, ref)
		}
		if !n.faulty {
			w.conditions.committed(n, block)
		}
	}
	if len(effects.Save)+len(effects.Commit) > 0 {
		n.disk.write(effects.Save)
	}
	if effects.Sync {
		n.disk.sync()
		w.checker.publish(n)
	}
	if len(effects.Commit) > 0 {
		w.checker.checkFinal(n)
	}
}

func (w *world) post(n *node, envelopes []consensus.Envelope) {
	for _, envelope := range envelopes {
		if err := w.outgoing.Decode(envelope.Message); err != nil || (envelope.To == n.id && !n.observes) {
			w.fail("%w: node %d sends a message that is unreadable or for itself (%w)", errContract, n.index, err)
		}
		w.checker.publish(n)
		w.checker.sent(n, &w.outgoing)
		w.conditions.carry(n, envelope, &w.outgoing)
	}
}
