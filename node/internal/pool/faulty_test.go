package pool

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/handover"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm"
)

// Validator 3 is the faulty one here. Each of its junk batches costs just over half a block.
func junk(number uint64, variant byte) *batch.Batch {
	approval := make([]byte, 256<<10)
	approval[0] = variant
	return fixture.Sign(batch.Draft{Origin: 3, Number: number, Approval: approval})
}

func (p *testPool) fillQueue() {
	for number := range uint64(40) {
		p.push(junk(1000+number, 0))
	}
}

// fetch answers a proposal of one batch, and reports whether the pool would vote for it then.
func (p *testPool) fetch(proposer int, b *batch.Batch) bool {
	p.Check([]chain.BatchRef{b.BatchRef}, proposer)
	p.deliver(p.ReceiveReply, proposer, b)
	return p.Check([]chain.BatchRef{b.BatchRef}, proposer) == consensus.Valid
}

func (p *testPool) run(skipped error, refs ...chain.BatchRef) {
	run, cursors := p.order(refs...)
	p.execute(run, cursors, skipped)
}

func onVirtualTime(t *testing.T, test func(*testing.T, *testPool), changes ...func(*Config)) {
	synctest.Test(t, func(t *testing.T) { test(t, newPool(t, changes...)) })
}

func TestNothingThatAnOriginDoesKeepsAnHonestProposersBatchOut(t *testing.T) {
	x := signed(3, 2, fixture.Gas)
	for name, meddle := range map[string]func(*testPool){
		"it pushes the batch":    func(p *testPool) { p.push(x) },
		"it pushes another":      func(p *testPool) { p.push(signed(3, 2, 2*fixture.Gas)) },
		"it offers the batch":    func(p *testPool) { _ = p.ReceiveOffer(3, 3, batch.AppendRefs(nil, []chain.BatchRef{x.BatchRef})) },
		"it proposes the batch":  func(p *testPool) { p.Check([]chain.BatchRef{x.BatchRef}, 3) },
		"it proposes it no more": func(p *testPool) { p.Check([]chain.BatchRef{x.BatchRef}, 3); p.Check(nil, 3) },
	} {
		t.Run(name, func(t *testing.T) {
			p := newPool(t)
			p.fillQueue()
			for number := range uint64(40) {
				p.fetch(3, junk(2000+number, 0))
			}
			meddle(p)
			p.expect(consensus.Missing, 0, x.BatchRef)
			if meddle(p); p.find(x.BatchRef) == nil && !slices.Contains(p.asks(time.Second, 1)[0], x.BatchRef) {
				t.Fatal("the proposer is not asked")
			}
			p.deliver(p.ReceiveReply, 0, x)
			p.expect(consensus.Valid, 0, x.BatchRef)
		})
	}
}

func TestBatchesBehindAGapFillOnlyTheirOriginsRoomAlsoAcrossRestarts(t *testing.T) {
	p := newPool(t)
	for restart := range uint64(3) {
		for number := range uint64(60) {
			p.push(junk(1000+100*restart+number, 0))
			p.fetch(3, junk(2000+100*restart+number, 0))
		}
		if held := p.Room(3).Held; held < 24 || held > 25.1 || len(p.slots) > 50 {
			t.Fatalf("%.1f blocks are held in %d batches after %d restarts", held, len(p.slots), restart)
		}
		p.Pool = fixture.Must(Open(p.cfg))
	}
	p.push(signed(3, 2, fixture.Gas))
	p.push(signed(3, 1, fixture.Gas)) // the one that all the others wait for
	p.push(signed(2, 1, fixture.Gas))
	p.proposes("2.1 3.1")
}

func TestAnOriginGetsUnpaidBytesOrderedOnlyAtTheStatedRate(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		number := uint64(1)
		ordered := func() (count int) {
			for ; count < 100; count, number = count+1, number+1 {
				p.push(junk(number, 0))
				refs := p.Propose(nil)
				if len(refs) == 0 {
					break
				}
				p.run(nil, refs...)
			}
			return count
		}
		if burst := ordered(); burst != 16 {
			t.Fatal("at once: ", burst)
		}
		if time.Sleep(2 * oneBlock); ordered() != 4 {
			t.Fatal("two blocks' time did not earn two blocks")
		}
	})
}

func TestAnOriginInDebtIsNotProposedUntilItPays(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		p.push(signed(3, 18, fixture.Gas))
		p.proposer = 3
		for number := range uint64(17) {
			b := junk(number+1, 0)
			p.fetch(3, b)
			p.run(nil, b.BatchRef)
		}
		p.proposes("")
		before := p.Room(3).Debt
		if p.run(nil, p.slots[slot{3, 18}][0].ref); p.Room(3).Debt >= before {
			t.Fatal("a paid batch forgave nothing")
		}
	})
}

func TestSkippedGasCountsAsUnpaid(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		p.run(nil, p.push(signed(3, 1, 100_000_000)))
		paid := p.Room(3).Debt
		p.run(context.Canceled, p.push(signed(3, 2, 100_000_000)))
		// A quarter of a block's gas, which counts as an eighth of its bytes.
		if debt := p.Room(3).Debt; paid != 0 || debt < 1./32 || debt > 1./31 {
			t.Fatal(paid, debt)
		}
	})
}

func TestACopyOfWhatHasPaidElsewhereIsNoDebtAndEarnsNothing(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		raw := fixture.Send(1, 0, fixture.WithGas(100_000_000))
		p.run(nil, p.push(fixture.Sign(fixture.Draft(3, 1, raw))))
		if p.run(context.Canceled, p.push(fixture.Sign(fixture.Draft(1, 1, raw)))); p.Room(1).Debt != 0 {
			t.Fatal("the origin whose transaction was taken: ", p.Room(1))
		}
		if p.run(context.Canceled, p.push(fixture.Sign(fixture.Draft(1, 2, raw)))); p.Room(1).Debt < 1./32 {
			t.Fatal("a second copy: ", p.Room(1))
		}
	}, func(cfg *Config) { cfg.RanSince = func(chain.Hash, uint64) (bool, error) { return true, nil } })
}

func TestACopyOfACallIsNoDebtThoughItsWorkExceedsItsGas(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		raw := fixture.Send(1, 0, func(t *tx.Tx) {
			t.Msgs, t.Gas = []tx.Msg{tx.Execute{Sender: devnet.Address(1), Contract: devnet.Address(0), Msg: []byte("{}")}}, 1_000_000
		})
		p.run(nil, p.push(fixture.Sign(fixture.Draft(3, 1, raw))))
		if p.run(context.Canceled, p.push(fixture.Sign(fixture.Draft(1, 1, raw)))); p.Room(1).Debt != 0 {
			t.Fatal(p.Room(1))
		}
	}, func(cfg *Config) { cfg.RanSince = func(chain.Hash, uint64) (bool, error) { return true, nil } })
}

func TestAProposerGetsVotesForUnpaidBytesOnlyWithinItsOwnRoom(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		p.proposer = 3
		number := uint64(1)
		for ; number < 100 && p.fetch(3, junk(number, 0)); number++ {
			p.run(nil, junk(number, 0).BatchRef)
		}
		if number-1 != 32 || !p.fetch(1, junk(number, 0)) {
			t.Fatal("batches that got a vote: ", number-1)
		}
		p.expect(consensus.Missing, 3, junk(number, 0).BatchRef)
	})
}

func TestNoDebtHoldsUpAVoteWhileTheChainStandsStill(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		p.origins[3].proposedBy(1).owe(3*proposalRoom, time.Now())
		if p.fetch(1, junk(1, 0)) {
			t.Fatal("an overdrawn proposer got a vote")
		}
		if time.Sleep(5 * time.Second); !p.fetch(1, junk(1, 0)) {
			t.Fatal("the chain stands still for a debt")
		}
		p.order()
		p.expect(consensus.Missing, 1, junk(1, 0).BatchRef)
	}, func(cfg *Config) { cfg.Patience = 4 * time.Second })
}

// The origin gives the voter other variants, fills the proposer's queue behind a gap, and closes the gap with junk.
func TestAVoterHasRoomForAllThatAnHonestProposerNames(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, proposer *testPool) {
		voter := newPool(t, func(cfg *Config) { cfg.Self = 1 })
		for number := uint64(34); number > 0; number-- {
			voter.push(fixture.Sign(batch.Draft{Origin: 3, Number: number}))
		}
		batches := map[uint64]*batch.Batch{}
		for number := uint64(1); number <= 34; number++ {
			batches[number] = junk(number, 0)
			if number == 1 || number == 18 {
				batches[number] = fixture.Sign(batch.Draft{Origin: 3, Number: number, Approval: make([]byte, 250<<10)})
			}
			if number >= 18 {
				proposer.push(batches[number])
			}
		}
		for number := uint64(1); number <= 17; number++ {
			proposer.push(batches[number])
			refs := proposer.Propose(nil)
			voter.Check(refs, 0)
			for _, ref := range refs {
				voter.deliver(voter.ReceiveReply, 0, batches[ref.Number])
			}
			voter.expect(consensus.Valid, 0, refs...)
			proposer.run(nil, refs...)
			voter.run(nil, refs...)
		}
	})
}

// The first release began at once under a genesis time in the future.
func TestABlockThatIsDatedAheadLeavesNoDebt(t *testing.T) {
	p := newPool(t)
	run, cursors := p.order(p.push(signed(1, 1, fixture.Gas)))
	header := &chain.Header{Height: 1, Time: time.Now().AddDate(0, 1, 0)}
	fixture.Must(0, p.Executed(header, fixture.Must(p.Load(t.Context(), run)), []error{nil}, cursors))
	p.push(signed(1, 2, fixture.Gas))
	p.proposes("1.2")
}

func TestVariantsThatLoseCountAsUnpaid(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		lost, won := p.push(junk(1, 0)), signed(3, 1, fixture.Gas)
		p.fetch(3, won)
		if p.run(nil, won.BatchRef); p.Room(3).Debt < 0.49 || fixture.Must(p.cfg.Ledger.Batch(lost)) != nil {
			t.Fatal("a stored variant: ", p.Room(3))
		}
		for _, b := range []*batch.Batch{signed(3, 2, fixture.Gas), junk(2, 1), junk(2, 2)} {
			fixture.Must(p.ReceivePush(t.Context(), 3, b.Bytes))
		}
		if p.judgeAll(); p.Room(3).Debt < 1.49 || len(p.slots[slot{3, 2}]) != 1 {
			t.Fatal("variants that came at once: ", p.Room(3))
		}
		offered := []*batch.Batch{signed(3, 3, fixture.Gas), junk(3, 1)}
		fixture.Must(0, p.ReceiveOffer(3, 3, batch.AppendRefs(nil, []chain.BatchRef{offered[0].BatchRef, offered[1].BatchRef})))
		for _, b := range offered {
			fixture.Must(p.ReceiveReply(t.Context(), 3, b.Bytes))
		}
		if p.judgeAll(); p.Room(3).Debt < 1.99 {
			t.Fatal("variants that were offered at once: ", p.Room(3))
		}
	})
}

func TestABlockCannotBePaddedWithReferencesThatNeverRun(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		var refs []chain.BatchRef
		for number := range uint64(consensus.MaxBlockBatches) {
			refs = append(refs, p.push(fixture.Sign(batch.Draft{Origin: 3, Number: number + 2})))
		}
		p.expect(consensus.Invalid, 3, refs[0], refs[0])
		p.expect(consensus.Invalid, 3, refs[0], refs[2])
		p.expect(consensus.Invalid, 3, chain.BatchRef{Origin: 4, Number: 1})
		blocks := 0
		for p.order(); blocks < 100 && p.Check(refs, 3) == consensus.Valid; blocks++ {
			p.Order(&consensus.Committed{Batches: refs, Proposer: 3, Time: time.Unix(0, 0)}) // a proposer may backdate
		}
		if blocks != 64 {
			t.Fatal(blocks)
		}
	})
}

// afterAChange is epoch 1, without validator 3 and at a thousand times the price.
func afterAChange(cfg *Config) {
	next := cfg.Judge.Current().Epoch
	next.Number, next.Validators, next.Params.MinGasPrice = 1, next.Validators[:3], "25"
	fixture.Must(0, cfg.Judge.Enter(next))
}

func handingOver(cfg *Config) {
	cfg.Leavers = map[int]*handover.Leaver{3: {Params: chain.DefaultParams(), End: chain.Header{Time: time.Now()}}}
}

// offer is how a validator that has left, and so is a follower, hands a batch over.
func (p *testPool) offer(b *batch.Batch) bool {
	const follower = 7
	fixture.Must(0, p.ReceiveOffer(follower, 3, batch.AppendRefs(nil, []chain.BatchRef{b.BatchRef})))
	return p.find(p.deliver(p.ReceiveReply, follower, b)) != nil
}

func TestAValidatorThatHasLeftGetsABoundedHandOverAndThenNothing(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		number := uint64(1)
		for ; number < 100 && p.offer(junk(number, 0)); number++ {
			p.run(nil, p.Propose(nil)...)
		}
		if number-1 != 6 {
			t.Fatal("batches handed over: ", number-1)
		}
	}, afterAChange, handingOver)
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		p.offer(signed(3, 1, fixture.Gas))
		for range handover.Blocks {
			p.run(nil)
		}
		p.proposes("3.1")
		time.Sleep(handover.Span)
		p.run(nil)
		if p.proposes(""); p.offer(signed(3, 2, fixture.Gas)) {
			t.Fatal("took a batch after the hand-over")
		}
	}, afterAChange, handingOver)
}

func TestAPastPriceIsNoPayment(t *testing.T) {
	onVirtualTime(t, func(t *testing.T, p *testPool) {
		if p.run(nil, p.push(signed(2, 1, fixture.Gas))); p.Room(2).Debt == 0 {
			t.Fatal("it counted as paid")
		}
	}, afterAChange)
}

func TestOnlySoManyUploadsAreCompiledBeforeOneHasPaid(t *testing.T) {
	compiled := 0
	p := newPool(t, func(cfg *Config) { cfg.Prepare = func(*vm.Tx) { compiled++ } })
	upload := fixture.Send(1, 0, func(t *tx.Tx) { t.Msgs = []tx.Msg{tx.StoreCode{Sender: devnet.Address(1), Wasm: []byte("\x00asm")}} })
	for number := range uint64(2 * maxUnpaidCompiles) {
		p.run(context.Canceled, p.push(fixture.Sign(fixture.Draft(3, number+1, upload))))
	}
	if compiled != maxUnpaidCompiles {
		t.Fatal(compiled)
	}
}

func TestABatchThatWasFetchedAfterItsCommitIsDurableBeforeItRuns(t *testing.T) {
	fs := vfs.NewCrashableMem()
	p := newPool(t, func(cfg *Config) { cfg.Ledger = ledger.New(fixture.DB(t, fs)) })
	b := signed(1, 1, fixture.Gas)
	run, _ := p.order(b.BatchRef)
	fixture.Must(p.Need(run))
	p.deliver(p.ReceiveReply, 2, b)
	fixture.Must(p.Load(t.Context(), run))
	if fixture.Must(ledger.New(fixture.DB(t, fs.CrashClone(vfs.CrashCloneCfg{}))).Batch(b.BatchRef)) == nil {
		t.Fatal("a crash lost it")
	}
}

func TestACommittedBatchIsAskedOfEveryValidatorInTurn(t *testing.T) {
	p := newPool(t)
	fixture.Must(p.Need([]chain.BatchRef{signed(1, 1, fixture.Gas).BatchRef}))
	var asked []string
	for attempt := range 3 {
		for peer := range p.asks(time.Duration(attempt+1)*time.Minute, 1, 2, 3) {
			asked = append(asked, string(rune('0'+peer)))
		}
	}
	if slices.Sort(asked); strings.Join(asked, "") != "123" {
		t.Fatal(asked)
	}
}
