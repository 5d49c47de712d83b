// Package replica is what Ditto and the baselines have in common: the high QC, the blocks under it
// and their commit, fetching and serving blocks, observers, pacing, and the records of all these. A
// Protocol adds the rules for voting and for getting past a bad leader.
package replica

import (
	"fmt"
	"time"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/quorum"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// Protocol is the part of a machine that differs between Ditto and the baselines.
type Protocol interface {
	// Handle takes any message that is not about blocks alone. It must copy m to keep it.
	Handle(from int, m *wire.Message)
	// Raised is told that High has risen from old.
	Raised(old wire.Rank)
	// Final returns how many blocks of an uncommitted chain are final, given a QC on its last.
	Final(certified []*wire.Block) int
	// Act does whatever has become due, and calls WakeAt for what will. tick is set in a Tick.
	Act(tick bool)
	// Resend repeats to a validator what it may have missed.
	Resend(peer int)
	// Describe completes a Status.
	Describe(status *machine.Status)
}

// Replica implements machine.Machine around a Protocol.
type Replica struct {
	Config machine.Config
	Keys   *quorum.Keys
	Now    time.Time // of the call in progress
	Signs  bool      // unset on an observer, and on a validator that must keep silent
	Tip    Checkpoint
	High   wire.QC // the highest QC known

	protocol Protocol
	effects  machine.Effects
	inbox    []wire.Message // from this validator to itself
	received wire.Message
	members  []int

	blocks
	records
	pacing
	fetching
	following
	peers
}

// New returns a Replica in its saved state. depth is the length of the chain that commits a block.
// The protocol restores its own state and then calls Start.
func New(cfg machine.Config, now time.Time, protocol Protocol, depth uint64) (*Replica, error) {
	if err := cfg.Complete(); err != nil {
		return nil, err
	}
	tip, err := decodeCheckpoint(cfg.Checkpoint, cfg.Validators)
	if err != nil {
		return nil, err
	}
	n := cfg.Validators
	r := &Replica{Config: cfg, Now: now, Signs: cfg.Self >= 0 && !cfg.Recover, Tip: tip, protocol: protocol}
	r.Keys, r.members, r.depth = quorum.NewKeys(&r.Config), tip.Rota.Members(n), depth
	r.byHash, r.offers, r.stale = map[chain.Hash]*wire.Block{}, make([][2]*wire.Block, n), true
	r.validators, r.Ballots, r.cursor = make([]peer, n), make(quorum.Ballots, n), max(cfg.Self, 0)
	r.source, r.pusher, r.bootedAt = nobody, nobody, now
	if tip.Round == 0 {
		r.High.ID, r.genesis = tip.ID, tip.ID
	}
	return r, r.load()
}

// Start makes the first move.
func (r *Replica) Start() {
	r.Config.Saved = nil
	if r.Config.Self >= 0 {
		r.Post(machine.Everyone, (&wire.Message{Kind: wire.Hello}).Encode())
	}
	r.run(true)
}

// Receive implements machine.Machine.
func (r *Replica) Receive(now time.Time, from int, message []byte) error {
	if from < 0 || from == r.Config.Self {
		return fmt.Errorf("peer %d cannot send to node %d", from, r.Config.Self)
	}
	m := &r.received
	if err := m.Decode(message); err != nil {
		return err
	}
	if from >= r.Keys.N && m.Kind > wire.Halt {
		return fmt.Errorf("peer %d sent a %s, but is no validator", from, m.Kind)
	}
	r.Now = now
	r.handle(from, m)
	r.run(false)
	return r.Keys.Fault(from)
}

func (r *Replica) handle(from int, m *wire.Message) {
	switch m.Kind {
	case wire.Hello:
		if r.afford(from, greetingCost) {
			r.greet(from)
		}
	case wire.Follow:
		r.onFollow(from)
	case wire.HighQC:
		r.onHighQC(from, m)
	case wire.Fetch:
		r.onFetch(from, m)
	case wire.Page:
		r.onPage(from, m.Blocks)
	case wire.Vote:
		r.onVote(from, m)
	default:
		r.protocol.Handle(from, m)
	}
}

// Tick implements machine.Machine.
func (r *Replica) Tick(now time.Time) {
	r.Now, r.clockWait = now, time.Time{}
	r.run(true)
}

// Connected implements machine.Machine.
func (r *Replica) Connected(now time.Time, peer int) {
	if peer < 0 || peer == r.Config.Self {
		return
	}
	r.Now = now
	r.peer(peer)
	r.greet(peer)
	if !r.Signs {
		r.subscribe(peer)
	}
	r.run(false)
}

func (r *Replica) greet(peer int) {
	if peer < r.Keys.N {
		r.protocol.Resend(peer)
	}
	r.Inform(peer)
}

// run goes on until nothing more is due. Pacing ends the loop of a lone validator.
func (r *Replica) run(tick bool) {
	for again := true; again; again, tick = len(r.inbox) > 0 || r.stale, false {
		for i := 0; i < len(r.inbox); i++ {
			r.handle(r.Config.Self, &r.inbox[i])
		}
		r.inbox = r.inbox[:0]
		if r.stale {
			r.resolve()
		}
		r.effects.Wake = r.clockWait
		r.protocol.Act(tick)
	}
	r.fetch()
	r.follow()
}

// WakeAt asks for a Tick at t. Each Act starts with no such wish.
func (r *Replica) WakeAt(t time.Time) { r.effects.Wake = earlier(r.effects.Wake, t) }

// Reached reports whether it is t yet, and asks for a Tick then if not.
func (r *Replica) Reached(t time.Time) bool {
	if r.Now.Before(t) {
		r.WakeAt(t)
		return false
	}
	return true
}

// earlier takes a zero a for never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || b.Before(a) {
		return b
	}
	return a
}

// Send sends m to a peer or to Everyone, which here includes this validator.
func (r *Replica) Send(to int, m *wire.Message) {
	if to != r.Config.Self {
		r.Post(to, m.Encode())
	}
	r.Loop(to, m)
}

// Post is the half of Send that reaches others.
func (r *Replica) Post(to int, message []byte) {
	if r.Config.Self < 0 || to != r.Config.Self {
		r.effects.Send = append(r.effects.Send, machine.Envelope{To: to, Message: message})
	}
}

// Loop is the half of Send that reaches this validator.
func (r *Replica) Loop(to int, m *wire.Message) {
	if r.Config.Self >= 0 && (to == r.Config.Self || to == machine.Everyone) {
		r.inbox = append(r.inbox, *m)
	}
}

// Take implements machine.Machine.
func (r *Replica) Take() machine.Effects {
	r.flush()
	effects := r.effects
	r.effects = machine.Effects{Wake: effects.Wake}
	return effects
}

// Status implements machine.Machine.
func (r *Replica) Status() machine.Status {
	status := machine.Status{
		View: r.High.View, Round: r.High.Round + 1, Height: r.Tip.Height, PeerHeight: r.Tip.Height,
		Leader: -1, Rota: r.members, Fallbacks: r.Tip.View, Buffered: len(r.held),
	}
	if r.wanting && r.High.Height > r.Tip.Height+r.depth {
		status.PeerHeight, status.CatchingUp = r.High.Height-r.depth+1, true
	}
	r.protocol.Describe(&status)
	return status
}
