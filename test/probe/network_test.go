package main

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
)

// Each validator is a process of its own, so they share no compiled code, no
// snapshot and no random seed.
func TestMapsGoroutinesClocksAndGarbageAreTheSameOnEveryValidator(t *testing.T) {
	cluster := testnet.StartCluster(t, testnet.Options{Validators: 4})
	wallet := cluster.Client(0).Wallet(devnet.Key(0))
	code, err := wallet.Store(t.Context(), probeWasm(t))
	testnet.Check(t, err)
	// The gas is given, since on a busy machine a simulation can time out while the code compiles.
	send := func(msg tx.Msg) *client.Result {
		hash, err := wallet.Submit(t.Context(), tx.Tx{Msgs: []tx.Msg{msg}, Gas: 90_000_000})
		testnet.Check(t, err)
		result, err := cluster.Client(0).Wait(t.Context(), hash)
		testnet.Check(t, err)
		return result
	}
	address := send(tx.Instantiate{Sender: wallet.Address(), CodeID: code, Label: "probe", Msg: []byte(`{}`)}).Responses()[0].Contract

	churn := func() *client.Result {
		sent := send(tx.Execute{Sender: wallet.Address(), Contract: address, Msg: []byte(`{"churn":2}`)})
		if collections, _ := strconv.Atoi(sent.Attribute("wasm", "collections")); collections < 2 || sent.Attribute("wasm", "calls") != "1" {
			t.Errorf("it must collect garbage, and find its package variables fresh: %v", sent.Events)
		}
		t.Log(describe(sent))
		return sent
	}
	compare := func(want *client.Result) {
		for i := range cluster.Size() {
			got, err := cluster.Client(i).Wait(t.Context(), want.Hash)
			testnet.Check(t, err)
			if describe(got) != describe(want) {
				t.Errorf("validator %d has %s, and validator 0 has %s", i, describe(got), describe(want))
			}
		}
	}
	compare(churn())

	// Validator 3 runs this one on a new instance after its restart, and the others on a used one.
	cluster.Kill(3)
	missed := churn()
	cluster.Start(3)
	compare(missed)
	compare(churn())
}

func describe(r *client.Result) string {
	return fmt.Sprint("digest ", r.Attribute("wasm", "digest"), " for ", r.GasUsed, " gas")
}
