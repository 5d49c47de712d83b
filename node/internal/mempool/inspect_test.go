package mempool

import (
	"reflect"
	"strings"
	"testing"

	"github.com/dittochain/ditto/node/internal/fixture"
)

func TestCheckCountsWhatIsPendingAndKeepsNothing(t *testing.T) {
	w := newWorld(t)
	want := func(raw []byte, text string) {
		t.Helper()
		if gas, err := w.Check(raw); gas == 0 || (err == nil) != (text == "") || (err != nil && !strings.Contains(err.Error(), text)) {
			t.Errorf("got %d, %v, want %q", gas, err, text)
		}
	}
	first, second, fourth := fixture.Send(0, 0), fixture.Send(0, 1), fixture.Send(0, 3)
	w.fund(1, 1)
	want(first, "")
	want(second, "expected 0, got 1")
	want(fixture.Send(1, 0), "insufficient funds")
	want(fixture.Send(9, 0), "does not exist")
	w.wantEmpty()

	w.accept(fourth)
	w.accept(first)
	fixture.Must(w.seal())
	want(first, "expected 1, got 0")
	want(second, "")
	if _, err := Check(w.cfg, first); err != nil {
		t.Error("by the state alone: ", err)
	}
	w.accept(second)
	for limit, txs := range [][][]byte{nil, {first}, {first, second}, {first, second, fourth}, {first, second, fourth}} {
		if got := w.PendingTxs(limit); !reflect.DeepEqual(got, txs) {
			t.Errorf("a limit of %d lists %d, or in another order", limit, len(got))
		}
	}
}
