//go:build flood && unix

package wasm_test

import (
	"context"
	"encoding/hex"
	"flag"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

var (
	floodValidators = flag.Int("validators", 1, "processes in the flooded network")
	floodURL        = flag.String("rpc", "", "flood this fresh chain instead, which has the development accounts and may be wasmd's; choose one case with -bench")
	floodTime       = flag.Duration("flood", 20*time.Second, "how long each flood lasts")
	floodGas        = flag.Uint64("gas", chain.DefaultParams().MaxTxGas, "the gas limit of each call")
	patience        = flag.Duration("patience", time.Minute, "when a send is given up, and counted as having taken this long")
)

// BenchmarkFlood has eight accounts each call an endless loop five times a second, while a ninth sends coins, one send
// after another. It reports how long those took. It speaks standard RPC alone.
func BenchmarkFlood(b *testing.B) {
	b.Run("cold branches", func(b *testing.B) { benchmarkFlood(b, controlCases()["cold branches"]) })
	for _, name := range []string{"chase in 4 MiB", "chase in 8 MiB"} {
		b.Run(name, func(b *testing.B) { benchmarkFlood(b, memoryCases()[name]) })
	}
}

func benchmarkFlood(b *testing.B, m *wasmtest.Module) {
	urls := []string{*floodURL}
	if *floodURL == "" {
		network := testnet.StartCluster(b, testnet.Options{Validators: *floodValidators})
		for urls = nil; len(urls) < network.Size(); {
			urls = append(urls, network.URL(len(urls)))
		}
	}
	sender := newCaller(b, urls[0], 0)
	for _, msg := range []tx.Msg{
		tx.StoreCode{Sender: sender.address, Wasm: tx.Compress(deployable(m))},
		tx.Instantiate{Sender: sender.address, CodeID: 1, Label: "flood", Msg: []byte("{}")},
	} {
		if result := sender.do(b.Context(), 20_000_000, msg); result == nil || result.Code != 0 {
			b.Fatalf("%T gives %+v", msg, result)
		}
	}

	ctx, stop := context.WithTimeout(b.Context(), *floodTime)
	defer stop()
	var flooders sync.WaitGroup
	accepted := make([][]string, 8)
	for i := range accepted {
		flooder := newCaller(b, urls[i%len(urls)], 1+i)
		flooders.Go(func() { accepted[i] = flooder.flood(ctx) })
	}
	var sends []time.Duration
	for ctx.Err() == nil {
		start := time.Now()
		result := sender.do(b.Context(), 200_000, tx.Send{Sender: sender.address, To: devnet.Address(9), Amount: tx.Coins{tx.NewCoin(1, devnet.Denom)}})
		if sends = append(sends, time.Since(start)); result != nil && result.Code != 0 {
			b.Fatal(result.Log)
		}
	}
	flooders.Wait()
	burns, hashes := 0, slices.Concat(accepted...)
	ctx, stop = context.WithTimeout(b.Context(), 10*time.Second)
	defer stop()
	for _, hash := range hashes {
		if result := sender.result(ctx, hash); result != nil && strings.Contains(result.Log, "out of gas") {
			burns++
		} else if result != nil {
			b.Fatalf("a call did not run out of gas: %+v", result)
		}
	}
	slices.Sort(sends)
	b.ReportMetric(float64(len(hashes)), "accepted")
	b.ReportMetric(float64(burns), "burns")
	b.ReportMetric(sends[len(sends)/2].Seconds(), "median-send-s")
	b.ReportMetric(sends[len(sends)-1].Seconds(), "slowest-send-s")
	b.ReportMetric(float64(len(sends)), "sends")
}

// deployable makes a contract of a loop. A ring of pointers fills its memory, so execute lays that again over its
// arguments, and instantiate writes its own answer.
func deployable(m *wasmtest.Module) []byte {
	if slices.ContainsFunc(m.Funcs, func(f function) bool { return f.Name == "_initialize" }) {
		m.Func("execute").Body = "call _initialize " + m.Func("execute").Body
	}
	answer, body := `{"ok":{"messages":[],"attributes":[],"events":[]}}`, ""
	for i := range answer {
		body += fmt.Sprint(" i32.const ", 96+i, " i32.const ", int(answer[i]), " i32.store8 0")
	}
	m.Funcs = append(m.Funcs, function{Name: "instantiate", Signature: "iii:i", Body: body + forged(96, 64, int64(len(answer)))})
	return m.Bytes()
}

// caller is a development account on a node.
type caller struct {
	node             *rpcclient.Node
	chainID, address string
	signer           tx.Signer
}

func newCaller(b *testing.B, url string, account int) *caller {
	node, err := rpcclient.New(url)
	testnet.Check(b, err)
	c := &caller{node: node, address: devnet.Address(account)}
	c.chainID, _, err = node.Status(b.Context())
	testnet.Check(b, err)
	var stored *pb.BaseAccount
	stored, err = node.Account(b.Context(), c.address, 0)
	testnet.Check(b, err)
	c.signer = tx.Signer{Key: devnet.Key(account), Sequence: stored.Sequence, AccountNumber: stored.AccountNumber}
	return c
}

// offer returns the transaction's hash, and whether the node has taken it.
func (c *caller) offer(ctx context.Context, gas uint64, msg tx.Msg) (hash string, taken bool) {
	signed, err := tx.Tx{Msgs: []tx.Msg{msg}, Gas: gas, Fee: tx.Coins{tx.NewCoin(gas/40+1, devnet.Denom)}}.Sign(c.chainID, c.signer)
	if err == nil {
		err = c.node.Broadcast(ctx, signed)
	}
	if taken = err == nil || rpcclient.Says(err, rpcclient.Duplicate); taken {
		c.signer.Sequence++
	}
	return tx.Hash(signed), taken
}

// do returns nil if its patience ends first.
func (c *caller) do(ctx context.Context, gas uint64, msg tx.Msg) *rpcclient.Verdict {
	ctx, cancel := context.WithTimeout(ctx, *patience)
	defer cancel()
	hash, taken := c.offer(ctx, gas, msg)
	for ; !taken && ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
		hash, taken = c.offer(ctx, gas, msg)
	}
	return c.result(ctx, hash)
}

func (c *caller) result(ctx context.Context, hash string) *rpcclient.Verdict {
	raw, _ := hex.DecodeString(hash)
	for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		var reply struct {
			Result rpcclient.Verdict `json:"tx_result"`
		}
		if c.node.Call(ctx, "tx", rpcclient.Params{"hash": raw}, &reply) == nil {
			return &reply.Result
		}
	}
	return nil
}

// flood returns the hashes of the calls that the node accepted. It refuses some as busy.
func (c *caller) flood(ctx context.Context) (hashes []string) {
	burn := tx.Execute{Sender: c.address, Contract: tx.EncodeAddress(devnet.Prefix, tx.ContractAddress(1, 1)), Msg: []byte("{}")}
	for ; ctx.Err() == nil; time.Sleep(200 * time.Millisecond) {
		if hash, taken := c.offer(ctx, *floodGas, burn); taken {
			hashes = append(hashes, hash)
		}
	}
	return hashes
}
