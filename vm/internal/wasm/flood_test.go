//go:build flood && unix

package wasm_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

var (
	floodValidators = flag.Int("validators", 1, "processes in the flooded network")
	floodTime       = flag.Duration("flood", 20*time.Second, "how long each flood lasts")
)

// BenchmarkFlood has eight accounts call an endless loop with the most gas that is allowed, while a ninth
// sends coins. It reports how far execution fell behind the blocks' times, and how long the sends took.
func BenchmarkFlood(b *testing.B) {
	b.Run("cold branches", func(b *testing.B) { benchmarkFlood(b, controlCases()["cold branches"]) })
	for _, name := range []string{"chase in 4 MiB", "chase in 8 MiB"} {
		b.Run(name, func(b *testing.B) { benchmarkFlood(b, memoryCases()[name]) })
	}
}

func benchmarkFlood(b *testing.B, m *wasmtest.Module) {
	network := testnet.StartCluster(b, testnet.Options{Validators: *floodValidators})
	node := network.Client(0)
	sender := node.Wallet(devnet.Key(0))
	// The ring of pointers fills the memory. So execute lays it again over its arguments, and instantiate writes its own answer.
	if slices.ContainsFunc(m.Funcs, func(f function) bool { return f.Name == "_initialize" }) {
		m.Func("execute").Body = "call _initialize " + m.Func("execute").Body
	}
	answer := `{"ok":{"messages":[],"attributes":[],"events":[]}}`
	body := ""
	for i := range answer {
		body += fmt.Sprint(" i32.const ", 64+i, " i32.const ", int(answer[i]), " i32.store8 0")
	}
	m.Funcs = append(m.Funcs, function{Name: "instantiate", Signature: "iii:i", Body: body + forged(64, 64, int64(len(answer)))})
	address, err := sender.Deploy(b.Context(), m.Bytes(), "flood", struct{}{})
	testnet.Check(b, err)

	type status struct{ Height, Round uint64 }
	before := get[status](b, network.URL(0)+"/ditto_status")
	ctx, stop := context.WithTimeout(b.Context(), *floodTime)
	defer stop()
	var flooders sync.WaitGroup
	accepted := make([][]string, 8)
	for i := range accepted {
		flooders.Go(func() { accepted[i] = flood(ctx, network.Client(i%network.Size()).Wallet(devnet.Key(1+i)), address) })
	}
	var sends []time.Duration
	for ctx.Err() == nil {
		start := time.Now()
		_, err := sender.Send(b.Context(), devnet.Address(9), tx.NewCoin(1, devnet.Denom))
		testnet.Check(b, err)
		sends = append(sends, time.Since(start))
	}
	flooders.Wait()
	hashes := slices.Concat(accepted...)
	for _, hash := range hashes {
		if result, err := node.Wait(b.Context(), hash); result == nil || result.GasUsed != result.GasWanted {
			b.Fatalf("a call did not burn all its gas: %s, %v", hash, err)
		}
	}

	after := get[status](b, network.URL(0)+"/ditto_status")
	var lag time.Duration
	for height := before.Height + 1; height <= after.Height; height++ {
		block := get[struct {
			Time     time.Time
			StoredAt time.Time `json:"stored_at"`
		}](b, fmt.Sprint(network.URL(0), "/ditto_block?height=", height))
		lag = max(lag, block.StoredAt.Sub(block.Time))
	}
	b.ReportMetric(float64(len(hashes)), "burns")
	b.ReportMetric(lag.Seconds(), "most-lag-s")
	b.ReportMetric(slices.Max(sends).Seconds(), "slowest-send-s")
	b.ReportMetric(float64(len(sends)), "sends")
	b.ReportMetric(float64(after.Round-before.Round), "rounds")
}

// flood returns the hashes of the calls that the node accepted. It refuses some as busy.
func flood(ctx context.Context, wallet *client.Wallet, contract string) (hashes []string) {
	burn := tx.Tx{Gas: chain.DefaultParams().MaxTxGas, Msgs: []tx.Msg{tx.Execute{Sender: wallet.Address(), Contract: contract, Msg: []byte("{}")}}}
	for ctx.Err() == nil {
		if hash, err := wallet.Submit(ctx, burn); err == nil {
			hashes = append(hashes, hash)
		}
		time.Sleep(200 * time.Millisecond)
	}
	return hashes
}

func get[T any](b *testing.B, url string) T {
	response, err := http.Get(url)
	testnet.Check(b, err)
	defer response.Body.Close()
	var reply struct{ Result *T }
	if err := json.NewDecoder(response.Body).Decode(&reply); err != nil || reply.Result == nil {
		b.Fatalf("%s has no result: %v", url, err)
	}
	return *reply.Result
}
