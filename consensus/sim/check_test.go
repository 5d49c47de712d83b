package sim

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// tampered is a machine whose effects are changed on their way out.
type tampered struct {
	consensus.Machine
	self   int
	change func(self int, effects *consensus.Effects)
}

func (m tampered) Take() consensus.Effects {
	effects := m.Machine.Take()
	if m.change != nil {
		m.change(m.self, &effects)
	}
	return effects
}

// gullible finds every batch valid, though it fetches them as it should.
type gullible struct{ consensus.Pool }

func (p gullible) Check(refs []chain.BatchRef, from int) consensus.Verdict {
	return max(consensus.Valid, p.Pool.Check(refs, from))
}

// hasty does not wait for batches that exist.
type hasty struct{ *pool }

func (p hasty) Check(refs []chain.BatchRef, _ int) consensus.Verdict {
	for _, ref := range refs {
		if b := p.world.batch(ref); b == nil || b.invalid {
			return consensus.Invalid
		}
	}
	return consensus.Valid
}

// idle never proposes a batch.
type idle struct{ consensus.Pool }

func (idle) Propose([]chain.BatchRef) []chain.BatchRef { return nil }

func eachCommit(change func(*consensus.Committed)) func(int, *consensus.Effects) {
	return func(self int, effects *consensus.Effects) {
		for i := range effects.Commit {
			if self == 2 {
				change(&effects.Commit[i])
			}
		}
	}
}

func eachMessage(change func(*wire.Message)) func(int, *consensus.Effects) {
	return func(_ int, effects *consensus.Effects) {
		for i := range effects.Send {
			var m wire.Message
			if m.Decode(effects.Send[i].Message) == nil {
				change(&m)
				effects.Send[i].Message = m.Encode()
			}
		}
	}
}

func TestEachCheckCanFail(t *testing.T) {
	leaked := 0
	for _, test := range []struct {
		name    string
		want    error
		text    string
		plan    func(*plan)
		config  func(*consensus.Config)
		effects func(self int, effects *consensus.Effects)
	}{
		{name: "another block", want: errFork, text: "and another had", effects: eachCommit(func(b *consensus.Committed) { b.Hash[0]++ })},
		{name: "another checkpoint", want: errFork, text: "checkpoint", effects: eachCommit(func(b *consensus.Committed) { b.Checkpoint = nil })},
		{name: "a skipped height", want: errContract, effects: eachCommit(func(b *consensus.Committed) { b.Height++ })},
		{name: "an invalid batch", want: errBadBlock, text: "invalid batch", config: func(c *consensus.Config) { c.Pool = gullible{c.Pool} }},
		{name: "a withheld batch", want: errBadBlock, text: "no quorum holds", config: func(c *consensus.Config) { c.Pool = hasty{c.Pool.(*pool)} }},
		{name: "a false time", want: errBadBlock, text: "future", config: func(c *consensus.Config) { c.ClockDrift = 2 * time.Hour }},
		{name: "no sync", want: errSignedTwice, text: "signs",
			plan: func(p *plan) { p.crashes = 40 }, effects: func(_ int, e *consensus.Effects) { e.Sync = false }},
		{name: "a second proposal", want: errSignedTwice, text: "second block", plan: func(p *plan) { p.cuts = 40 },
			effects: eachMessage(func(m *wire.Message) {
				if m.Kind == wire.Proposal {
					leaked++
					m.Block.Time += int64(leaked)
					m.Block.Seal()
				}
			})},
		{name: "too many faulty validators", want: errCertificate, plan: func(p *plan) { p.faulty = 2 }},
		{name: "bad shares from the honest", want: errFramed, effects: eachMessage(func(m *wire.Message) { m.Share[9]++ })},
		{name: "leaked records", want: errMemory, effects: func(_ int, e *consensus.Effects) {
			leaked++
			e.Save = append(e.Save, consensus.Record{Key: fmt.Sprint("leak/", leaked), Value: []byte{1}})
		}},
		{name: "blocks without batches", want: errStall, text: "every honest batch", config: func(c *consensus.Config) { c.Pool = idle{c.Pool} }},
		{name: "no coin, so no progress under asynchrony", want: errStall, effects: eachMessage(func(m *wire.Message) {
			if m.Kind == wire.Done {
				m.View = 0
			}
		})},
		{name: "a panic", text: "panic: broken", effects: func(int, *consensus.Effects) { panic("broken") }},
	} {
		t.Run(test.name, func(t *testing.T) {
			var err error
			for seed := range uint64(200) {
				a := planned(seed, func(p *plan) {
					if test.plan != nil {
						test.plan(p)
					}
				})
				a.world.build = func(config consensus.Config, now time.Time) (consensus.Machine, error) {
					if test.config != nil {
						test.config(&config)
					}
					machine, err := consensus.New(config, now)
					return tampered{machine, config.Self, test.effects}, err
				}
				if _, err = a.play(t.Context()); err != nil && (test.want == nil || errors.Is(err, test.want)) && strings.Contains(err.Error(), test.text) {
					return
				}
			}
			t.Errorf("no seed failed with %q and %q; the last gave %v", test.want, test.text, err)
		})
	}
}

// A signing is some validators' shares on one statement.
type signing struct {
	by []int
	wire.Statement
}

// byTwo is enough for a certificate among four, with the faulty validator 3.
func byTwo(s wire.Statement) signing { return signing{[]int{0, 1}, s} }

func byOne(validator int, s wire.Statement) signing { return signing{[]int{validator}, s} }

// elect signs a whole wave up to its coin, in which the value of sender i is {i+1}.
func elect(t *testing.T, w *world) (leader int) {
	for sender := range 4 {
		value := chain.Hash{byte(sender + 1)}
		if err := sign(w, byTwo(wire.ClaimFirst.OnValue(1, 1, sender, value)), byTwo(wire.ClaimSecond.OnValue(1, 1, sender, value))); err != nil {
			t.Fatal(err)
		}
	}
	if err := sign(w, byTwo(wire.ClaimCoin.InWave(1, 1))); err != nil {
		t.Fatal(err)
	}
	return w.checker.view(1).leaders[1]
}

func sign(w *world, signings ...signing) error {
	return w.guard(func() {
		for _, s := range signings {
			for _, validator := range s.by {
				signer{w.keys, w.nodes[validator]}.Sign(s.Append(nil, chainID, 0))
				w.checker.publish(w.nodes[validator])
			}
		}
	})
}

func TestChecksOnWhatIsSigned(t *testing.T) {
	elected := func() (*world, int) {
		w := newBench(calm(Ditto, 4)).world
		w.faulty.add(3)
		return w, elect(t, w)
	}
	_, leader := elected()
	decided, other, no := chain.Hash{byte(leader + 1)}, chain.Hash{9}, wire.ClaimNo.InWave(1, 1)
	about := func(claim wire.Claim, round uint64, hash chain.Hash) wire.Statement {
		return claim.About(wire.ID{Rank: wire.Rank{Round: round}, Hash: hash})
	}
	vote := about(wire.ClaimVote, 3, decided)
	for _, test := range []struct {
		name     string
		want     error
		signings []signing
	}{
		{"the same vote again", nil, []signing{byOne(0, vote), byOne(0, vote)}},
		{"two votes", errSignedTwice, []signing{byOne(0, vote), byOne(0, about(wire.ClaimVote, 3, other))}},
		{"no without the leader's Lock", nil, []signing{byOne(2, no)}},
		{"no after the leader's second share", errSignedTwice, []signing{byOne(0, no)}},
		{"a share after no", errSignedTwice, []signing{byOne(2, no), byOne(2, wire.ClaimSecond.OnValue(1, 1, leader, decided))}},
		{"yes and unlock", errSignedTwice, []signing{byOne(2, wire.ClaimYes.OnValue(1, 1, leader, decided)), byOne(2, wire.ClaimUnlock.InWave(1, 1))}},
		{"unlock without a quorum of no", errGroundless, []signing{byOne(2, wire.ClaimUnlock.InWave(1, 1))}},
		{"yes without a Lock", errGroundless, []signing{byOne(2, wire.ClaimYes.OnValue(1, 1, leader, other))}},
		{"a coin share too early", errGroundless, []signing{byOne(2, wire.ClaimCoin.InWave(1, 2))}},
		{"the decided value again", nil, []signing{byTwo(wire.ClaimFirst.OnValue(1, 2, 3, decided))}},
		{"another value after a decision", errGroundless, []signing{byTwo(wire.ClaimFirst.OnValue(1, 2, 3, other))}},
		{"a proof one round down", nil, []signing{byTwo(vote), byTwo(about(wire.ClaimProof, 2, other))}},
		{"a proof two rounds down", errCertificate, []signing{byTwo(vote), byTwo(about(wire.ClaimProof, 1, other))}},
	} {
		if w, _ := elected(); !errors.Is(sign(w, test.signings...), test.want) {
			t.Errorf("%s: want %v", test.name, test.want)
		}
	}
}

func TestTwoFaultyOfFourCanUnlockADecidedWave(t *testing.T) {
	w := newBench(calm(Ditto, 4)).world
	w.faulty.add(3)
	elect(t, w)
	w.faulty.add(1)
	if err := sign(w, byOne(2, wire.ClaimNo.InWave(1, 1)), byOne(2, wire.ClaimUnlock.InWave(1, 1))); !errors.Is(err, errCertificate) {
		t.Errorf("got %v", err)
	}
}

func TestTwoChainCommitsAreNotFinalInDiemBFT(t *testing.T) {
	b := newBench(calm(DiemBFT, 4))
	b.world.build = Jolteon.build
	if _, err := b.measure(t.Context()); !errors.Is(err, errGroundless) {
		t.Errorf("got %v", err)
	}
}

func TestAMachineThatSpinsEndsTheRun(t *testing.T) {
	b := newBench(calm(Ditto, 1))
	b.world.build = func(config consensus.Config, now time.Time) (consensus.Machine, error) {
		machine, err := consensus.New(config, now)
		return tampered{Machine: machine, change: func(_ int, e *consensus.Effects) { e.Wake = origin }}, err
	}
	if _, err := b.measure(t.Context()); !errors.Is(err, errStall) {
		t.Errorf("got %v", err)
	}
}
