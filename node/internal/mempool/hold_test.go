package mempool

import (
	"fmt"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/sdk/tx"
)

// call buys 36 million of work for 3 million of gas.
func call(account int, sequence uint64) []byte {
	return fixture.Send(account, sequence, func(t *tx.Tx) {
		t.Msgs, t.Gas = []tx.Msg{tx.Execute{Sender: devnet.Address(account), Contract: devnet.Address(0), Msg: []byte("{}")}}, 3_114_600
	})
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
	w := newWorld(t)
	first, second, behind, other := w.accept(call(1, 0)), w.accept(call(2, 0)), w.accept(fixture.Send(2, 1)), w.accept(fixture.Send(3, 0))
	if got := w.acknowledged(first, second, behind, other); got != "[true false false true]" || len(w.PendingTxs(9)) != 4 {
		t.Fatal(got)
	}
	w.runs("[0 0]")
	w.runs("[0 1]")
	if w.calls.released != 0 || len(w.calls.held) != 0 || len(w.accounts) != 0 {
		t.Fatalf("left behind: %+v", w.calls)
	}
}

func TestMoreCallsGoAtOnceWhileTheyRunFast(t *testing.T) {
	w := newWorld(t)
	for sequence := range uint64(4) {
		w.accept(call(1, sequence))
	}
	w.calls.ran, w.executedAt = 120e6, time.Now().Add(time.Second/10)
	w.runs("[0 1 2]")
}

func TestAChainThatStandsStillHoldsNothingForLong(t *testing.T) {
	w := newWorld(t)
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
