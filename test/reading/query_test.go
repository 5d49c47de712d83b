package reading

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/tx"
)

type status struct {
	Height     uint64
	PendingTxs int `json:"pending_txs"`
}

func TestHeavyQueriesStallNoBlock(t *testing.T) {
	const perNode, sends = 6, 5
	t.Parallel()
	cluster := testnet.StartCluster(t, testnet.Options{})
	wallet := cluster.Client(0).Wallet(devnet.Key(0))
	contract, err := wallet.Deploy(t.Context(), testwasm.Read(t, "hackatom"), "heavy", object{"verifier": wallet.Address(), "beneficiary": wallet.Address()})
	testnet.Check(t, err)
	deployed := testnet.AwaitHeight(t, cluster.URL(0), 1)

	// Each query hashes until it has used all the gas that a query may, and every validator has several at all times.
	endless := object{"contract": contract, "msg": object{"recurse": object{"depth": 0, "work": 1<<32 - 1}}}
	ctx, stop := context.WithCancel(t.Context())
	var askers sync.WaitGroup
	defer askers.Wait()
	defer stop()
	for _, url := range cluster.URLs() {
		testnet.AwaitHeight(t, url, deployed)
		var exhausted atomic.Bool
		for range perNode {
			askers.Go(func() {
				for ctx.Err() == nil {
					if _, err := call[object](url, "ditto_query", endless); err != nil && strings.Contains(err.Error(), "out of gas") {
						exhausted.Store(true)
					} else if err == nil || !strings.Contains(err.Error(), "limit of") {
						t.Errorf("an endless query ended with %v", err)
						return
					}
				}
			})
		}
		testwait.Until(t, "a query to run out of gas", func() bool { return exhausted.Load() || t.Failed() })
	}

	for sequence := range uint64(sends) {
		url := cluster.URL(int(sequence % 4))
		mustCall[object](t, url, "broadcast_tx_commit", object{"tx": signSend(t, 1, sequence, contract, 1)})
		mustCall[object](t, url, "status", nil)
		if got := mustCall[struct{ Sequence uint64 }](t, url, "ditto_account", object{"address": devnet.Address(1)}); got.Sequence != sequence+1 {
			t.Fatalf("the sequence is %d after send %d", got.Sequence, sequence)
		}
	}
}

func TestHaltedChainStillAnswers(t *testing.T) {
	t.Parallel()
	cluster := testnet.StartCluster(t, testnet.Options{})
	cluster.Kill(2)
	cluster.Kill(3)
	url, signed := cluster.URL(0), signSend(t, 0, 0, devnet.Address(1), 1)
	mustCall[object](t, url, "broadcast_tx_sync", object{"tx": signed})
	fate := func(wait int) string {
		return mustCall[struct{ Status string }](t, url, "ditto_tx", object{"hash": tx.Hash(signed), "wait": wait}).Status
	}
	if got := fate(3); got != "pending" { // long enough for consensus to time out and stick in its fallback
		t.Fatalf("on a halted chain the transaction is %s", got)
	}

	for method, params := range map[string]object{
		"health": nil, "status": nil, "net_info": nil, "validators": nil, "abci_info": nil, "block": nil, "num_unconfirmed_txs": nil,
		"tx_search": {"query": "tx.height>0"}, "ditto_account": {"address": devnet.Address(0)},
	} {
		mustCall[object](t, url, method, params)
	}
	if got := mustCall[status](t, url, "ditto_status", nil); got.Height == 0 || got.PendingTxs != 1 {
		t.Errorf("the status is %+v", got)
	}
	cluster.Start(2)
	testwait.Until(t, "the transaction to commit", func() bool { return fate(1) == "committed" })
}
