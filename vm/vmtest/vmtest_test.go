package vmtest_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/vmtest"
)

var alice, bob = vmtest.Address("alice"), vmtest.Address("bob")

func TestEscrow(t *testing.T) {
	chain := vmtest.New(t)
	chain.Fund(alice, "10ustake,5ugold")
	code := chain.Store(testwasm.Read(t, "hackatom"))
	escrow, err := chain.Instantiate(alice, code, map[string]string{"verifier": alice, "beneficiary": bob}, "5ugold,3ustake")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := chain.Execute(bob, escrow, `{"release":{}}`, ""); err == nil || !strings.Contains(err.Error(), "Unauthorized") {
		t.Errorf("a stranger's release gives %v", err)
	}
	result, err := chain.Execute(alice, escrow, `{"release":{}}`, "")
	if err != nil || result.Attribute("wasm", "destination") != bob || string(result.Data) != "\xf0\x0b\xaa" || result.GasUsed == 0 {
		t.Errorf("got %+v, %v", result, err)
	}
	if got := chain.Balance(alice) + "|" + chain.Balance(bob) + "|" + chain.Balance(escrow); got != "7ustake|5ugold,3ustake|" {
		t.Errorf("the balances are %s", got)
	}

	if !json.Valid(chain.Storage(escrow, "config")) || chain.Storage(escrow, "absent") != nil {
		t.Error("Storage reads wrongly")
	}

	if _, err := chain.Migrate(alice, escrow, chain.Store(testwasm.Read(t, "queue")), struct{}{}); err != nil {
		t.Fatal(err)
	}
	var answer struct{ Sum int }
	if err := chain.Query(escrow, `{"sum":{}}`, &answer); err != nil || answer.Sum != 303 {
		t.Errorf("got %+v, %v", answer, err)
	}
}

func TestHeightAndTime(t *testing.T) {
	chain := vmtest.New(t)
	contract, err := chain.Instantiate(alice, chain.Store(testwasm.Read(t, "cyberpunk")), "{}", "")
	if err != nil {
		t.Fatal(err)
	}
	chain.Advance(5_000_000, 24*time.Hour)
	var env struct {
		Block struct {
			Height uint64
			Time   int64 `json:",string"`
		}
	}
	if err := chain.Query(contract, `{"mirror_env":{}}`, &env); err != nil {
		t.Fatal(err)
	}
	if env.Block.Height != 5_000_001 || env.Block.Time != time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC).UnixNano() || chain.Height() != env.Block.Height || chain.Time().UnixNano() != env.Block.Time {
		t.Errorf("the contract sees %+v", env)
	}
}

func TestRunIsAllOrNothing(t *testing.T) {
	chain := vmtest.New(t)
	chain.Fund(alice, "10ustake")
	pay := func(from, to string, amount uint64) tx.Msg {
		return tx.Send{Sender: from, To: to, Amount: tx.Coins{tx.NewCoin(amount, vmtest.Denom)}}
	}
	if _, err := chain.Run(pay(alice, bob, 4), pay(bob, alice, 5)); err == nil || chain.Balance(bob) != "" {
		t.Errorf("got %v, and bob holds %s", err, chain.Balance(bob))
	}
	if _, err := chain.Run(pay(alice, bob, 4), pay(bob, alice, 1)); err != nil || chain.Balance(bob) != "3ustake" {
		t.Errorf("got %v, and bob holds %s", err, chain.Balance(bob))
	}
	if _, err := chain.Run(pay(alice, "bob", 1)); err == nil || !strings.Contains(err.Error(), "invalid address") {
		t.Errorf("a bad address gives %v", err)
	}
}
