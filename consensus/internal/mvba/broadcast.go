package mvba

import (
	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/quorum"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// onValue gives a first share to a sender's first value, if it is justified.
func (a *Instance) onValue(from int, m *wire.Message) {
	if a.wave.abandoned() {
		return
	}
	verdict := a.judge(from, m)
	if verdict == machine.Missing {
		a.held.Add(from, m)
		return
	}
	a.wave.peers[from].seen.add(wire.Value)
	if verdict != machine.Valid {
		return
	}
	if m.Kind == wire.Value {
		a.host.Keep(m)
	}
	share := a.keys.Sign(a.onValueOf(wire.ClaimFirst, from, m.Hash))
	a.send(from, wire.Message{Kind: wire.FirstShare, Hash: m.Hash, Share: share})
}

func (a *Instance) judge(from int, m *wire.Message) machine.Verdict {
	switch {
	case from == a.keys.Self:
		return machine.Valid
	case !a.justified(from, m):
		return machine.Invalid
	case m.Kind == wire.LockedValue:
		// It may be the only value allowed, and an honest validator's predicate has passed it.
		return machine.Valid
	}
	return a.host.Judge(from, m)
}

// justified reports whether no earlier wave can have decided another value: either all of them have
// an Unlock, or a leader's Lock is on this value and all waves since have one.
func (a *Instance) justified(from int, m *wire.Message) bool {
	var locked uint64
	if m.Kind == wire.LockedValue {
		if locked = m.Number; locked == 0 || locked >= m.Wave {
			return a.keys.Blame(from, "a Lock that is of no earlier wave")
		}
		lock := wire.ClaimFirst.OnValue(a.view, locked, wire.Elected(m.Coin, a.keys.N), m.Hash)
		if !a.keys.Verify(from, wire.ClaimCoin.InWave(a.view, locked), m.Coin) || !a.keys.Verify(from, lock, m.Cert) {
			return false
		}
	}
	if uint64(len(m.Unlocks)) != m.Wave-1-locked {
		return a.keys.Blame(from, "a value without an Unlock for each wave")
	}
	for i, unlock := range m.Unlocks {
		if !a.keys.Verify(from, wire.ClaimUnlock.InWave(a.view, locked+1+uint64(i)), unlock) {
			return false
		}
	}
	return true
}

// onShare counts a share on our own value, and announces the Lock or the Fin that it completes.
func (a *Instance) onShare(from int, m *wire.Message, tally *quorum.Tally, claim wire.Claim, next wire.Kind) {
	w := a.wave
	if w.abandoned() || w.sent.has(next) || m.Hash != w.proposal.Hash {
		return
	}
	if a.keys.Add(tally, a.onValueOf(claim, a.keys.Self, m.Hash), from, m.Share) {
		a.send(machine.Everyone, wire.Message{Kind: next, Hash: m.Hash, Cert: tally.Cert})
	}
}

// onLock gives a second share, which is a promise never to vote No should the sender be elected.
func (a *Instance) onLock(from int, m *wire.Message) {
	if a.wave.abandoned() || !a.keys.Verify(from, a.onValueOf(wire.ClaimFirst, from, m.Hash), m.Cert) {
		return
	}
	a.wave.peers[from].lock = &certified{m.Hash, m.Cert}
	a.host.Note(from, m)
	share := a.keys.Sign(a.onValueOf(wire.ClaimSecond, from, m.Hash))
	a.send(from, wire.Message{Kind: wire.SecondShare, Hash: m.Hash, Share: share})
}

// onFin counts finished broadcasts. Once our coin share is out, only the leader's Fin is worth checking.
func (a *Instance) onFin(from int, m *wire.Message) {
	w := a.wave
	w.peers[from].fin = &certified{m.Hash, m.Cert}
	switch {
	case w.coin.Certified && from == w.leader:
		a.haltOnFin()
	case !w.sent.has(wire.Done) && a.finished(from):
		if w.fins++; w.fins >= a.keys.Q {
			a.sendDone()
		}
	}
}

func (a *Instance) finished(sender int) bool {
	fin := a.wave.peers[sender].fin
	return fin != nil && a.keys.Verify(sender, a.onValueOf(wire.ClaimSecond, sender, fin.value), fin.cert)
}

func (a *Instance) sendDone() {
	if !a.wave.sent.has(wire.Done) {
		a.send(machine.Everyone, wire.Message{Kind: wire.Done, Share: a.keys.Sign(a.inWave(wire.ClaimCoin))})
	}
}

// onDone counts coin shares. More than f include an honest one, so a quorum of broadcasts has finished.
func (a *Instance) onDone(from int, m *wire.Message) {
	w := a.wave
	elected := a.keys.Add(&w.coin, a.inWave(wire.ClaimCoin), from, m.Share)
	if w.coin.Len() > a.keys.F {
		a.sendDone()
	}
	if elected {
		a.elect()
	}
}
