package mvba

import (
	"slices"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/quorum"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// elect opens the voting on the coin's leader. Sending the PreVote abandons the wave's broadcasts.
func (a *Instance) elect() {
	w := a.wave
	w.leader, a.retry = wire.Elected(w.coin.Cert, a.keys.N), true
	if a.haltOnFin(); a.decided || w.abandoned() {
		return
	}
	if lock := w.peers[w.leader].lock; lock != nil {
		a.send(machine.Everyone, wire.Message{Kind: wire.PreVoteYes, Hash: lock.value, Cert: lock.cert})
	} else {
		a.send(machine.Everyone, wire.Message{Kind: wire.PreVoteNo, Share: a.keys.Sign(a.inWave(wire.ClaimNo))})
	}
}

func (a *Instance) haltOnFin() {
	if w := a.wave; a.finished(w.leader) {
		a.halt(*w.peers[w.leader].fin, false)
	}
}

func (a *Instance) halt(decision certified, yes bool) {
	a.decided = true
	a.host.Decide(&wire.Message{
		Kind: wire.Halt, View: a.view, Wave: a.wave.number,
		Hash: decision.value, Cert: decision.cert, Yes: yes, Coin: a.wave.coin.Cert,
	})
}

// VerifyHalt reports whether a Halt proves its view's decision. It needs no Instance.
func VerifyHalt(keys *quorum.Keys, from int, m *wire.Message) bool {
	claim := wire.ClaimSecond
	if m.Yes {
		claim = wire.ClaimYes
	}
	return keys.Verify(from, wire.ClaimCoin.InWave(m.View, m.Wave), m.Coin) &&
		keys.Verify(from, claim.OnValue(m.View, m.Wave, wire.Elected(m.Coin, keys.N), m.Hash), m.Cert)
}

// onLeaderLock takes the leader's Lock from a Yes, votes for it, and reports whether it is good.
func (a *Instance) onLeaderLock(from int, m *wire.Message) bool {
	leader, shown := &a.wave.peers[a.wave.leader], certified{m.Hash, m.Cert}
	if leader.lock == nil || *leader.lock != shown {
		if !a.keys.Verify(from, a.onValueOf(wire.ClaimFirst, a.wave.leader, m.Hash), m.Cert) {
			return false
		}
		leader.lock = new(shown)
	}
	a.vote(wire.Signature{})
	return true
}

func (a *Instance) onPreVoteNo(from int, m *wire.Message) {
	w := a.wave
	if !w.sent.has(wire.VoteNo) && a.keys.Add(&w.noShares, a.inWave(wire.ClaimNo), from, m.Share) {
		a.vote(w.noShares.Cert)
	}
}

// vote casts the wave's one vote: Yes if the leader's Lock is held, and else No with noCert.
func (a *Instance) vote(noCert wire.Signature) {
	w := a.wave
	if w.sent.has(wire.VoteYes) {
		return
	}
	if held := w.peers[w.leader].lock; held != nil {
		share := a.keys.Sign(a.onValueOf(wire.ClaimYes, w.leader, held.value))
		a.send(machine.Everyone, wire.Message{Kind: wire.VoteYes, Hash: held.value, Cert: held.cert, Share: share})
	} else {
		share := a.keys.Sign(a.inWave(wire.ClaimUnlock))
		a.send(machine.Everyone, wire.Message{Kind: wire.VoteNo, Cert: noCert, Share: share})
	}
}

func (a *Instance) onVoteYes(from int, m *wire.Message) {
	w := a.wave
	if !a.onLeaderLock(from, m) {
		return
	}
	if a.keys.Add(&w.yesVotes, a.onValueOf(wire.ClaimYes, w.leader, m.Hash), from, m.Share) {
		a.halt(certified{m.Hash, w.yesVotes.Cert}, true)
	} else {
		a.leaveIfMixed()
	}
}

func (a *Instance) onVoteNo(from int, m *wire.Message) {
	w := a.wave
	if !a.keys.Verify(from, a.inWave(wire.ClaimNo), m.Cert) {
		return
	}
	a.vote(m.Cert) // before leaving, since others may need our vote to leave too
	if a.keys.Add(&w.noVotes, a.inWave(wire.ClaimUnlock), from, m.Share) {
		next := w.proposal
		next.Unlocks = append(slices.Clip(next.Unlocks), w.noVotes.Cert)
		a.propose(w.number+1, next)
	} else {
		a.leaveIfMixed()
	}
}

// leaveIfMixed moves on with the leader's value after a quorum of votes that made no certificate.
func (a *Instance) leaveIfMixed() {
	w := a.wave
	if yes, no := w.yesVotes.Len(), w.noVotes.Len(); yes > 0 && no > 0 && yes+no >= a.keys.Q {
		lock := w.peers[w.leader].lock
		a.propose(w.number+1, wire.Message{
			Kind: wire.LockedValue, Number: w.number, Hash: lock.value, Cert: lock.cert, Coin: w.coin.Cert,
		})
	}
}
