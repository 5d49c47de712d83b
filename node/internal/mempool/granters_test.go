package mempool

import (
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/sdk/tx"
)

func granted(account int, sequence uint64) []byte {
	return fixture.Send(account, sequence, func(t *tx.Tx) { t.FeeGranter = devnet.Address(7) })
}

func TestGranteesTogetherGetNoMoreThanTheirGranterCanPayAlsoAfterACrash(t *testing.T) {
	w := newWorld(t)
	w.fund(7, 4*fixture.Fee)
	w.fund(1, 0)
	w.accept(granted(1, 0))
	w.accept(granted(1, 1))
	w.accept(fixture.Send(7, 0))
	w.accept(granted(2, 0))
	for range 2 {
		w.refuse(granted(1, 2), "beyond the allowance")
		w.refuse(granted(3, 0), "beyond the balance")
		w.refuse(fixture.Send(7, 1), "insufficient funds")
		fixture.Must(w.seal())
		w.crash()
	}
	if w.Abandon(); len(w.granters) > 0 {
		t.Fatal(w.granters)
	}
}

func TestAGranterHasTheRoomOfOneAccountAtAValidatorInDebt(t *testing.T) {
	w := newWorld(t)
	w.SetDebt(7)
	for account := range 4 {
		w.accept(granted(account, 0))
	}
	w.accept(fixture.Send(4, 0))
	w.accept(granted(5, 0))
	w.refuse(granted(6, 0), "each account may have little pending")
}
