package vm

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/tx"
)

func TestRunawayContractsFailAndPay(t *testing.T) {
	c := newChain(t)
	contract := c.deploy("cyberpunk", "{}", "")
	for _, run := range []struct{ action, code, text string }{
		{`"cpu_loop":{}`, "sdk 11", "out of gas in location: wasm contract; gasWanted: 8000000, gasUsed: 8000000: out of gas"},
		{`"storage_loop":{}`, "sdk 11", "out of gas"},
		{`"memory_loop":{}`, "", ""},
		{`"allocate_large_memory":{"pages":1600}`, "wasm 5", "memory.grow failed"},
		{`"message_loop":{}`, "wasm 30", "max call depth exceeded"},
		{`"unreachable":{}`, "wasm 29", "unreachable"},
		{`"panic":{}`, "wasm 29", "Aborted: panicked at"},
	} {
		before := must(c.Account(tx.AccountAddress(c.keys[bob].PublicKey()))).Balance
		msg := execute(bob, contract, "{"+run.action+"}")
		if run.code == "" { // either gas or memory ends first
			equal(t, c.runWith(usualGas, bob, msg).Code != 0, true)
		} else if result := c.fails(run.code, run.text, bob, msg); result.GasUsed < 30_000 {
			t.Errorf("%s used only %d gas", run.action, result.GasUsed)
		}
		after := must(c.Account(tx.AccountAddress(c.keys[bob].PublicKey()))).Balance
		equal(t, before.Uint64()-after.Uint64(), usualGas/40)
	}
}

func TestRepliesCannotNestForEver(t *testing.T) {
	c := newChain(t)
	again := sending(sub("always", `{"custom":{}}`))
	c.fails("wasm 30", "nested more than 100 deep", bob, execute(bob, c.puppet(puppet{reply: again}, ""), again))
}

func TestQueriesNestTenDeep(t *testing.T) {
	c := newChain(t)
	contract := c.deploy("hackatom", escrow(carol), "")
	recurse := func(depth, work int) error {
		request := &pb.QuerySmartContractStateRequest{Address: contract, QueryData: fmt.Appendf(nil, `{"recurse":{"depth":%d,"work":%d}}`, depth, work)}
		return c.askAt(0, pb.PathSmartContractState, request, new(pb.QuerySmartContractStateResponse))
	}
	equal(t, recurse(9, 1), nil)
	wantError(t, recurse(10, 1), "sdk 6", "codespace: wasm, code: 27")
	c.config.QueryGas = 1_000_000
	c.restart()
	wantError(t, recurse(9, 1<<30), "sdk 6", "gasWanted: 1000000")
}

func TestAContractCannotSurviveItsQueryRunningOut(t *testing.T) {
	c := newChain(t)
	asker, busy := c.puppet(puppet{}, ""), c.deploy("hackatom", escrow(carol), "")
	query := fmt.Sprintf(` {"wasm":{"smart":{"contract_addr":%q,"msg":%q}}}`, busy, b64(`{"recurse":{"depth":0,"work":1000000000}}`))
	equal(t, c.fails("sdk 11", "out of gas", bob, execute(bob, asker, query)).GasUsed, usualGas)
}

func TestMalformedResponses(t *testing.T) {
	c := newChain(t)
	contract := c.puppet(puppet{}, "")
	for _, run := range [][3]string{
		{`{}`, "wasm 29", "result is malformed"},
		{`{"error":""}`, "wasm 5", "execute wasm contract failed"},
		{sending(sub("sometimes", "{}")), "wasm 29", "reply_on"},
		{sending(sub("never", "{}")), "wasm 20", "does not support"},
		{`{"ok":{"attributes":[{"key":" ","value":"v"}]}}`, "wasm 21", "Empty attribute key. Value: v"},
		{`{"ok":{"attributes":[{"key":" _contract_address","value":"v"}]}}`, "wasm 21", "reserved prefix"},
		{`{"ok":{"events":[{"type":" ab "}]}}`, "wasm 21", "Event type too short: 'ab'"},
		{sending(sub("never", callMsg(contract, strings.Repeat("[", 20_000)+strings.Repeat("]", 20_000)))), "wasm 14", "not JSON"},
	} {
		c.fails(run[1], run[2], bob, execute(bob, contract, run[0]))
	}
	c.fails("wasm 29", "migrate", alice, tx.Migrate{Sender: alice, Contract: contract, CodeID: c.upload(testwasm.Read(t, "cyberpunk")), Msg: []byte("{}")})
}

func TestLongListsArePaidFor(t *testing.T) {
	c := newChain(t, firstRules) // where gas shows the work as it is
	contract := c.puppet(puppet{}, "")
	for list, item := range map[string]string{
		"attributes": `{"key":"k"}`,
		"events":     `{"type":"abc"}`,
		"messages":   sub("never", `{"bank":{"send":{}}}`),
	} {
		// Instantiate, unlike execute, does not store the message a second time.
		gas := func(count int) uint64 {
			msg := fmt.Sprintf(`{"ok":{%q:[%s%s]}}`, list, strings.Repeat(item+",", count), item)
			padded := msg + strings.Repeat(" ", 10_000-len(msg))
			return c.ok(alice, instantiate(c.info(contract).CodeId, padded, "")).GasUsed
		}
		if each := (gas(100) - gas(0)) / 100; each < 200 {
			t.Errorf("one more of %s costs %d gas", list, each)
		}
	}
}

func TestAGzipBombStopsWithItsGas(t *testing.T) {
	c := newChain(t)
	result := c.runWith(400_000, alice, tx.StoreCode{Sender: alice, Wasm: gzipped(make([]byte, 7<<20))})
	equal(t, result.Code, 11)
}

func TestAContractsUploadPaysForItsTime(t *testing.T) {
	c := newChain(t)
	contract, code := c.puppet(puppet{}, ""), tx.Compress(testwasm.Read(t, "queue"))
	c.ok(alice, tx.StoreCode{Sender: alice, Wasm: code})
	upload := anyMsg(pb.TypeStoreCode, &pb.MsgStoreCode{Sender: contract, WasmByteCode: code})
	c.fails("sdk 11", "Compiling wasm bytecode", bob, execute(bob, contract, sending(sub("never", upload))))
}
