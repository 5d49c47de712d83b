package sim

import (
	"slices"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// seamWeight multiplies the chance of a crash or a cut at a step that sends the given kind. The steps
// that count most are rare among a fallback's many shares.
func seamWeight(kind wire.Kind) int {
	switch kind {
	case wire.Timeout, wire.RoundTimeout, wire.Proof, wire.Halt, wire.Vote, wire.Proposal, wire.Value, wire.LockedValue:
		return 3
	case wire.PreVoteYes, wire.PreVoteNo, wire.VoteYes, wire.VoteNo:
		return 5
	}
	return 1
}

// interrupts strikes as a node is about to speak, which is when it has just promised something.
func (a *adversary) interrupts(n *node, effects *consensus.Effects) bool {
	if !a.stormy || n.faulty || len(effects.Send) == 0 || len(effects.Save) == 0 && !a.dice.percent(20) {
		return false
	}
	w, weight := a.world, seamWeight(wire.KindOf(effects.Send[len(effects.Send)-1].Message))
	if a.dice.permille(weight * a.cuts) {
		w.after(a.dice.upTo(a.hop), func() { a.partition(n) })
	}
	if !a.dice.permille(weight * a.crashes) {
		return false
	}
	switch a.dice.below(6) {
	case 0: // before the write
	case 1: // between the write and the messages
		w.store(n, effects)
	case 2: // with the messages in flight, and now and then everyone else too
		w.after(a.dice.upTo(a.hop), func() { a.blackout(n) })
		return false
	default: // once they have arrived
		w.after(a.hop+a.jitter, func() { a.kill(n) })
		return false
	}
	a.kill(n)
	return true
}

func (a *adversary) blackout(first *node) {
	everyone := a.dice.percent(25)
	for _, n := range a.honest {
		if n == first || everyone {
			a.kill(n)
		}
	}
}

// kill crashes a node. It is mostly back at once, while what it may have forgotten still matters.
func (a *adversary) kill(n *node) {
	if !n.up() || !a.stormy {
		return
	}
	a.crashed++
	a.world.crash(n, pick(&a.dice, 0, a.dice.below(len(n.disk.writes)+1)))
	if n.skew = a.pickSkew(); !a.rebuilt && a.dice.percent(10) {
		a.world.after(0, func() { a.rebuild(n) })
	}
	a.restart(n, 1+a.dice.upTo(pick(&a.dice, a.hop, a.hop, a.hop, 5*a.hop, 3*timeout)))
}

func (a *adversary) restart(n *node, downtime time.Duration) {
	a.world.after(downtime, func() {
		if !n.faulty || a.forger.active() {
			a.world.boot(n)
		}
	})
}

func (a *adversary) pickSkew() time.Duration { return a.dice.upTo(2*a.skew) - a.skew }

// rebuild gives a crashed node a peer's snapshot, or takes its whole disk if the others can spare it.
func (a *adversary) rebuild(n *node) {
	d, peer := &n.disk, pick(&a.dice, a.honest...)
	switch spare := a.faulty < a.validators-a.world.quorum; {
	case a.rebuilt:
	case spare && a.protocol.asynchronous() && !n.observes:
		a.world.logf("%d loses its disk", n.index)
		*d = disk{records: map[string][]byte{}}
		n.recovers, a.rebuilt = true, true
	case peer.disk.synced > len(d.log):
		a.world.logf("%d takes a snapshot from %d", n.index, peer.index)
		d.log = slices.Clone(peer.disk.log[:peer.disk.synced])
		d.synced, d.pruned, a.rebuilt = len(d.log), len(d.log), true
	}
}

// partition cuts one of n's links, or n off from everyone, or the network in two.
func (a *adversary) partition(n *node) {
	if !a.stormy {
		return
	}
	var side set
	side.add(n.index)
	shape, only := a.dice.below(3), pick(&a.dice, a.world.nodes...)
	for _, other := range a.world.nodes {
		if shape == 0 && a.dice.percent(40) {
			side.add(other.index)
		}
	}
	span := a.dice.upTo(pick(&a.dice, 2*a.hop, 20*a.hop, 4*timeout))
	for _, inside := range a.world.nodes {
		for _, outside := range a.world.nodes {
			if side.has(inside.index) && !side.has(outside.index) && (shape != 1 || outside == only) {
				a.cutFor(inside, outside, span)
			}
		}
	}
}

func (a *adversary) cutFor(one, other *node, span time.Duration) {
	a.world.cut(one, other)
	a.world.after(span, func() { a.world.mend(one, other) })
}

// divideTwins keeps most honest nodes from one twin of each pair, and draws the sides again now and then.
func (a *adversary) divideTwins() {
	span := timeout/2 + a.dice.upTo(3*timeout)
	for _, n := range a.honest {
		hearsBoth, hearsFirst := a.dice.percent(35), a.dice.percent(50)
		for _, twin := range a.forger.nodes {
			if isFirst := twin.index == twin.id; !hearsBoth && isFirst != hearsFirst {
				a.cutFor(n, twin, span)
			}
		}
	}
	a.world.after(span, func() {
		if a.stormy {
			a.divideTwins()
		}
	})
}
