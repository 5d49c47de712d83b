package consensus_test

import (
	"testing"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/rig"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

const me = rig.Me

// The chain of view 0 that scripts start from.
var (
	block1 = rig.Block(rig.Genesis, 0)
	qc1    = rig.QC(block1)
	block2 = rig.Block(qc1, 1)
	qc2    = rig.QC(block2)
	block3 = rig.Block(qc2, 2)
	qc3    = rig.QC(block3)
)

// script adds the steps of view 1's fallback to a rig.Script.
type script struct {
	*rig.Script
	t *testing.T
}

// newScript returns a validator that has voted for block1 and block2, and so holds qc1.
func newScript(t *testing.T) script {
	t.Helper()
	s := script{rig.NewScript(t, consensus.New), t}
	s.Proposes(block1)
	s.Proposes(block2)
	s.Expect(wire.Vote)
	return s
}

// inFallback returns a validator that has sent its Proof on qc1.
func inFallback(t *testing.T) script {
	t.Helper()
	s := newScript(t)
	s.timeOut(qc1)
	s.Expect(wire.Proof)
	return s
}

// inWave returns a validator that has proposed on qc1 in a wave, with all earlier waves unlocked.
func inWave(t *testing.T, wave uint64) script {
	t.Helper()
	s := inFallback(t)
	s.FromAll(func(peer int) wire.Message {
		return wire.Message{Kind: wire.ProofShare, View: 1, Hash: qc1.Hash, Share: rig.Share(peer, wire.ClaimProof.About(qc1.ID))}
	})
	for earlier := uint64(1); earlier < wave; earlier++ {
		s.Sent = nil
		s.elect(earlier)
		s.FromAll(voteNo(earlier))
	}
	if got := s.Expect(wire.Value).Wave; got != wave {
		t.Fatalf("in wave %d, want %d", got, wave)
	}
	s.Sent = nil
	return s
}

func (s script) timeOut(qc wire.QC) {
	s.t.Helper()
	s.FromAll(func(int) wire.Message { return wire.Message{Kind: wire.Timeout, QC: qc} })
}

func (s script) elect(wave uint64) {
	s.t.Helper()
	s.FromAll(done(wave))
}

// decide has the fallback decide b and certifies it, which starts view 1.
func (s script) decide(b *wire.Block) {
	s.t.Helper()
	s.From(b.Proposer, value(1, b))
	s.From(0, halt(b))
	s.From(0, wire.Message{Kind: wire.HighQC, QC: rig.QC(b)})
	s.Sent = nil
}

func coin(wave uint64) wire.Signature { return rig.Cert(wire.ClaimCoin.InWave(1, wave)) }

// leader returns who a wave elects. The rig's keys never elect me in the waves that scripts reach.
func leader(wave uint64) int { return wire.Elected(coin(wave), me+1) }

// loser returns another validator than me that a wave does not elect.
func loser(wave uint64) int { return (leader(wave) + 1) % me }

func unlock(wave uint64) wire.Signature { return rig.Cert(wire.ClaimUnlock.InWave(1, wave)) }

// candidate returns a validator's block for the fallback after parent's view.
func candidate(parent wire.QC, proposer int, edits ...func(*wire.Block)) *wire.Block {
	fallback := func(b *wire.Block) { b.View, b.Fallback, b.Rota = parent.View+1, true, []int{0, 1, 2, 3} }
	return rig.Block(parent, proposer, append([]func(*wire.Block){fallback}, edits...)...)
}

// variant makes a block differ from its twin.
func variant(b *wire.Block) { b.Time-- }

func carrying(ref chain.BatchRef) func(*wire.Block) {
	return func(b *wire.Block) { b.Batches = []chain.BatchRef{ref} }
}

func value(wave uint64, b *wire.Block, unlocks ...wire.Signature) wire.Message {
	return wire.Message{Kind: wire.Value, View: 1, Wave: wave, Block: b, Unlocks: unlocks}
}

// lock returns the Lock of b's proposer.
func lock(wave uint64, b *wire.Block) wire.Message {
	cert := rig.Cert(wire.ClaimFirst.OnValue(1, wave, b.Proposer, b.Hash))
	return wire.Message{Kind: wire.Lock, View: 1, Wave: wave, Hash: b.Hash, Cert: cert}
}

func fin(wave uint64, b *wire.Block) wire.Message {
	cert := rig.Cert(wire.ClaimSecond.OnValue(1, wave, b.Proposer, b.Hash))
	return wire.Message{Kind: wire.Fin, View: 1, Wave: wave, Hash: b.Hash, Cert: cert}
}

// lockedValue proposes b with the Lock that its proposer had in wave locked.
func lockedValue(wave, locked uint64, b *wire.Block, unlocks ...wire.Signature) wire.Message {
	m := lock(locked, b)
	m.Kind, m.Wave, m.Number, m.Coin, m.Unlocks = wire.LockedValue, wave, locked, coin(locked), unlocks
	return m
}

// halt shows the Fin of b's proposer in wave 1.
func halt(b *wire.Block) wire.Message {
	m := fin(1, b)
	m.Kind, m.Coin = wire.Halt, coin(1)
	return m
}

func done(wave uint64) func(int) wire.Message {
	return func(peer int) wire.Message {
		return wire.Message{Kind: wire.Done, View: 1, Wave: wave, Share: rig.Share(peer, wire.ClaimCoin.InWave(1, wave))}
	}
}

func preVoteNo(wave uint64) func(int) wire.Message {
	return func(peer int) wire.Message {
		return wire.Message{Kind: wire.PreVoteNo, View: 1, Wave: wave, Share: rig.Share(peer, wire.ClaimNo.InWave(1, wave))}
	}
}

func voteNo(wave uint64) func(int) wire.Message {
	return func(peer int) wire.Message {
		share, cert := rig.Share(peer, wire.ClaimUnlock.InWave(1, wave)), rig.Cert(wire.ClaimNo.InWave(1, wave))
		return wire.Message{Kind: wire.VoteNo, View: 1, Wave: wave, Share: share, Cert: cert}
	}
}

func voteYes(wave uint64, b *wire.Block) func(int) wire.Message {
	return func(peer int) wire.Message {
		m := lock(wave, b)
		m.Kind, m.Share = wire.VoteYes, rig.Share(peer, wire.ClaimYes.OnValue(1, wave, b.Proposer, b.Hash))
		return m
	}
}

func vote(b *wire.Block) func(int) wire.Message {
	return func(peer int) wire.Message {
		return wire.Message{Kind: wire.Vote, ID: b.ID, Share: rig.Share(peer, wire.ClaimVote.About(b.ID))}
	}
}

func page(blocks ...*wire.Block) wire.Message { return wire.Message{Kind: wire.Page, Blocks: blocks} }

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}
