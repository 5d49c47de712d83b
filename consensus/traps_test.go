package consensus_test

// Each test here holds one rule that is easy to leave out and fatal to do without. The numbers are those
// of the table in docs/consensus.md, and `make mutants` shows that each test fails without its rule.

import (
	"slices"
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/rig"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
)

func TestTrap01NoVoteOnAQCOfAnEarlierView(t *testing.T) {
	// Validator 2 hides qc2, so the fallback commits another block in round 2.
	decided := candidate(qc1, leader(1))
	for _, parent := range []wire.QC{rig.QC(decided), qc2} {
		s := inFallback(t)
		s.decide(decided)
		s.Proposes(rig.Block(parent, s.Status().Leader, func(b *wire.Block) { b.View = 1 }))
		if parent == qc2 {
			s.ExpectNo(wire.Vote)
		} else {
			s.Expect(wire.Vote)
		}
	}
}

func TestTrap02AQuorumIsAllButF(t *testing.T) {
	for _, n := range []int{5, 6, 20} {
		// As many as 2f+1 run, but two such sets need not share an honest validator.
		c := rig.New(t, consensus.New, n, 0)
		for id := range threshold.Quorum(n) - 1 {
			c.Boot(id)
		}
		c.Submit(0)
		c.Run(3 * time.Second)
		equal(t, "the height short of a quorum", len(c.Nodes[0].Log), 0)
		c.Boot(n - 1)
		c.Order(10*time.Second, 0)
	}
}

func TestTrap03TimeoutsRaiseTheQCBeforeTheFallback(t *testing.T) {
	s := newScript(t)
	s.From(0, wire.Message{Kind: wire.Timeout, QC: qc1})
	s.From(1, wire.Message{Kind: wire.Timeout, QC: qc3})
	equal(t, "the QC of the Proof", s.Expect(wire.Proof).QC, qc3)
}

func TestTrap04AQCAboveTheOneSentStartsTheAgreement(t *testing.T) {
	s := inFallback(t)
	s.Proposes(block3) // late, and with qc2: from now on no peer's QC is higher, and no share is for ours
	equal(t, "the parent of the value", s.Expect(wire.Value).Block.Parent, qc2)
}

func TestTrap05NobodyIsLeftBehindInAFallback(t *testing.T) {
	decided := candidate(qc1, leader(1))
	t.Run("a decision is passed on", func(t *testing.T) {
		s := inFallback(t)
		s.From(0, halt(decided))
		equal(t, "the validators told", len(s.Of(wire.Halt)), 3)
	})
	t.Run("a laggard is answered with it", func(t *testing.T) {
		s := inFallback(t)
		s.From(0, halt(decided))
		s.Sent = nil
		s.From(2, wire.Message{Kind: wire.Timeout, QC: qc1})
		equal(t, "who is told", s.Expect(wire.Halt).To, 2)
	})
	t.Run("early messages wait for their turn", func(t *testing.T) {
		s := newScript(t)
		s.From(0, value(1, candidate(qc2, 0)))
		s.From(1, value(2, candidate(qc2, 1), unlock(1)))
		s.ExpectNo(wire.FirstShare)
		s.timeOut(qc2)
		s.FromAll(func(peer int) wire.Message {
			return wire.Message{Kind: wire.ProofShare, View: 1, Hash: qc2.Hash, Share: rig.Share(peer, wire.ClaimProof.About(qc2.ID))}
		})
		equal(t, "who gets a share in wave 1", s.Expect(wire.FirstShare).To, 0)
		s.elect(1)
		s.FromAll(voteNo(1))
		equal(t, "who gets a share in wave 2", s.Expect(wire.FirstShare).To, 1)
	})
}

func TestTrap06ALockedValueSkipsThePredicate(t *testing.T) {
	// Our predicate refuses this block, which is below qc1. But a quorum locked it, so it may be decided.
	low := candidate(rig.Genesis, leader(1))
	s := inWave(t, 2)
	s.From(0, lockedValue(2, 1, low))
	equal(t, "the value that gets a share", s.Expect(wire.FirstShare).Hash, low.Hash)
}

func TestTrap07TheNextTimeoutWaitsForTheFallbackBlocksQC(t *testing.T) {
	s := inFallback(t)
	decided := candidate(qc1, leader(1))
	s.From(decided.Proposer, value(1, decided))
	s.From(0, halt(decided))
	equal(t, "the block voted for", s.Expect(wire.Vote).ID, decided.ID)
	s.Submit(0)
	s.Run(time.Minute)
	for _, timeout := range s.Of(wire.Timeout) {
		equal(t, "the QC of a timeout", timeout.QC, qc1)
	}

	s.Sent = nil
	s.FromAll(vote(decided))
	s.Run(time.Second)
	equal(t, "the QC of the next timeout", s.Expect(wire.Timeout).QC, rig.QC(decided))
}

func TestTrap08WhoHoldsTheLeadersLockNeverVotesNo(t *testing.T) {
	s := inWave(t, 1)
	locked := candidate(qc1, leader(1))
	s.From(locked.Proposer, lock(1, locked))
	second := s.Expect(wire.SecondShare)
	s.FromAll(preVoteNo(1)) // a quorum of No is there before our own Yes
	s.elect(1)
	s.ExpectNo(wire.VoteNo)
	if s.Expect(wire.VoteYes).Share == second.Share {
		t.Fatal("a yes share can pass for a second share")
	}
}

func TestTrap09AJustificationCoversEveryEarlierWave(t *testing.T) {
	fresh := candidate(qc1, 0)
	otherCoin := lockedValue(3, 2, candidate(qc1, loser(2)))
	for wire.Elected(otherCoin.Coin, 4) != loser(2) {
		otherCoin.Coin[47]++
	}
	for name, m := range map[string]wire.Message{
		"no Unlock":                   value(3, fresh),
		"the first Unlock alone":      value(3, fresh, unlock(1)),
		"the last Unlock twice":       value(3, fresh, unlock(2), unlock(2)),
		"a Lock and no Unlock since":  lockedValue(3, 1, candidate(qc1, leader(1))),
		"a Lock of the same wave":     lockedValue(3, 3, candidate(qc1, leader(3))),
		"a loser's Lock":              lockedValue(3, 2, candidate(qc1, loser(2))),
		"a loser's Lock, a fake coin": otherCoin,
	} {
		t.Run(name, func(t *testing.T) {
			s := inWave(t, 3)
			s.Refuses(0, m)
			s.ExpectNo(wire.FirstShare)
		})
	}
	s := inWave(t, 3)
	s.From(0, value(3, fresh, unlock(1), unlock(2)))
	s.From(1, lockedValue(3, 1, candidate(qc1, leader(1)), unlock(2)))
	s.From(2, lockedValue(3, 2, candidate(qc1, leader(2))))
	equal(t, "the shares for sound justifications", len(s.Of(wire.FirstShare)), 3)
}

func TestTrap10TheOrderOfStepsInAWave(t *testing.T) {
	t.Run("no second share after a No", func(t *testing.T) {
		s := inWave(t, 1)
		s.elect(1)
		s.Expect(wire.PreVoteNo)
		s.From(leader(1), lock(1, candidate(qc1, leader(1))))
		s.ExpectNo(wire.SecondShare)
	})
	t.Run("vote before leaving", func(t *testing.T) {
		s := inWave(t, 1)
		s.FromAll(voteNo(1))
		s.elect(1)
		s.Expect(wire.PreVoteNo)
		s.Expect(wire.VoteNo)
		equal(t, "the next wave", s.Expect(wire.Value).Wave, 2)
	})
	t.Run("a No vote needs its certificate", func(t *testing.T) {
		s := inWave(t, 1)
		s.elect(1)
		bare := voteNo(1)(0)
		bare.Cert = wire.Signature{}
		s.Refuses(0, bare)
		s.ExpectNo(wire.VoteNo)
	})
}

func TestTrap11PromisesOutliveACrash(t *testing.T) {
	t.Run("a vote", func(t *testing.T) {
		s := newScript(t)
		s.Restart(me)
		s.Proposes(rig.Block(qc1, 1, variant))
		s.ExpectNo(wire.Vote)
	})
	t.Run("the QC under it", func(t *testing.T) {
		s := newScript(t)
		s.Restart(me)
		s.Run(2 * time.Second)
		equal(t, "the QC of the timeout", s.Expect(wire.Timeout).QC, qc1)
	})
	t.Run("the block itself", func(t *testing.T) {
		s := newScript(t)
		s.Restart(me)
		s.From(0, wire.Message{Kind: wire.Fetch, Number: 2, ID: block2.ID})
		equal(t, "the block served", s.Expect(wire.Page).Blocks[0].ID, block2.ID)
	})
	t.Run("a timeout", func(t *testing.T) {
		s := script{rig.NewScript(t, consensus.New), t}
		s.Run(2 * time.Second)
		s.Expect(wire.Timeout)
		s.Restart(me)
		s.Proposes(block1)
		s.ExpectNo(wire.Vote)
	})
	t.Run("a first share and its value", func(t *testing.T) {
		s := inWave(t, 1)
		first := candidate(qc1, 0)
		s.From(0, value(1, first))
		s.Restart(me)
		s.Sent = nil
		s.From(0, value(1, candidate(qc1, 0, variant)))
		s.ExpectNo(wire.FirstShare)
		s.From(1, wire.Message{Kind: wire.Fetch, Number: 2, ID: wire.ID{Hash: first.Hash}})
		equal(t, "the value served", s.Expect(wire.Page).Blocks[0].ID, first.ID)
	})
	t.Run("a Lock", func(t *testing.T) {
		s := inWave(t, 1)
		s.From(leader(1), lock(1, candidate(qc1, leader(1))))
		s.Restart(me)
		s.elect(1)
		s.FromAll(preVoteNo(1))
		s.ExpectNo(wire.VoteNo)
		s.Expect(wire.VoteYes)
	})
	t.Run("a No", func(t *testing.T) {
		s := inWave(t, 1)
		s.elect(1)
		s.FromAll(preVoteNo(1))
		s.Expect(wire.VoteNo)
		s.Restart(me)
		locked := candidate(qc1, leader(1))
		s.From(locked.Proposer, lock(1, locked))
		s.ExpectNo(wire.SecondShare)
		s.elect(1)
		s.From(0, voteYes(1, locked)(0))
		s.ExpectNo(wire.VoteYes)
	})
	t.Run("a decided value is fetched by its hash", func(t *testing.T) {
		s := inFallback(t)
		decided := candidate(qc1, leader(1))
		s.From(2, halt(decided))
		fetch := s.Expect(wire.Fetch)
		equal(t, "the hash asked for", fetch.ID.Hash, decided.Hash)
		s.From(fetch.To, page(decided))
		s.ExpectHeight(2)
	})
}

func TestTrap12OneHiccupCostsNobodyElse(t *testing.T) {
	t.Run("who timed out alone still commits and leads", func(t *testing.T) {
		s := newScript(t)
		s.Run(2 * time.Second)
		s.Expect(wire.Timeout)
		s.Proposes(block3)
		s.FromAll(vote(block3))
		s.ExpectHeight(2)
		s.Run(time.Second)
		equal(t, "the parent of our proposal", s.Expect(wire.Proposal).Block.Parent, qc3)
	})
	t.Run("fetching holds the timer", func(t *testing.T) {
		s := newScript(t)
		s.From(0, wire.Message{Kind: wire.HighQC, QC: qc3})
		s.Run(time.Minute)
		s.From(0, page(block3))
		s.ExpectHeight(2)
		s.Run(900 * time.Millisecond)
		s.ExpectNo(wire.Timeout)
	})
	t.Run("a missing batch does not", func(t *testing.T) {
		s := newScript(t)
		hidden := chain.BatchRef{Origin: 2, Number: 1}
		s.Verdicts[hidden] = consensus.Missing
		s.Proposes(rig.Block(qc2, 2, carrying(hidden)))
		s.Run(2 * time.Second)
		s.Expect(wire.Timeout)
	})
}

func TestTrap13LostMessagesAreRepeated(t *testing.T) {
	ofBothWaves := func(t *testing.T, s script) {
		t.Helper()
		for _, kind := range []wire.Kind{wire.Timeout, wire.Proof, wire.Done, wire.PreVoteNo, wire.VoteNo} {
			s.Expect(kind)
		}
		for wave := uint64(1); wave <= 2; wave++ {
			if !slices.ContainsFunc(s.Of(wire.Value), func(p *rig.Packet) bool { return p.Wave == wave }) {
				t.Fatalf("the value of wave %d is not repeated", wave)
			}
		}
	}
	t.Run("periodically", func(t *testing.T) {
		s := inWave(t, 2)
		s.Run(time.Second)
		ofBothWaves(t, s)
	})
	t.Run("on reconnecting", func(t *testing.T) {
		s := inWave(t, 2)
		s.Connected(s.Now, 1)
		s.Tick()
		ofBothWaves(t, s)
	})
	t.Run("and then the high QC stands for them", func(t *testing.T) {
		s := inFallback(t)
		decided := candidate(qc1, leader(1))
		s.decide(decided)
		s.From(2, wire.Message{Kind: wire.Timeout, QC: qc1})
		equal(t, "the answer to a laggard", s.Expect(wire.HighQC).QC, rig.QC(decided))
	})
}

func TestTrap14ProofsAreAnsweredOnlyInsideTheirFallback(t *testing.T) {
	s := newScript(t)
	s.From(0, wire.Message{Kind: wire.Proof, View: 1, QC: qc1}) // to be used once the chain has moved on
	s.ExpectNo(wire.ProofShare)
	s.Proposes(block3)
	s.timeOut(qc2)
	s.ExpectNo(wire.ProofShare)
	s.From(1, wire.Message{Kind: wire.Proof, View: 1, QC: qc2})
	equal(t, "who gets a share", s.Expect(wire.ProofShare).To, 1)
}

func TestTrap15StatementsNameTheirView(t *testing.T) {
	s := inWave(t, 2)
	s.Refuses(0, value(2, candidate(qc1, 0), rig.Cert(wire.ClaimUnlock.InWave(0, 1))))
	s.ExpectNo(wire.FirstShare)
	s.elect(2)
	if s.Expect(wire.Done).Share == rig.Share(me, wire.ClaimCoin.InWave(2, 2)) {
		t.Fatal("the coin is the same in the next view")
	}
}
