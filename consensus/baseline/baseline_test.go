package baseline_test

import (
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus/baseline"
	"github.com/dittochain/ditto/consensus/internal/rig"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

var both = map[string]rig.Builder{"jolteon": baseline.NewJolteon, "diembft": baseline.NewDiemBFT}

// block returns the block of a round's leader.
func block(round uint64, parent wire.QC) *wire.Block {
	return rig.Block(parent, int(round-1)%4, func(b *wire.Block) { b.Round = round })
}

// tc returns a TC that both protocols take, of three validators whose high QCs are of the given rounds.
func tc(round uint64, highRounds ...uint64) *wire.TC {
	tc := &wire.TC{Round: round, Cert: rig.Cert(wire.RoundOver(round, 0))}
	for signer, high := range highRounds {
		share := rig.Share(signer, wire.RoundOver(round, high))
		tc.Timeouts = append(tc.Timeouts, wire.TCTimeout{Signer: signer, HighRound: high, Share: share})
	}
	return tc
}

func proposal(b *wire.Block, tc *wire.TC) wire.Message {
	return wire.Message{Kind: wire.Proposal, Block: b, TC: tc}
}

var (
	block1 = block(1, rig.Genesis)
	block2 = block(2, rig.QC(block1))
	block3 = block(3, rig.QC(block2))
)

func TestOnlyConsecutiveRoundsCommit(t *testing.T) {
	block5 := block(5, rig.QC(block1))
	block6 := block(6, rig.QC(block5))
	block7 := block(7, rig.QC(block6))
	for name, heights := range map[string][]int{"jolteon": {0, 0, 2, 3}, "diembft": {0, 0, 0, 2}} {
		s := rig.NewScript(t, both[name])
		for i, b := range []*wire.Block{block1, block5, block6, block7} {
			s.From(0, wire.Message{Kind: wire.HighQC, QC: rig.QC(b), Block: b})
			s.ExpectHeight(heights[i])
		}
	}
}

func TestJolteonsLeaderMustBuildAsHighAsItsTC(t *testing.T) {
	forged := tc(4, 1, 1, 1)
	forged.Timeouts[2].Share = tc(4, 1, 1, 2).Timeouts[2].Share
	entered := func() *rig.Script {
		s := rig.NewScript(t, baseline.NewJolteon)
		s.Proposes(block1)
		s.From(1, wire.Message{Kind: wire.RoundTimeout, Number: 5, QC: rig.QC(block1), TC: tc(4, 0, 0, 1), Share: rig.Share(1, wire.RoundOver(5, 1))})
		s.Sent = nil
		return s
	}
	for name, bad := range map[string]*wire.TC{
		"none": nil, "higher": tc(4, 1, 1, 2), "earlier": tc(3, 1, 1, 1), "short": tc(4, 1, 1), "forged": forged,
	} {
		t.Run(name, func(t *testing.T) {
			s := entered()
			s.Refuses(0, proposal(block(5, rig.QC(block1)), bad))
			s.ExpectNo(wire.Vote)
		})
	}
	s := entered()
	s.From(0, proposal(block(5, rig.QC(block1)), tc(4, 1, 1, 1)))
	s.Expect(wire.Vote)
}

func TestDiemBFTKeepsItsLockOverACrash(t *testing.T) {
	for _, parent := range []wire.QC{rig.Genesis, rig.QC(block1)} {
		s := rig.NewScript(t, baseline.NewDiemBFT)
		for _, b := range []*wire.Block{block1, block2, block3} {
			s.Proposes(b) // the last locks round 1
		}
		s.Restart(rig.Me)
		s.Sent = nil
		s.From(0, proposal(block(5, parent), tc(4)))
		if parent == rig.Genesis {
			s.ExpectNo(wire.Vote)
		} else {
			s.Expect(wire.Vote)
		}
	}
}

func TestOneVoteARoundAndNoneAfterATimeout(t *testing.T) {
	for _, build := range both {
		s := rig.NewScript(t, build)
		s.Proposes(block1)
		s.Expect(wire.Vote)
		s.Restart(rig.Me)
		s.Proposes(rig.Block(rig.Genesis, 0, func(b *wire.Block) { b.Time-- }))
		s.ExpectNo(wire.Vote)

		s = rig.NewScript(t, build)
		s.Run(2 * time.Second)
		s.Expect(wire.RoundTimeout)
		s.Restart(rig.Me)
		s.Proposes(block1)
		s.ExpectNo(wire.Vote)
	}
}

func TestBothGoOnWithOneOfFourDead(t *testing.T) {
	for _, build := range both {
		c := rig.New(t, build, 4, 0).Boot(0, 1, 3)
		for range 5 {
			c.Order(15*time.Second, 0)
		}
	}
}

// A validator counts its own timeout once, so it could never make up for forgetting it.
func TestALateQCOfAnEndedRoundKeepsTheTimeouts(t *testing.T) {
	for name, build := range both {
		timeout := func(signer int) wire.Message {
			return wire.Message{Kind: wire.RoundTimeout, Number: 2, QC: rig.Genesis, TC: tc(1, 0, 0, 0), Share: rig.Share(signer, wire.RoundOver(2, 0))}
		}
		s := rig.NewScript(t, build)
		s.From(0, timeout(0))
		s.Run(3 * time.Second)
		s.Expect(wire.RoundTimeout)
		s.From(0, wire.Message{Kind: wire.HighQC, QC: rig.QC(block1), Block: block1})
		s.From(0, timeout(0))
		s.From(1, timeout(1))
		if round := s.Machine.Status().Round; round != 3 {
			t.Errorf("%s: in round %d after a quorum has given up round 2", name, round)
		}
	}
}
