package consensus_test

import (
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/rig"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

var someBatch = chain.BatchRef{Origin: 1, Number: 7}

func forged(qc wire.QC) wire.QC {
	qc.Signature[0]++
	return qc
}

func TestABlockCommitsWhenItsChildIsCertified(t *testing.T) {
	s := newScript(t)
	s.ExpectHeight(0)
	s.Proposes(block3)
	s.ExpectHeight(1)
	equal(t, "the committed block", s.Log[0].Hash, block1.Hash)
}

func TestNoVoteFor(t *testing.T) {
	afterBlock1 := func(t *testing.T) script {
		s := script{rig.NewScript(t, consensus.New), t}
		s.Proposes(block1)
		s.From(1, wire.Message{Kind: wire.HighQC, QC: qc1})
		s.Verdicts[someBatch], s.Sent = consensus.Invalid, nil
		return s
	}
	for name, b := range map[string]*wire.Block{
		"a block out of turn":    rig.Block(qc1, 2),
		"a block that skips qc1": rig.Block(rig.Genesis, 1, func(b *wire.Block) { b.Round = 2 }),
		"a block of a next view": rig.Block(qc1, 1, func(b *wire.Block) { b.View = 1 }),
		"an invalid batch":       rig.Block(qc1, 1, carrying(someBatch)),
	} {
		t.Run(name, func(t *testing.T) {
			s := afterBlock1(t)
			s.Proposes(b)
			s.ExpectNo(wire.Vote)
		})
	}
	for name, b := range map[string]*wire.Block{
		"a forged parent":        rig.Block(forged(rig.QC(rig.Block(rig.Genesis, 0, variant))), 1),
		"a self-styled fallback": rig.Block(qc1, 1, func(b *wire.Block) { b.Fallback = true }),
		"another's name":         rig.Block(qc1, me),
	} {
		t.Run(name, func(t *testing.T) {
			s := afterBlock1(t)
			s.Refuses(1, wire.Message{Kind: wire.Proposal, Block: b})
			s.ExpectNo(wire.Vote)
		})
	}
	t.Run("a second block", func(t *testing.T) {
		s := newScript(t)
		s.Proposes(rig.Block(qc1, 1, variant))
		s.ExpectNo(wire.Vote)
	})
	t.Run("a block after a timeout", func(t *testing.T) {
		s := afterBlock1(t)
		s.Run(2 * time.Second)
		s.Proposes(block2)
		s.ExpectNo(wire.Vote)
	})
}

func TestBothPathsWaitForBatchesAndTheClock(t *testing.T) {
	ahead := func(b *wire.Block) { b.Time += int64(800 * time.Millisecond) }
	paths := map[wire.Kind]func(*testing.T, func(*wire.Block)) script{
		wire.Vote: func(t *testing.T, edit func(*wire.Block)) script {
			s := script{rig.NewScript(t, consensus.New), t}
			s.Verdicts[someBatch] = consensus.Missing
			s.Proposes(rig.Block(rig.Genesis, 0, edit))
			return s
		},
		wire.FirstShare: func(t *testing.T, edit func(*wire.Block)) script {
			s := inWave(t, 1)
			s.Verdicts[someBatch] = consensus.Missing
			s.From(0, value(1, candidate(qc1, 0, edit)))
			return s
		},
	}
	for answer, offer := range paths {
		t.Run(answer.String(), func(t *testing.T) {
			s := offer(t, ahead)
			s.Run(299 * time.Millisecond)
			s.ExpectNo(answer)
			s.Run(time.Millisecond)
			s.Expect(answer)

			s = offer(t, carrying(someBatch))
			s.ExpectNo(answer)
			delete(s.Verdicts, someBatch)
			s.Tick()
			s.Expect(answer)

			s = offer(t, carrying(someBatch))
			s.Verdicts[someBatch] = consensus.Invalid
			s.Tick()
			s.ExpectNo(answer)
		})
	}
}

func TestForgedQCsAreRefused(t *testing.T) {
	for _, m := range []wire.Message{
		{Kind: wire.HighQC, QC: forged(qc3)},
		{Kind: wire.Timeout, QC: forged(qc3)},
		{Kind: wire.Proof, View: 1, QC: forged(qc3)},
		{Kind: wire.HighQC, QC: wire.QC{ID: qc3.ID, Signature: qc1.Signature}},
		{Kind: wire.HighQC, QC: wire.QC{ID: qc3.ID, Signature: rig.Cert(wire.ClaimProof.About(qc3.ID))}},
		{Kind: wire.HighQC, QC: wire.QC{ID: wire.ID{Rank: wire.Rank{View: 9}}}},
	} {
		s := newScript(t)
		s.Refuses(0, m)
		equal(t, "the round", s.Status().Round, 2)
	}
}

func TestCertificatesOfOtherEpochsAndChainsAreRefused(t *testing.T) {
	for _, edit := range []func(*consensus.Config){
		func(cfg *consensus.Config) { cfg.Epoch++ },
		func(cfg *consensus.Config) { cfg.ChainID += "2" },
	} {
		s := rig.NewScript(t, consensus.New)
		edit(&s.Config)
		s.Restart(me)
		s.Refuses(0, wire.Message{Kind: wire.HighQC, QC: qc1})
	}
}

func TestABadShareIsFoundOutAndTheRestStillCount(t *testing.T) {
	s := inWave(t, 1)
	bad := done(1)(0)
	bad.Share[0]++
	s.From(0, bad)
	s.From(1, done(1)(1))
	s.ExpectNo(wire.PreVoteNo)
	s.From(2, done(1)(2))
	s.Expect(wire.PreVoteNo)
	s.Refuses(0, wire.Message{Kind: wire.Follow})

	// From now on that validator's shares are checked as they come.
	bad = preVoteNo(1)(0)
	bad.Share[0]++
	s.Refuses(0, bad)
}

func TestABadVoteDoesNotSpoilTheQC(t *testing.T) {
	s := newScript(t)
	s.Proposes(block3)
	bad := vote(block3)(0)
	bad.Share[0]++
	s.From(0, bad)
	s.From(1, vote(block3)(1))
	equal(t, "the round with two good votes", s.Status().Round, 3)
	s.From(2, vote(block3)(2))
	equal(t, "the round with three", s.Status().Round, 4)
}

func TestTimeoutsNeedTheirNumbers(t *testing.T) {
	c := rig.New(t, consensus.New, 7, 0).Boot(6)
	timeout := (&wire.Message{Kind: wire.Timeout, QC: rig.Genesis}).Encode()
	for peer := range 4 {
		for range 2 {
			equal(t, "the complaint", c.Inject(peer, 6, timeout), nil)
		}
		equal(t, "whether it joins in", len(c.Of(wire.Timeout)) > 0, peer+1 >= 3)
		equal(t, "whether it falls back", len(c.Of(wire.Proof)) > 0, peer+2 >= 5)
	}
}

func TestTimeoutsOfAnEarlierViewDoNotCount(t *testing.T) {
	s := inFallback(t)
	s.decide(candidate(qc1, leader(1)))
	s.timeOut(qc1)
	s.ExpectNo(wire.Timeout)
	s.ExpectNo(wire.Proof)
}

func TestADecidedFallbackIsNotEnteredAgain(t *testing.T) {
	s := newScript(t)
	s.From(0, halt(candidate(qc1, leader(1))))
	s.timeOut(qc1)
	s.ExpectNo(wire.Proof)
}

func TestALowProofGetsTheHigherQC(t *testing.T) {
	s := inFallback(t)
	s.From(0, wire.Message{Kind: wire.Proof, View: 1, QC: rig.Genesis})
	s.ExpectNo(wire.ProofShare)
	equal(t, "the answer", s.Expect(wire.HighQC).QC, qc1)
}

func TestThePredicate(t *testing.T) {
	proven := func(b *wire.Block) wire.Message {
		m := value(1, b)
		m.Cert = rig.Cert(wire.ClaimProof.About(b.Parent.ID))
		return m
	}
	for name, m := range map[string]wire.Message{
		"below the snapshot":  value(1, candidate(rig.Genesis, 0)),
		"of another view":     value(1, candidate(qc1, 0, func(b *wire.Block) { b.View = 2 })),
		"of another round":    value(1, candidate(qc1, 0, func(b *wire.Block) { b.Round++ })),
		"on a forged QC":      value(1, candidate(forged(qc1), 0)),
		"not marked":          value(1, candidate(qc1, 0, func(b *wire.Block) { b.Fallback = false })),
		"with a short rota":   value(1, candidate(qc1, 0, func(b *wire.Block) { b.Rota = []int{0, 1} })),
		"with a strange rota": value(1, candidate(qc1, 0, func(b *wire.Block) { b.Rota = []int{0, 1, 4} })),
	} {
		t.Run(name, func(t *testing.T) {
			s := inWave(t, 1)
			s.Refuses(0, m)
			s.ExpectNo(wire.FirstShare)
		})
	}
	t.Run("passes", func(t *testing.T) {
		s := inWave(t, 1)
		s.From(0, proven(candidate(rig.Genesis, 0)))
		s.From(1, value(1, candidate(qc1, 1)))
		s.From(2, value(1, candidate(qc2, 2)))
		s.From(2, value(1, candidate(qc2, 2, variant)))
		equal(t, "the shares", len(s.Of(wire.FirstShare)), 3)
	})
	t.Run("on a QC of two views ago", func(t *testing.T) {
		s := inFallback(t)
		decided := candidate(qc1, leader(1))
		s.decide(decided)
		s.timeOut(rig.QC(decided))
		next := rig.Block(rig.QC(decided), s.Log[1].Proposer)
		s.Proposes(next)
		s.From(0, wire.Message{Kind: wire.HighQC, QC: rig.QC(next)})
		s.Expect(wire.Value)
		stale := proven(candidate(qc1, 0, func(b *wire.Block) { b.View = 2 })) // with the first fallback's certificate
		stale.View = 2
		s.Refuses(0, stale)
		s.ExpectNo(wire.FirstShare)
	})
}

func TestTheCoinStaysHiddenUntilAQuorumHasFinished(t *testing.T) {
	s := inWave(t, 1)
	s.From(0, done(1)(0))
	for peer := range 2 {
		s.From(peer, fin(1, candidate(qc1, peer)))
	}
	s.ExpectNo(wire.Done)
	s.From(2, fin(1, candidate(qc1, 2)))
	s.Expect(wire.Done)

	s = inWave(t, 1)
	for peer := range 3 {
		s.Refuses(peer, fin(1, candidate(qc1, me)))
	}
	s.ExpectNo(wire.Done)
}

func TestForgedLocksAreRefused(t *testing.T) {
	other := candidate(qc1, loser(1))
	s := inWave(t, 1)
	s.Refuses(leader(1), lock(1, other))
	s.ExpectNo(wire.SecondShare)
	s.elect(1)
	s.Refuses(0, voteYes(1, other)(0))
	s.ExpectNo(wire.VoteYes)
}

func TestHowAWaveEnds(t *testing.T) {
	winner := candidate(qc1, leader(1))
	t.Run("by the leader's Fin", func(t *testing.T) {
		s := inWave(t, 1)
		s.From(winner.Proposer, fin(1, winner))
		s.elect(1)
		equal(t, "the decision", s.Expect(wire.Halt).Hash, winner.Hash)
	})
	t.Run("by a quorum of Yes", func(t *testing.T) {
		s := inWave(t, 1)
		s.elect(1)
		s.FromAll(voteYes(1, winner))
		decision := s.Expect(wire.Halt).Message
		other := inFallback(t)
		other.From(0, decision)
		equal(t, "the decision passed on", other.Expect(wire.Halt).Hash, winner.Hash)
	})
	t.Run("by mixed votes", func(t *testing.T) {
		s := inWave(t, 1)
		s.elect(1)
		s.From(0, voteNo(1)(0))
		s.From(1, voteYes(1, winner)(1))
		next := s.Expect(wire.LockedValue).Message
		equal(t, "the next value", next.Hash, winner.Hash)
		other := inWave(t, 2)
		other.From(0, next)
		other.Expect(wire.FirstShare)
	})
}

func TestForgedDecisionsAreRefused(t *testing.T) {
	fakeCoin := halt(candidate(qc1, loser(1)))
	for wire.Elected(fakeCoin.Coin, 4) != loser(1) {
		fakeCoin.Coin[47]++
	}
	mereLock := halt(candidate(qc1, leader(1)))
	mereLock.Cert = lock(1, candidate(qc1, leader(1))).Cert
	for _, m := range []wire.Message{halt(candidate(qc1, loser(1))), fakeCoin, mereLock} {
		s := inFallback(t)
		s.Refuses(0, m)
		s.ExpectNo(wire.Halt)
	}
}

func TestObserversHaveNoSay(t *testing.T) {
	s := newScript(t)
	for _, m := range []wire.Message{{Kind: wire.Timeout, QC: qc1}, vote(block3)(4), done(1)(4), {Kind: wire.Proposal, Block: block3}} {
		s.Refuses(4, m)
	}
}
