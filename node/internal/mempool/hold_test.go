package mempool

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/sdk/tx"
)

// call buys 36 million of work for 3 million of gas.
func call(account int, sequence uint64, changes ...func(*tx.Tx)) []byte {
	return fixture.Send(account, sequence, append(changes, func(t *tx.Tx) {
		t.Msgs, t.Gas = []tx.Msg{tx.Execute{Sender: devnet.Address(account), Contract: devnet.Address(0), Msg: []byte("{}")}}, 3_137_520
	})...)
}

const onItsWay = 150_000_000

// busyWorld has so much work on its way that one more call fits.
func busyWorld(t *testing.T) *world {
	w := newWorld(t)
	w.calls.released = onItsWay
	return w
}

func (w *world) acknowledged(entries ...*entry) string {
	for fixture.Must(w.seal()); len(w.queue) > 0; {
		fixture.Must(w.seal())
	}
	var sealed []bool
	for _, e := range entries {
		sealed = append(sealed, e.batch != 0)
	}
	return fmt.Sprint(sealed)
}

func TestSendsPassTheCallsThatWaitForTime(t *testing.T) {
	w := busyWorld(t)
	first, second, behind, other := w.accept(call(1, 0)), w.accept(call(2, 0)), w.accept(fixture.Send(2, 1)), w.accept(fixture.Send(3, 0))
	if got := w.acknowledged(first, second, behind, other); got != "[true false false true]" || len(w.PendingTxs(9)) != 4 {
		t.Fatal(got)
	}
	w.runs("[0 0]")
	w.runs("[0 1]")
	if w.calls.released != onItsWay || len(w.calls.held) != 0 || len(w.accounts) != 0 {
		t.Fatalf("left behind: %+v", w.calls)
	}
}

func TestMoreCallsGoAtOnceWhileTheyRunFast(t *testing.T) {
	w := busyWorld(t)
	for sequence := range uint64(4) {
		w.accept(call(1, sequence))
	}
	w.calls.ran, w.executedAt = onItsWay+120e6, time.Now().Add(time.Second/10)
	w.runs("[0 1 2]")
}

func TestAChainThatStandsStillHoldsNothingForLong(t *testing.T) {
	w := busyWorld(t)
	first, second := w.accept(call(1, 0)), w.accept(call(2, 0))
	if got := w.acknowledged(first, second); got != "[true false]" {
		t.Fatal(got)
	}
	w.sealed[0].at = time.Now().Add(-2 * maxHold)
	if got := w.acknowledged(first, second); got != "[true true]" {
		t.Fatal(got)
	}
}

func TestCallsThatFillTheRoomLeaveItToSends(t *testing.T) {
	w := newWorld(t)
	for sequence := range uint64(11) {
		w.accept(call(1, sequence))
	}
	w.refuse(call(2, 0), "too many large transactions")
	w.accept(fixture.Send(2, 0, fixture.WithGas(3_000_000)))
}

// Otherwise a client would need to win no race to run up this validator's debt, and with a timeout would pay nothing.
func TestACallThatCanNoLongerPayIsNotSealed(t *testing.T) {
	for reason, lapse := range map[string]struct {
		change  func(*tx.Tx)
		foreign [][]byte
		balance uint64
	}{
		"timeout height":     {change: func(t *tx.Tx) { t.TimeoutHeight = 1 }, balance: 1e9},
		"sequence is used":   {change: memo, foreign: [][]byte{fixture.Send(2, 0), fixture.Send(2, 1)}, balance: 1e9},
		"insufficient funds": {change: memo},
	} {
		w := busyWorld(t)
		w.accept(call(1, 0))
		first, second := w.accept(call(2, 0, lapse.change)), w.accept(call(2, 1))
		w.block(lapse.foreign...)
		w.fund(2, lapse.balance)
		if w.block(); first.batch+second.batch+w.cursor != 1 {
			t.Errorf("%s: they were sealed in batches %d and %d", reason, first.batch, second.batch)
			continue
		}
		w.expire(time.Now().Add(2 * turnWait))
		w.calls.released -= onItsWay
		if w.wantEmpty(); !strings.Contains(fmt.Sprint(first.answer), reason) || second.answer == nil {
			t.Errorf("%s: their clients heard %v and %v", reason, first.answer, second.answer)
		}
	}
}

func TestHeldCallsWaitForOneThatIsTriedAgain(t *testing.T) {
	w := busyWorld(t)
	entries := []*entry{w.accept(call(1, 0)), w.accept(call(1, 1)), w.accept(call(1, 2))}
	w.acknowledged()
	w.fund(1, 0)
	w.runs("[]")
	w.fund(1, 1e9)
	w.review(time.Now())
	for sequence := range entries {
		w.runs(fmt.Sprint([]int{sequence}))
	}
	w.calls.released -= onItsWay
	if w.wantEmpty(); entries[1].skips+entries[2].skips > 0 {
		t.Errorf("they were skipped %d and %d times", entries[1].skips, entries[2].skips)
	}
}

func TestACallThatIsSealedUnderNewTermsIsWeighedAgain(t *testing.T) {
	w := newWorld(t)
	w.accept(call(1, 0))
	next := w.cfg.Judge.Current().Epoch
	next.Number, next.Params.MaxTxGas = 1, 10_000_000
	fixture.Must(0, w.cfg.Judge.Enter(next))
	w.runs("[0]")
	w.wantEmpty()
}

func TestAFloodOfSmallCallsLeavesRoomForSends(t *testing.T) {
	w := newWorld(t)
	w.usage.all, w.calls.count = size{count: 4801, gas: 4801 * 125_000, work: 4801 * 125_000}, 4400
	w.sealed, w.executedAt = []sealed{{at: time.Now().Add(-time.Second)}}, time.Now()
	w.refuse(call(1, 0), "too many calls")
	w.accept(fixture.Send(2, 0))
}

func TestCheapCallsWidenTheHoldToOneBlockAtMost(t *testing.T) {
	w := newWorld(t)
	w.calls.ran, w.executedAt = 1e12, time.Now()
	for sequence := range uint64(20) {
		w.accept(call(1, sequence))
	}
	if w.acknowledged(); w.calls.count != 9 {
		t.Fatalf("%d are held, and %d of work is sealed", w.calls.count, w.calls.released)
	}
}
