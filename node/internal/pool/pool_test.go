package pool

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/vm"
)

type testPool struct {
	*Pool
	t        *testing.T
	network  *fixture.Network
	proposer int // of the blocks that commit
	height   uint64
}

func newPool(t *testing.T, changes ...func(*Config)) *testPool {
	network := &fixture.Network{}
	cfg := Config{
		Judge: fixture.Judge(chain.DefaultParams()), Ledger: ledger.New(fixture.DB(t, vfs.NewMem())), Network: network,
		Patience: time.Hour, Log: fixture.Log, Changed: func() {}, Seen: func(*batch.Batch) {}, Prepare: func(*vm.Tx) {},
		RanSince: func(chain.Hash, uint64) (bool, error) { return false, nil },
	}
	for _, change := range changes {
		change(&cfg)
	}
	return &testPool{t: t, network: network, Pool: fixture.Must(Open(cfg))}
}

// deliver hands over a batch and judges it at once.
func (p *testPool) deliver(receive func(context.Context, int, []byte) (bool, error), peer int, b *batch.Batch) chain.BatchRef {
	fixture.Must(receive(p.t.Context(), peer, b.Bytes))
	p.judgeAll()
	return b.BatchRef
}

func (p *testPool) judgeAll() {
	for len(p.incoming) > 0 {
		fixture.Must(0, p.judgeGroup([]arrival{<-p.incoming}))
	}
}

// asks returns what the pool requests after a while, by peer.
func (p *testPool) asks(after time.Duration, peers ...int) map[int][]chain.BatchRef {
	requests, _ := p.dueRequests(time.Now().Add(after), peers)
	byPeer := map[int][]chain.BatchRef{}
	for _, r := range requests {
		byPeer[r.peer] = append(byPeer[r.peer], r.refs...)
	}
	return byPeer
}

func (p *testPool) order(refs ...chain.BatchRef) ([]chain.BatchRef, batch.Cursors) {
	return p.Order(&consensus.Committed{Batches: refs, Proposer: p.proposer, Time: time.Now()})
}

func (p *testPool) push(b *batch.Batch) chain.BatchRef { return p.deliver(p.ReceivePush, b.Origin, b) }

func (p *testPool) expect(want consensus.Verdict, proposer int, refs ...chain.BatchRef) {
	p.t.Helper()
	if got := p.Check(refs, proposer); got != want {
		p.t.Fatalf("verdict %v, want %v", got, want)
	}
}

func (p *testPool) proposes(want string, pending ...chain.BatchRef) []chain.BatchRef {
	p.t.Helper()
	refs, names := p.Propose(pending), []string{}
	for _, ref := range refs {
		names = append(names, fmt.Sprint(ref.Origin, ".", ref.Number))
	}
	if got := strings.Join(names, " "); got != want {
		p.t.Fatalf("proposed %q, want %q", got, want)
	}
	return refs
}

func (p *testPool) execute(refs []chain.BatchRef, cursors batch.Cursors, skipped error) {
	batches, count := fixture.Must(p.Load(p.t.Context(), refs)), 0
	for _, b := range batches {
		count += len(b.Txs)
	}
	p.height++
	header := &chain.Header{Height: p.height, Time: time.Now(), Proposer: p.proposer}
	fixture.Must(0, p.Executed(header, batches, slices.Repeat([]error{skipped}, count), cursors))
}

func signed(origin int, number, gas uint64) *batch.Batch {
	return fixture.Sign(fixture.Draft(origin, number, fixture.Send(origin, number, fixture.WithGas(gas))))
}

func TestProposalsTakeOriginsInTurnAndNumbersInOrder(t *testing.T) {
	p := newPool(t)
	for _, at := range []slot{{1, 2}, {1, 1}, {1, 4}, {2, 1}, {3, 2}} {
		p.push(signed(at.origin, at.number, fixture.Gas))
	}
	refs := p.proposes("1.1 2.1 1.2")
	p.expect(consensus.Valid, 0, refs...)
	p.proposes("1.2", refs[:2]...)
	p.order(refs...)
	p.proposes("")
	p.push(signed(1, 3, fixture.Gas))
	p.proposes("1.3 1.4")
}

func TestABadlySignedTransactionGetsNoProposalAndNoVote(t *testing.T) {
	p := newPool(t)
	ref := p.push(fixture.Sign(fixture.Forge(fixture.Draft(1, 1, fixture.Send(1, 0)))))
	p.proposes("")
	p.expect(consensus.Invalid, 1, ref)
	if stored := fixture.Must(p.cfg.Ledger.Batch(ref)); stored != nil || !strings.Contains(p.network.Dropped(), "1: invalid batch") {
		t.Fatal(stored, p.network.Dropped())
	}
}

func TestASecondVariantIsFetchedOnlyWhenAProposalNamesIt(t *testing.T) {
	p := newPool(t)
	first, second := signed(1, 1, 100_000), signed(1, 1, 200_000)
	p.push(first)
	p.push(second)
	p.deliver(p.ReceiveReply, 2, second)
	p.expect(consensus.Missing, 2, second.BatchRef)

	if requests := p.asks(time.Second, 3); !slices.Equal(requests[2], []chain.BatchRef{second.BatchRef}) {
		t.Fatal("the proposer was not asked first: ", requests)
	}
	if requests := p.asks(2*time.Second, 3); len(requests[3]) != 1 {
		t.Fatal("a quiet proposer was not passed over: ", requests)
	}
	p.deliver(p.ReceiveReply, 3, second)
	p.expect(consensus.Valid, 2, second.BatchRef)
	if p.proposes("1.1")[0] != first.BatchRef {
		t.Fatal("the proposal moved to the second variant")
	}

	run, cursors := p.order(second.BatchRef, first.BatchRef)
	p.execute(run, cursors, nil)
	if lost := fixture.Must(p.cfg.Ledger.Batch(first.BatchRef)); lost != nil || len(p.slots)+p.resident+int(p.backlog) != 0 || p.Room(1).Held != 0 {
		t.Fatalf("something is left: %v %v %d %d", p.slots, p.Room(1), p.resident, p.backlog)
	}
}

func TestPushesCountOnlyFromTheOriginAndWithinTheWindow(t *testing.T) {
	p := newPool(t)
	p.deliver(p.ReceivePush, 2, signed(1, 1, fixture.Gas))
	p.push(signed(1, window+1, fixture.Gas))
	p.expect(consensus.Missing, 1, chain.BatchRef{Origin: 1, Number: window + 1})
	if requests := p.asks(time.Second, 1); len(p.slots)+len(requests) != 0 {
		t.Fatal(p.slots, requests)
	}
}

func TestOrderingWaitsForExecution(t *testing.T) {
	p := newPool(t)
	var refs []chain.BatchRef
	for number := range uint64(8) {
		refs = append(refs, p.push(signed(1, number+1, 100_000_000)))
	}
	p.expect(consensus.Invalid, 1, refs[:5]...)
	run, cursors := p.order(p.proposes("1.1 1.2 1.3 1.4")...)
	p.proposes("")
	p.execute(run, cursors, nil)
	p.proposes("1.6 1.7 1.8", refs[4])
	p.proposes("", refs[4:6]...)

	p = newPool(t)
	for number := range uint64(8) {
		p.push(signed(1, number+1, 100_000_000))
	}
	p.order(refs[:6]...)
	p.expect(consensus.Valid, 1, refs[6])
	p.order(refs[6:7]...)
	p.expect(consensus.Missing, 1, refs[7])
	p.expect(consensus.Valid, 1)
}

func TestBatchesGatherOnlyWhileNoBlockNeedsThem(t *testing.T) {
	wait := func(held, ordered int, meanwhile func(p *testPool, run []chain.BatchRef, cursors batch.Cursors)) (took time.Duration) {
		synctest.Test(t, func(t *testing.T) {
			p := newPool(t)
			var refs []chain.BatchRef
			for number := range uint64(held) {
				refs = append(refs, p.push(signed(1, number+1, 100_000_000)))
			}
			run, cursors := p.order(refs[:ordered]...)
			start, gathered := time.Now(), make(chan struct{})
			go func() {
				defer close(gathered)
				p.gather(t.Context(), arrival{batch: signed(2, 1, fixture.Gas)})
			}()
			select {
			case <-gathered:
			case <-time.After(time.Millisecond):
				meanwhile(p, run, cursors)
				<-gathered
			}
			took = time.Since(start)
		})
		return took
	}
	arrives := func(signatures int) func(*testPool, []chain.BatchRef, batch.Cursors) {
		return func(p *testPool, _ []chain.BatchRef, _ batch.Cursors) {
			b := signed(3, 1, fixture.Gas)
			b.Hints = make([]byte, signatures)
			p.incoming <- arrival{batch: b}
		}
	}
	proposed := func(p *testPool, _ []chain.BatchRef, _ batch.Cursors) {
		p.expect(consensus.Missing, 3, signed(2, 1, fixture.Gas).BatchRef)
	}
	executed := func(p *testPool, run []chain.BatchRef, cursors batch.Cursors) { p.execute(run, cursors, nil) }
	ordered := func(p *testPool, _ []chain.BatchRef, _ batch.Cursors) {
		p.order(signed(1, 3, 100_000_000).BatchRef)
	}
	for name, c := range map[string]struct{ got, want time.Duration }{
		"execution needs more":     {wait(4, 1, arrives(1)), 0},
		"the next block has room":  {wait(3, 2, arrives(1)), 0},
		"few signatures":           {wait(4, 2, arrives(1)), maxGathering},
		"ample signatures":         {wait(4, 2, arrives(ampleSignatures)), time.Millisecond},
		"a proposal names a batch": {wait(4, 2, proposed), time.Millisecond},
		"the next block is taken":  {wait(4, 2, ordered), time.Millisecond},
		"execution has caught up":  {wait(4, 2, executed), time.Millisecond},
	} {
		if c.got != c.want {
			t.Errorf("%s: waited %v, want %v", name, c.got, c.want)
		}
	}
}

func TestAnOfferMakesUpForALostPushAndARestartKeepsTheBatch(t *testing.T) {
	origin, other := newPool(t, func(cfg *Config) { cfg.Self = 1 }), newPool(t)
	origin.push(signed(1, 1, fixture.Gas))
	origin.Offer(p2p.Everyone)
	offer := origin.network.Take()[0].Body
	if fixture.Must(0, other.ReceiveOffer(2, 2, offer)); len(other.lists) != 0 {
		t.Fatal("took an offer from another than the origin")
	}
	fixture.Must(0, other.ReceiveOffer(1, 1, offer))
	requests := other.asks(time.Second, 1)
	fixture.Must(origin.ReceiveRequest(0, batch.AppendRefs(nil, requests[1])))
	other.deliver(other.ReceiveReply, 1, fixture.Must(batch.Parse(origin.network.Take()[0].Body)))
	other.proposes("1.1")

	other.Pool = fixture.Must(Open(other.cfg))
	other.proposes("1.1")
}
