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
	for sequence := range uint64(5) {
		w.accept(granted(0, 100+sequence)) // these only wait
	}
	for account := range 3 {
		w.accept(granted(1+account, 0))
	}
	w.accept(granted(3, 1))
	w.accept(fixture.Send(4, 0))
	w.accept(granted(5, 0))
	w.refuse(granted(6, 0), "its fee granter has too many")
}

// Account 0 signs them all, so losing the first would lose every one, whoever pays.
func TestOneRaceDoesNotVoidTheRoomsOfManyPayers(t *testing.T) {
	w := newWorld(t)
	w.SetDebt(7)
	paidBy := func(payer int) []byte {
		send := tx.Send{Sender: devnet.Address(0), To: devnet.Address(0), Amount: tx.Coins{tx.NewCoin(1, devnet.Denom)}}
		d := tx.Tx{Msgs: []tx.Msg{send}, Gas: 200_000, Fee: tx.Coins{tx.NewCoin(5000, devnet.Denom)}, FeePayer: devnet.Address(payer)}
		return fixture.Must(d.Sign(devnet.ChainID, tx.Signer{Key: devnet.Key(0), Sequence: uint64(payer - 1)}, tx.Signer{Key: devnet.Key(payer)}))
	}
	w.accept(paidBy(1))
	w.accept(paidBy(2))
	w.refuse(paidBy(3), "few with several signers")
}

func TestAValidatorInDebtTakesFewerUploadsAndThenNone(t *testing.T) {
	upload := func(account int, sequence uint64) []byte {
		return fixture.Send(account, sequence, func(t *tx.Tx) {
			t.Msgs = []tx.Msg{tx.StoreCode{Sender: devnet.Address(account), Wasm: []byte("\x00asm")}}
		})
	}
	w := newWorld(t)
	w.SetDebt(4)
	w.accept(upload(1, 0))
	w.refuse(upload(1, 1), "may have little pending")
	w.SetDebt(5)
	w.refuse(upload(2, 0), "may have little pending")
}
