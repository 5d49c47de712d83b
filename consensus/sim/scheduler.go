package sim

import (
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// Topics keep the dice of different decisions apart.
const (
	topicLink = iota
	topicLaggard
	topicStall
	topicWave
	topicHiding
)

// carry hands the message to the forger, who sees all traffic and speaks for the faulty nodes.
func (a *adversary) carry(from *node, envelope consensus.Envelope, m *wire.Message) {
	if from.faulty && a.forger.replace(from, envelope.To, m) {
		return
	}
	if !from.faulty && a.forger.active() {
		a.forger.overhear(from, envelope, m)
	}
	for _, to := range a.world.nodes {
		if !a.world.addressed(to, envelope.To) || (a.stormy && a.dice.permille(a.losses)) {
			continue
		}
		if to.faulty && m.Kind == wire.Reminder {
			continue // an honest machine would learn of its twin or of the forger, and stop
		}
		delay := a.delay(from, to, m)
		if a.world.send(from, to, envelope.Message, delay); a.dice.permille(a.repeats) {
			a.world.send(from, to, envelope.Message, delay+a.dice.upTo(pick(&a.dice, 10*a.hop, 3*timeout)))
		}
	}
}

// place returns the view that a message belongs to, and its round or wave.
func place(m *wire.Message) (view, step uint64) {
	switch m.Kind {
	case wire.Proposal:
		return m.Block.View, m.Block.Round
	case wire.Vote:
		return m.ID.View, m.ID.Round
	case wire.HighQC:
		return m.QC.View, m.QC.Round
	case wire.Timeout:
		return m.QC.View + 1, 0
	default:
		return m.View, m.Wave + m.Number
	}
}

func (a *adversary) flight() time.Duration { return a.hop + a.dice.upTo(a.jitter) }

// delay decides how long a message takes. Beyond jitter it depends on what the message says, so a
// validator gains nothing by repeating itself.
func (a *adversary) delay(from, to *node, m *wire.Message) time.Duration {
	delay := a.flight()
	if !a.stormy && !a.protocol.asynchronous() {
		return delay
	}
	view, step := place(m)
	link := a.fate.about(topicLink, uint64(m.Kind), view, step, uint64(from.index<<8|to.index))
	if link.percent(a.slowLinks) {
		delay += link.upTo(10 * a.hop)
	}
	if laggard := a.fate.about(topicLaggard, view); laggard.percent(a.laggards) && laggard.below(len(a.world.nodes)) == pick(&laggard, from, to, to).index {
		delay += link.upTo(pick(&laggard, 5*a.hop, 20*a.hop, 2*timeout))
	}
	if from.faulty && a.has(hides) {
		delay += a.hiding(m.Kind, view, step, &link)
	}
	switch {
	case m.Kind == wire.Proposal || m.Kind == wire.Vote || m.Kind == wire.HighQC:
		return delay + a.stall(m.Kind, view, step, &link)
	case m.Wave > 0:
		return delay + a.split(from, m, &link)
	}
	return delay
}

// pastTimeout returns a delay that ends amid the timeouts, in the fallback after them, or much later.
func (a *adversary) pastTimeout(link *dice) time.Duration {
	return timeout - 3*a.hop + link.upTo(pick(link, 8*a.hop, 8*a.hop, 20*a.hop, 2*timeout))
}

// hiding keeps some of a faulty validator's messages from most of their recipients.
func (a *adversary) hiding(kind wire.Kind, view, step uint64, link *dice) time.Duration {
	if hidden := a.fate.about(topicHiding, uint64(kind), view, step); hidden.percent(35) && link.percent(75) {
		return a.pastTimeout(link)
	}
	return 0
}

// stall ends the steady state at some round, so that validators time out with different QCs and the
// missing ones turn up in the fallback. It mostly spares a view's first rounds, or back-off would
// leave no steady state to test. After the storm some runs hold every proposal.
func (a *adversary) stall(kind wire.Kind, view, round uint64, link *dice) time.Duration {
	stall := a.fate.about(topicStall, view, round)
	if !a.stormy && a.stalls >= 50 && kind == wire.Proposal {
		return 3 * timeout
	}
	if young := view > 0 && round <= a.opening[view]+2; !stall.percent(a.stalls) || (young && stall.percent(85)) {
		return 0
	}
	if held := pick(&stall, wire.Proposal, wire.Proposal, wire.Vote); kind == held && link.percent(pick(&stall, 50, 75, 100)) {
		return a.pastTimeout(link)
	}
	if kind == wire.HighQC && link.percent(50) {
		return link.upTo(10 * a.hop)
	}
	return 0
}

// split works against a wave's leader, so that some validators hold its Lock or Fin and others do not,
// and keeps a decision from those who have gone on to the next wave.
//
// In the storm it may foresee the coin, as no real adversary can. Safety must not depend on the coin,
// and without foresight most fallbacks end by the shortcut in their first wave.
func (a *adversary) split(from *node, m *wire.Message, link *dice) time.Duration {
	wave := a.fate.about(topicWave, m.View, m.Wave)
	if !wave.percent(a.foresight) || m.Wave > 5 {
		return 0
	}
	cut, reach := pick(&wave, wire.Value, wire.Lock, wire.Lock, wire.Lock, wire.Fin), pick(&wave, 0, 0, 30, 60)
	switch kind := m.Kind.Step(); {
	case m.Kind == wire.Halt && wave.percent(70) && link.percent(90):
		return 20*a.hop + link.upTo(60*a.hop)
	case (m.Kind == wire.PreVoteYes || m.Kind == wire.VoteYes) && wave.percent(70) && link.percent(70):
		return 3*a.hop + link.upTo(12*a.hop)
	case kind >= cut && kind <= wire.Fin && kind != wire.FirstShare && kind != wire.SecondShare && a.stormy:
		if from.id == a.foresee(m.View, m.Wave) && (kind > cut || !link.percent(reach)) {
			return 15*a.hop + 3*a.jitter + link.upTo(20*a.hop)
		}
	}
	return 0
}

func (a *adversary) foresee(view, wave uint64) int {
	coin := a.forger.statement(wire.ClaimCoin.InWave(view, wave))
	return wire.Elected(a.world.keys.foresee(coin), a.validators)
}

// certifiable slows the coin's winner, with all that it has in flight, the moment that the coin is known.
func (a *adversary) certifiable(s *statement) {
	if w := a.world; s.Claim == wire.ClaimCoin && a.dice.percent(50) {
		w.nodes[w.checker.view(s.View).leaders[s.Wave]].slowUntil = w.now + a.dice.upTo(15*a.hop)
	}
	if a.forger.active() {
		a.forger.exploit(s)
	}
}

func (a *adversary) pushTime(*node, *node, int) time.Duration {
	if a.stormy && a.dice.percent(a.slowLinks) {
		return a.dice.upTo(2 * timeout)
	}
	return a.flight()
}

func (a *adversary) fetchTime(*node) time.Duration { return 2 * a.flight() }
