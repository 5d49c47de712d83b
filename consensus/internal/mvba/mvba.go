// Package mvba agrees on one validator's value in an asynchronous network. It is sMVBA (Guo, Lu, Lu,
// Tang, Xu and Zhang, "Speeding Dumbo", NDSS 2022), and knows values only by their hashes.
//
// In each wave every validator broadcasts a value in two certified steps, Lock and Fin. Once a quorum
// has finished, a common coin elects a leader. Its Fin decides. Failing that, two rounds of voting
// either decide, or certify with an Unlock that the wave cannot have decided, or carry the leader's
// Lock into the next wave.
//
// No honest validator gives, in one wave, both an unlock share and a second or yes share for the
// leader. So a wave that can decide has no Unlock, every later justification starts at its leader's
// Lock or a later one, and no other value is ever locked again.
package mvba

import (
	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/quorum"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// Host is the protocol around an Instance. It must not call back into the Instance, nor keep a message.
type Host interface {
	// Judge is the predicate on another validator's Value. After Missing, the host calls Retry.
	Judge(from int, value *wire.Message) machine.Verdict
	// Keep puts a Value on disk, for whoever learns of its hash alone.
	Keep(value *wire.Message)
	// Send writes m to disk for Restore, then sends it until the instance is over. Everyone includes
	// this validator.
	Send(to int, m *wire.Message)
	// Note writes a message that was received to disk for Restore.
	Note(from int, m *wire.Message)
	// Decide takes the Halt that ends the instance.
	Decide(halt *wire.Message)
}

// Instance is one validator's part in the agreement that starts one view.
type Instance struct {
	keys    *quorum.Keys
	host    Host
	view    uint64
	wave    *wave // nil before Start
	held    Backlog
	retry   bool // something held may be due
	decided bool
}

// A wave is the state of one attempt. What it has promised comes back after a restart through
// Restore; what it has counted comes back as the others repeat themselves.
type wave struct {
	number   uint64
	proposal wire.Message // our Value or LockedValue
	peers    []peer
	sent     steps

	firsts, seconds, coin quorum.Tally
	fins                  int
	leader                int // once the coin is certified

	noShares, yesVotes, noVotes quorum.Tally
}

// A peer is what one validator has sent in a wave.
type peer struct {
	seen      steps
	lock, fin *certified // the Lock is verified, the Fin perhaps not
}

type certified struct {
	value chain.Hash
	cert  wire.Signature
}

// steps is a set of kinds, with alternatives as one.
type steps uint32

func (s steps) has(kind wire.Kind) bool { return s&(1<<kind.Step()) != 0 }
func (s *steps) add(kind wire.Kind)     { *s |= 1 << kind.Step() }

// abandoned reports whether the wave's broadcasts get no more shares.
func (w *wave) abandoned() bool { return w.sent.has(wire.PreVoteYes) }

// New returns the instance of a view. It holds messages back until Start.
func New(keys *quorum.Keys, host Host, view uint64) *Instance {
	return &Instance{keys: keys, host: host, view: view, held: NewBacklog(keys.N)}
}

// Started reports whether the instance has its input.
func (a *Instance) Started() bool { return a.wave != nil }

// Buffered returns the number of messages held back.
func (a *Instance) Buffered() int { return a.held.Len() }

// Start gives the instance its input, a Value.
func (a *Instance) Start(value wire.Message) {
	a.propose(1, value)
	a.settle()
}

// Receive handles a validator's message for this view, other than a Halt.
func (a *Instance) Receive(from int, m *wire.Message) {
	a.handle(from, m)
	a.settle()
}

// Retry judges again the values that had to wait.
func (a *Instance) Retry() {
	a.retry = a.Started()
	a.settle()
}

// Restore takes, in their order, the messages that Host.Send sent to peer and, with noted set, those
// that Host.Note had from peer. The host then delivers again those that it sent to itself.
func (a *Instance) Restore(peer int, noted bool, m *wire.Message) {
	switch w := a.wave; {
	case m.Kind.Step() == wire.Value:
		a.enter(m)
	case w == nil:
	case noted:
		w.peers[peer].lock = &certified{m.Hash, m.Cert}
		w.peers[peer].seen.add(wire.Lock)
	case m.Kind == wire.FirstShare:
		w.peers[peer].seen.add(wire.Value)
	default:
		w.sent.add(m.Kind)
	}
}

func (a *Instance) settle() {
	for a.retry {
		a.retry = false
		a.held.Drain(a.handle)
	}
}

func (a *Instance) handle(from int, m *wire.Message) {
	w, current := a.wave, uint64(1)
	if w != nil {
		current = w.number
	}
	switch {
	case a.decided || m.Wave < current || m.Wave > current+Lookahead:
	case w == nil || m.Wave > current || (m.Kind >= wire.PreVoteYes && !w.coin.Certified):
		a.held.Add(from, m)
	case w.peers[from].seen.has(m.Kind) || a.held.Has(from, m):
	case m.Kind.Step() == wire.Value:
		a.onValue(from, m)
	default:
		w.peers[from].seen.add(m.Kind)
		a.count(from, m)
	}
}

func (a *Instance) count(from int, m *wire.Message) {
	switch m.Kind {
	case wire.FirstShare:
		a.onShare(from, m, &a.wave.firsts, wire.ClaimFirst, wire.Lock)
	case wire.Lock:
		a.onLock(from, m)
	case wire.SecondShare:
		a.onShare(from, m, &a.wave.seconds, wire.ClaimSecond, wire.Fin)
	case wire.Fin:
		a.onFin(from, m)
	case wire.Done:
		a.onDone(from, m)
	case wire.PreVoteYes:
		a.onLeaderLock(from, m)
	case wire.PreVoteNo:
		a.onPreVoteNo(from, m)
	case wire.VoteYes:
		a.onVoteYes(from, m)
	case wire.VoteNo:
		a.onVoteNo(from, m)
	}
}

func (a *Instance) propose(number uint64, proposal wire.Message) {
	proposal.View, proposal.Wave = a.view, number
	a.enter(&proposal)
	a.host.Send(machine.Everyone, &a.wave.proposal)
}

func (a *Instance) enter(proposal *wire.Message) {
	a.wave = &wave{number: proposal.Wave, proposal: *proposal, peers: make([]peer, a.keys.N)}
	a.retry = true
}

func (a *Instance) send(to int, m wire.Message) {
	m.View, m.Wave = a.view, a.wave.number
	a.wave.sent.add(m.Kind)
	a.host.Send(to, &m)
}

func (a *Instance) inWave(claim wire.Claim) wire.Statement {
	return claim.InWave(a.view, a.wave.number)
}

func (a *Instance) onValueOf(claim wire.Claim, sender int, value chain.Hash) wire.Statement {
	return claim.OnValue(a.view, a.wave.number, sender, value)
}
