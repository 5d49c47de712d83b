package vm

import (
	"crypto/sha256"
	"fmt"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/module"
)

const benchAccounts = 1000

// benchChain returns a chain on disk with more accounts, and their addresses.
func benchChain(b *testing.B, workers int) (c *testChain, accounts []string) {
	c = newChain(b, func(c *testChain) {
		c.config.DB, c.config.Workers = openDB(b, vfs.Default, b.TempDir()), workers
		for i := range benchAccounts {
			secret := sha256.Sum256(fmt.Append(nil, i))
			key := must(tx.NewKey(secret[:]))
			c.fund(key)
			accounts = append(accounts, key.Address(devnet.Prefix))
		}
	})
	return c, accounts
}

// benchBlock executes one block again and again, without storing it, and reports the time for each transaction.
func benchBlock(b *testing.B, c *testChain, senders []string, msg func(i int) tx.Msg) {
	var txs []*Tx
	for i, sender := range senders {
		txs = append(txs, c.sign(draft(usualGas, msg(i)), c.signer(sender)))
	}
	view := c.store.Latest()
	defer view.Close()
	header := module.Header{Height: c.Height() + 1, Terms: must(c.termsOf(c.epoch)), Time: uint64(genesisTime.Add(time.Hour).UnixNano())}
	var gas uint64
	run := func() {
		gas = 0
		for _, result := range must(c.executor.Run(view, header, unwrap(txs))).Results {
			if gas += result.GasUsed; result.Code != 0 {
				b.Fatal(result.Log)
			}
		}
	}
	run()
	b.ReportAllocs()
	for b.Loop() {
		run()
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/1e3/float64(b.N*len(txs)), "µs/tx")
	b.ReportMetric(float64(c.executor.Adopted)/float64((b.N+1)*len(txs)), "adopted/tx")
	b.ReportMetric(float64(gas)/float64(len(txs)), "gas/tx")
}

// BenchmarkBlock times execution alone: no signatures, Merkle tree or disk writes.
func BenchmarkBlock(b *testing.B) {
	argon2 := `{"argon2":{"mem_cost":32,"time_cost":1}}`
	for _, load := range []struct {
		name    string
		prepare func(b *testing.B, c *testChain, accounts []string) (count int, msg func(i int) tx.Msg)
	}{
		{"send", func(_ *testing.B, _ *testChain, accounts []string) (int, func(int) tx.Msg) {
			return benchAccounts, func(i int) tx.Msg { return send(accounts[i], accounts[i*7%benchAccounts], "1ustake") }
		}},
		{"cw20", func(b *testing.B, c *testChain, accounts []string) (int, func(int) tx.Msg) {
			token := benchToken(b, c, accounts)
			return benchAccounts, func(i int) tx.Msg { return cw20Transfer(accounts[i], token, stranger(i)) }
		}},
		{"cw20-conflicting", func(b *testing.B, c *testChain, accounts []string) (int, func(int) tx.Msg) {
			token := benchToken(b, c, accounts)
			return benchAccounts, func(i int) tx.Msg { return cw20Transfer(accounts[i], token, bob) }
		}},
		{"queue-conflicting", func(_ *testing.B, c *testChain, accounts []string) (int, func(int) tx.Msg) {
			queue := c.deploy("queue", "{}", "")
			return benchAccounts, func(i int) tx.Msg { return execute(accounts[i], queue, `{"enqueue":{"value":1}}`) }
		}},
		{"compute", func(_ *testing.B, c *testChain, accounts []string) (int, func(int) tx.Msg) {
			contract := c.deploy("cyberpunk", "{}", "")
			return 200, func(i int) tx.Msg { return execute(accounts[i], contract, argon2) }
		}},
	} {
		for _, workers := range []int{1, 2} {
			b.Run(fmt.Sprintf("%s/workers=%d", load.name, workers), func(b *testing.B) {
				c, accounts := benchChain(b, workers)
				count, msg := load.prepare(b, c, accounts)
				benchBlock(b, c, accounts[:count], msg)
			})
		}
	}
}

func benchToken(b *testing.B, c *testChain, holders []string) string {
	code := cw20Base()
	if code == nil {
		b.Skip("set DITTO_CW20 to the path of cw20_base.wasm")
	}
	create := instantiate(c.upload(code), cw20Init(holders...), "")
	return attribute(c.runWith(100_000_000, alice, create), "instantiate", "_contract_address")
}
