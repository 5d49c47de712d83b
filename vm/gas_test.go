package vm

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/tx"
)

// simulate asks as CosmJS does: with no gas, no fee and an empty signature.
func (c *testChain) simulate(signer tx.Signer, msgs ...tx.Msg) uint64 {
	c.t.Helper()
	return ask[pb.SimulateResponse](c, pb.PathSimulate, &pb.SimulateRequest{TxBytes: tx.Tx{Msgs: msgs}.Unsigned(signer)}).GasInfo.GasUsed
}

func TestSimulatedGasIsExactlyEnough(t *testing.T) {
	c := newChain(t)
	hackatom, queue, caller := c.deploy("hackatom", escrow(carol), "9ustake"), c.deploy("queue", "{}", ""), c.puppet(puppet{}, "")
	for c.Height() < 10 { // the heights below all have two digits
		c.block()
	}
	limited := func(limit int) string {
		return sub("always", callMsg(queue, `{"enqueue":{"value":1}}`), fmt.Sprintf(`,"gas_limit":%d`, limit))
	}
	for i, msg := range []tx.Msg{
		send(alice, stranger(1), "1uatom,1ustake"),
		tx.StoreCode{Sender: alice, Wasm: gzipped(puppet{migrateVersion: "1"}.wasm())},
		instantiate(1, escrow(carol), "1ustake"),
		tx.Instantiate2{Instantiate: instantiate(2, "{}", ""), Salt: []byte("s")},
		execute(alice, queue, `{"enqueue":{"value":1}}`),
		execute(alice, caller, sending(limited(9_000), limited(5_000_000))),
		tx.Migrate{Sender: alice, Contract: queue, CodeID: 2, Msg: []byte("{}")},
		tx.UpdateAccess{Sender: alice, CodeID: 1, Access: tx.Access{Addresses: []string{bob}}},
		tx.UpdateLabel{Sender: alice, Contract: queue, Label: "new"},
		tx.UpdateAdmin{Sender: alice, Contract: queue, NewAdmin: bob},
		tx.ClearAdmin{Sender: alice, Contract: hackatom},
	} {
		root := c.Root()
		gas := c.simulate(tx.Signer{Key: devnet.Key(0), Sequence: 1 << 40}, msg)
		equal(t, c.Root(), root)
		equal(t, c.runWith(gas-1, alice, msg).Code, 11)

		exact, signer := draft(gas, msg), c.signer(alice)
		exact.Fee[0].Amount[0] <<= 2 * i
		exact.TimeoutHeight, signer.Amino = uint64(i)<<20, i%2 == 0
		result := c.block(c.sign(exact, signer)).Results[0]
		equal(t, fmt.Sprint(i, result.Log, result.GasUsed), fmt.Sprint(i, "", gas))
	}
}

func TestSimulatedGasSufficesLaterAndDeeperInABlock(t *testing.T) {
	c := newChain(t)
	msg := execute(bob, c.deploy("queue", "{}", ""), `{"dequeue":{}}`) // of nothing, so the state stays the same
	gas := c.simulate(c.signer(bob), msg)
	for _, height := range []uint64{3, 100} {
		for c.Height()+1 < height {
			c.block()
		}
		var txs []*Tx
		for signer := c.signer(bob); len(txs) < 12; signer.Sequence++ {
			txs = append(txs, c.sign(draft(gas, msg), signer))
		}
		for index, result := range c.block(txs...).Results {
			if result.Code != 0 {
				t.Errorf("height %d, index %d: %s", height, index, result.Log)
			}
		}
	}
}

func TestAFailedSimulationSaysWhy(t *testing.T) {
	c := newChain(t)
	unsigned := tx.Tx{Msgs: []tx.Msg{send(bob, alice, "1uatom")}}.Unsigned(c.signer(bob))
	wantError(t, c.askAt(0, pb.PathSimulate, &pb.SimulateRequest{TxBytes: unsigned}, nil), "sdk 6",
		"rpc error: code = Unknown desc = failed to execute message; message index: 0: spendable balance 0uatom is smaller than 1uatom: insufficient funds with gas used: '")
	unsigned = tx.Tx{Msgs: []tx.Msg{send(stranger(1), alice, "1uatom")}}.Unsigned()
	wantError(t, c.askAt(0, pb.PathSimulate, &pb.SimulateRequest{TxBytes: unsigned}, nil), "sdk 6", "does not exist")
}

// The limits are the least that wasmd v0.70.3 used, so that fixed fees in people's scripts still suffice.
func TestNoMoreGasThanWasmd(t *testing.T) {
	c := newChain(t)
	atMost := func(name string, limit uint64, sender string, msg tx.Msg) {
		used := c.ok(sender, msg).GasUsed
		if t.Logf("%s: %d gas, against %d", name, used, limit); used > limit {
			t.Errorf("%s costs more than on wasmd", name)
		}
	}
	atMost("send", 69_000, alice, send(alice, stranger(1), "1ustake"))
	atMost("upload of hackatom", 1_618_000, alice, tx.StoreCode{Sender: alice, Wasm: tx.Compress(testwasm.Read(t, "hackatom"))})
	atMost("instantiation of hackatom", 145_000, alice, instantiate(1, escrow(carol), ""))
	atMost("admin change", 59_000, alice, tx.UpdateAdmin{Sender: alice, Contract: contractAddress(1, 1), NewAdmin: bob})
	if code := cw20Base(); code != nil {
		atMost("upload of cw20_base", 1_749_000, alice, tx.StoreCode{Sender: alice, Wasm: tx.Compress(code)})
		atMost("instantiation of cw20_base", 145_000, alice, instantiate(2, cw20Init(alice), ""))
		atMost("cw20 transfer", 128_000, alice, cw20Transfer(alice, contractAddress(2, 2), bob))
	}
}

func cw20Init(holders ...string) string {
	balances := make([]string, len(holders))
	for i, holder := range holders {
		balances[i] = fmt.Sprintf(`{"address":%q,"amount":"1000000000"}`, holder)
	}
	return `{"name":"Token","symbol":"TOK","decimals":6,"initial_balances":[` + strings.Join(balances, ",") + `]}`
}

func cw20Transfer(sender, contract, recipient string) tx.Msg {
	return execute(sender, contract, fmt.Sprintf(`{"transfer":{"recipient":%q,"amount":"1"}}`, recipient))
}

// cw20Base returns the file that DITTO_CW20 names, or nil. No module that we depend on has it.
func cw20Base() []byte {
	if path := os.Getenv("DITTO_CW20"); path != "" {
		return must(os.ReadFile(path))
	}
	return nil
}
