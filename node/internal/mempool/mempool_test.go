package mempool

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/rpc"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm"
)

// world is a mempool, stepped by hand, on a chain that knows only sequences and fees.
type world struct {
	*Mempool
	t         *testing.T
	fs        *vfs.MemFS
	state     map[address]*vm.Account
	executed  map[chain.Hash]bool
	published []*batch.Contents
	blocks    uint64
	cursor    uint64
}

func newWorld(t *testing.T) *world {
	w := &world{t: t, fs: vfs.NewCrashableMem(), state: map[address]*vm.Account{}, executed: map[chain.Hash]bool{}}
	for i := range 8 {
		w.state[tx.AccountAddress(devnet.Key(i).PublicKey())] = &vm.Account{Exists: true}
		w.fund(i, 1e15)
	}
	w.crash()
	return w
}

func (w *world) fund(account int, balance uint64) {
	w.state[tx.AccountAddress(devnet.Key(account).PublicKey())].Balance.SetUint64(balance)
}

// crash loses all that was not synced, and opens the mempool again.
func (w *world) crash() {
	w.fs = w.fs.CrashClone(vfs.CrashCloneCfg{})
	w.Mempool = fixture.Must(Open(Config{
		Key: fixture.Identity(0), Judge: fixture.Judge(chain.DefaultParams()), Ledger: ledger.New(fixture.DB(w.t, w.fs)),
		State: w, Height: w.blocks, Cursor: w.cursor,
		HasExecuted: func(hash chain.Hash) (bool, error) { return w.executed[hash], nil },
		Publish:     func(c *batch.Contents) { w.published = append(w.published, c) },
	}))
}

// CheckGranter gives every grantee an allowance of two fees.
func (w *world) CheckGranter(t *vm.Tx, onAllowance, onBalance uint256.Int) error {
	if onAllowance.Uint64() >= 2*fixture.Fee {
		return errors.New("beyond the allowance")
	} else if w.state[address(t.Granter())].Balance.Lt(onBalance.Add(&onBalance, t.Fee())) {
		return errors.New("beyond the balance")
	}
	return nil
}

func (w *world) Prepare(*vm.Tx) {}

func (w *world) Account(who address) (vm.Account, error) {
	if a := w.state[who]; a != nil {
		return *a, nil
	}
	return vm.Account{}, nil
}

func (w *world) offer(raw []byte) (*entry, error) {
	e, err := w.examine(raw)
	if err == nil {
		e, _, err = w.admit(e, time.Now())
	}
	return e, err
}

func (w *world) accept(raw []byte) *entry { return fixture.Must(w.offer(raw)) }

func (w *world) refuse(raw []byte, want string) {
	w.t.Helper()
	if _, err := w.offer(raw); err == nil || !strings.Contains(err.Error(), want) {
		w.t.Fatalf("got %v, want %q", err, want)
	}
}

// block seals what is queued and executes it, after some transactions from other validators. It
// returns the sequences that ran.
func (w *world) block(foreign ...[]byte) (ran []uint64) {
	for fixture.Must(w.seal()); len(w.queue) > 0; {
		fixture.Must(w.seal())
	}
	var txs []*vm.Tx
	for _, raw := range foreign {
		txs = append(txs, fixture.Must(w.cfg.Judge.Current().Tx.Decode(raw)))
	}
	for _, b := range w.published {
		txs, w.cursor = append(txs, b.Decoded...), b.Number
	}
	skipped := make([]error, len(txs))
	for i, t := range txs {
		signer := t.Signers()[0]
		if a := w.state[signer.Address]; a.Sequence != signer.Sequence || a.Balance.Lt(t.Fee()) {
			skipped[i] = errors.New("skipped")
		} else {
			a.Sequence++
			a.Balance.Sub(&a.Balance, t.Fee())
			w.executed[t.Hash()], ran = true, append(ran, signer.Sequence)
		}
	}
	w.published = nil
	w.blocks++
	w.Executed(w.blocks, txs, skipped, w.cursor)
	return ran
}

func (w *world) runs(want string, foreign ...[]byte) {
	w.t.Helper()
	if got := fmt.Sprint(w.block(foreign...)); got != want {
		w.t.Fatalf("ran %s, want %s", got, want)
	}
}

func (w *world) wantFate(raw []byte, pending bool, dropped string) {
	w.t.Helper()
	fate := w.Fate(sha256.Sum256(raw))
	if fate.Pending != pending || !strings.Contains(fate.Dropped, dropped) || (dropped == "") != (fate.Dropped == "") {
		w.t.Fatalf("%+v", fate)
	}
}

func (w *world) wantEmpty() {
	w.t.Helper()
	if len(w.entries)+len(w.accounts)+len(w.waiting)+len(w.sealed) != 0 || w.usage != (usage{}) || w.calls.released != 0 {
		w.t.Fatalf("left: %v %v %v %+v", w.entries, w.accounts, w.waiting, w.usage)
	}
}

func answered(e *entry) bool {
	select {
	case <-e.answered:
		return true
	default:
		return false
	}
}

func memo(t *tx.Tx) { t.Memo = "another" }

func TestRefusals(t *testing.T) {
	w := newWorld(t)
	w.accept(fixture.Send(1, 0))
	w.refuse(fixture.Send(1, 0, memo), "expected 1, got 0")
	w.refuse(fixture.Send(1, 1000), "expected 1, got 1000")
	w.refuse(fixture.Send(9, 0), "does not exist")
	w.fund(1, 2*fixture.Fee-1)
	w.refuse(fixture.Send(1, 1), "2499ustake is smaller than 2500ustake")
	w.runs("[0]")
	w.refuse(fixture.Send(1, 0), rpc.ErrDuplicate.Error())
	w.refuse(fixture.Send(2, 0, func(t *tx.Tx) { t.TimeoutHeight = 1 }), "timeout height")
	w.wantEmpty()
}

func TestASequenceAheadWaitsForItsTurnAndItsReplyWithIt(t *testing.T) {
	w := newWorld(t)
	third, fifth := w.accept(fixture.Send(1, 2)), w.accept(fixture.Send(1, 4))
	w.runs("[0]", fixture.Send(1, 0))
	if answered(third) {
		t.Fatal("acknowledged before it was on disk")
	}
	w.accept(fixture.Send(1, 1))
	w.runs("[1 2]")
	w.chores(time.Now().Add(2 * turnWait))
	if !answered(third) || third.answer != nil || !strings.Contains(fmt.Sprint(fifth.answer), "expected 3, got 4") {
		t.Fatal(third.answer, fifth.answer)
	}
	w.wantEmpty()
}

func TestASkippedTransactionRunsLaterOrHasAReason(t *testing.T) {
	w := newWorld(t)
	first, second := fixture.Send(1, 0), fixture.Send(1, 1)
	w.accept(first)
	w.accept(second)
	w.fund(1, 0)
	w.runs("[]")
	w.crash()
	w.wantFate(first, true, "")

	w.fund(1, fixture.Fee)
	w.runs("[]")
	w.runs("[0]")
	w.chores(time.Now().Add(2 * retryWait))
	w.wantFate(second, false, "insufficient funds")

	w.accept(fixture.Send(2, 0)) // whose sync takes the drop along
	w.runs("[0]")
	w.crash()
	w.wantFate(second, false, "insufficient funds")
	w.wantEmpty()
}

func TestARivalThroughAnotherValidatorWins(t *testing.T) {
	w := newWorld(t)
	same, loser := fixture.Send(1, 0), fixture.Send(1, 1)
	w.accept(same)
	w.accept(loser)
	w.accept(fixture.Send(1, 2))
	w.runs("[0 1 2]", same, fixture.Send(1, 1, memo))
	w.wantFate(same, false, "")
	w.wantFate(loser, false, "its sequence is used")
	w.wantEmpty()
}

func TestNoKindOfFloodShutsOthersOut(t *testing.T) {
	w := newWorld(t)
	for sequence := range uint64(4) {
		w.accept(fixture.Send(1, sequence, fixture.WithGas(100_000_000)))
	}
	w.refuse(fixture.Send(1, 4), "this account has too many")
	w.refuse(fixture.Send(2, 0, fixture.WithGas(3_000_000)), "too many large")
	for sequence := range uint64(100) {
		w.accept(fixture.Send(2, sequence+1, fixture.WithGas(heavyGas)))
	}
	w.refuse(fixture.Send(3, 1), "wait for earlier sequences")
	for sequence := range uint64(100) {
		w.accept(fixture.Send(3, sequence, fixture.WithGas(heavyGas)))
	}
	w.refuse(fixture.Send(4, 0), "mempool is full")
	w.block()
	w.accept(fixture.Send(2, 0))
	if ran := w.block(); len(ran) != 101 || !slices.IsSorted(ran) {
		t.Fatal(ran)
	}
	w.wantEmpty()
}

func TestAsManyMayBeInFlightAsRanLately(t *testing.T) {
	w, sent := newWorld(t), uint64(0)
	next := func() []byte { return fixture.Send(int(sent%4), sent/4, fixture.WithGas(100_000)) }
	accept := func(count int) {
		for range count {
			w.accept(next())
			sent++
		}
	}
	waiting := w.accept(fixture.Send(5, 1)) // it takes none of that room
	accept(minInFlight - 1)
	fixture.Must(w.seal())
	w.sealed[0].at = time.Now().Add(-time.Second)
	w.executedAt = time.Now()
	fixture.Must(0, w.Busy(chain.Hash{}))
	accept(1)
	if fresh, pending := w.Busy(chain.Hash{}), w.Busy(waiting.tx.Hash()); !errors.Is(fresh, rpc.ErrBusy) || pending != nil {
		t.Fatalf("a new transaction gets %v, and a pending one %v", fresh, pending)
	}
	w.refuse(next(), "faster than the chain runs them")

	w.recentlyRun, w.executedAt = minInFlight+2, time.Now()
	accept(2)
	w.refuse(next(), "faster than the chain runs them")
	w.executedAt = w.executedAt.Add(-100 * paceSpan) // no block has come since the first batch
	accept(1)
	if w.block(fixture.Send(6, 0)); w.recentlyRun != minInFlight+3 {
		t.Fatalf("%d are said to have run", w.recentlyRun)
	}
	accept(1)

	w.recentlyRun = 10_000
	if w.notePace(size{count: w.usage.all.count + 7}, w.executedAt.Add(paceSpan)); w.recentlyRun != 3678+7 {
		t.Fatalf("10,000 have faded to %d", w.recentlyRun-7)
	}
}

func TestARecoveredBatchHasWaitedSinceTheRestart(t *testing.T) {
	w := newWorld(t)
	w.accept(fixture.Send(1, 0))
	fixture.Must(w.seal())
	restart := time.Now()
	w.crash()
	w.Executed(1, nil, nil, 0)
	if got := w.backlog(); len(w.sealed) != 1 || got > time.Since(restart) {
		t.Fatalf("%d batches, with a wait of %v", len(w.sealed), got)
	}
}

func TestTheSealerRestsLongerOnlyWhileBlocksPassItsBatches(t *testing.T) {
	w, sequence := newWorld(t), uint64(0)
	rest := func() time.Duration {
		w.accept(fixture.Send(1, sequence))
		sequence++
		return fixture.Must(w.seal())
	}
	rest()
	w.sealed[0].at = time.Now().Add(-time.Hour)
	if got := rest(); got != 2*sealGap {
		t.Errorf("on a chain that stands still: %v", got)
	}
	for waited, want := range map[time.Duration]time.Duration{1600 * time.Millisecond: 100 * time.Millisecond, time.Minute: maxBackloggedGap} {
		w.executedAt = w.sealed[0].at.Add(waited)
		if got := rest(); got != want {
			t.Errorf("after a wait of %v: %v, want %v", waited, got, want)
		}
	}
}

// Whatever was acknowledged executes or has a reason, through any order, rivals, empty purses and crashes.
func TestNoAcknowledgedTransactionVanishes(t *testing.T) {
	var txs [][]byte
	for sequence := range uint64(6) {
		txs = append(txs, fixture.Send(1, sequence), fixture.Send(1, sequence, memo), fixture.Send(2, sequence))
		txs = append(txs, call(1, sequence), call(2, sequence), call(3, sequence))
	}
	for seed := range uint64(40) {
		w, random := newWorld(t), rand.New(rand.NewPCG(seed, 0))
		var offered []*entry
		for range 60 {
			switch raw := txs[random.IntN(len(txs))]; random.IntN(12) {
			case 0, 1:
				w.block(raw)
			case 2:
				fixture.Must(w.seal())
			case 3, 4:
				w.fund(1, random.Uint64N(4)*fixture.Fee*(1+31*random.Uint64N(2))) // for some sends, or as many calls
			case 5:
				if random.IntN(3) == 0 {
					w.crash()
				}
			default:
				if e, err := w.offer(raw); err == nil {
					offered = append(offered, e)
				}
			}
		}
		for range 3 * maxSkips {
			w.block()
		}
		w.chores(time.Now().Add(2 * retryWait))
		w.wantEmpty()
		for _, e := range offered {
			if hash := e.tx.Hash(); answered(e) && e.answer == nil && !w.executed[hash] && w.Fate(hash).Dropped == "" {
				t.Fatalf("seed %d: sequence %d vanished", seed, e.tx.Signers()[0].Sequence)
			}
		}
	}
}
