package sim

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/chain"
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

// Validator 3 is faulty, so two honest shares make a certificate.
func TestChecksOnWhatIsSigned(t *testing.T) {
	a, b := chain.Hash{1}, chain.Hash{2}
	id := func(round uint64, hash chain.Hash) wire.ID { return wire.ID{Rank: wire.Rank{Round: round}, Hash: hash} }
	type signing struct {
		by []int
		wire.Statement
	}
	coin := signing{[]int{0, 1}, wire.ClaimCoin.InWave(1, 1)}
	keys := newKeyring(4, 1)
	leader := wire.Elected(keys.foresee(keys.statement(coin.Append(nil, chainID, 0))), 4)
	fin := signing{[]int{0, 1}, wire.ClaimSecond.OnValue(1, 1, leader, a)}
	for _, test := range []struct {
		name     string
		want     error
		signings []signing
	}{
		{"the same vote again", nil, []signing{{[]int{0, 0}, wire.ClaimVote.About(id(1, a))}}},
		{"two votes", errSignedTwice, []signing{{[]int{0}, wire.ClaimVote.About(id(1, a))}, {[]int{0}, wire.ClaimVote.About(id(1, b))}}},
		{"yes and unlock", errSignedTwice, []signing{coin, {[]int{0}, wire.ClaimYes.OnValue(1, 1, leader, a)}, {[]int{0}, wire.ClaimUnlock.InWave(1, 1)}}},
		{"no after the leader's second share", errSignedTwice, []signing{coin, fin, {[]int{0}, wire.ClaimNo.InWave(1, 1)}}},
		{"a share after no", errSignedTwice, []signing{coin, {[]int{0}, wire.ClaimNo.InWave(1, 1)}, fin}},
		{"a proof one round down", nil, []signing{{[]int{0, 1}, wire.ClaimVote.About(id(3, a))}, {[]int{1, 2}, wire.ClaimProof.About(id(2, b))}}},
		{"a proof two rounds down", errCertificate, []signing{{[]int{0, 1}, wire.ClaimVote.About(id(3, a))}, {[]int{1, 2}, wire.ClaimProof.About(id(1, b))}}},
		{"the decided value locked again", nil, []signing{coin, fin, {[]int{1, 2}, wire.ClaimFirst.OnValue(1, 2, 3, a)}}},
		{"another value locked after a decision", errCertificate, []signing{coin, fin, {[]int{1, 2}, wire.ClaimFirst.OnValue(1, 2, 3, b)}}},
	} {
		w := newBench(Scenario{Protocol: Ditto, Validators: 4, Seed: 1}).world
		w.faulty.add(3)
		err := w.guard(func() {
			for _, s := range test.signings {
				for _, validator := range s.by {
					signer{w.keys, w.nodes[validator]}.Sign(s.Append(nil, chainID, 0))
					w.checker.publish(w.nodes[validator])
				}
			}
		})
		if !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", test.name, err, test.want)
		}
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
