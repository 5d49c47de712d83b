package vm

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// scripted deploys a contract whose execute and query run the instructions that script returns.
func (c *testChain) scripted(script func(m *wasmtest.Module) string) string {
	c.t.Helper()
	m := wasmtest.Contract("", wasmtest.Func{Name: "instantiate", Signature: "iii:i", Body: "local.get 2"})
	m.Func("execute").Body = script(m)
	return c.create(c.upload(m.Bytes()), done, "")
}

// talker deploys a contract whose result is head, so many times the letter A, and tail.
func (c *testChain) talker(head string, letters int, tail string) string {
	c.t.Helper()
	return c.scripted(func(m *wasmtest.Module) (body string) {
		const region, text = 16, 2 * wasmtest.HeapAt
		length := len(head) + letters + len(tail)
		for i, piece := range []string{head, tail} {
			body += fmt.Sprintf("i32.const %d %s i32.load 0 i32.const %d memory.copy ", text+i*(length-len(tail)), m.Region([]byte(piece)), len(piece))
		}
		for i, field := range []int{text, length, length} {
			body += fmt.Sprintf("i32.const %d i32.const %d i32.store %d ", region, field, 4*i)
		}
		m.Pages = 3 + length>>16
		return body + fmt.Sprintf("i32.const %d i32.const %d i32.const %d memory.fill i32.const %d", text+len(head), 'A', letters, region)
	})
}

func TestAResultIsBoundedByGasAlone(t *testing.T) {
	c := newChain(t, firstRules)
	lister, executor := c.talker(`{"ok":"`, 1<<20, `"}`), c.talker(`{"ok":{"data":"`, 1<<20, `"}}`)
	list := func(contract string) error {
		return c.askAt(0, pb.PathSmartContractState, &pb.QuerySmartContractStateRequest{Address: contract, QueryData: []byte("{}")}, new(pb.QuerySmartContractStateResponse))
	}
	wantError(t, list(lister), "sdk 6", "over the limit of 262144")
	c.fails("wasm 29", "over the limit of 262144", bob, execute(bob, executor, "{}"))

	c.enter(newestTerms(""))
	result := c.ok(bob, execute(bob, executor, "{}"))
	equal(t, len(responseData(result)), 3<<18)
	equal(t, result.GasUsed > 1<<20, true)
	equal(t, len(c.smart(lister, "{}")), 3<<18)
	c.config.QueryGas = 1 << 20
	c.restart()
	wantError(t, list(lister), "sdk 6", "out of gas")

	refusal := c.fails("wasm 5", "AA…AA", bob, execute(bob, c.talker(`{"error":"`, 1<<20, `"}`), "{}"))
	equal(t, len(refusal.Log) < 257<<10, true)
}

func TestAContractCannotRecordMoreThanATransactionCan(t *testing.T) {
	c := newChain(t)
	head, tail, _ := strings.Cut(sending(sub("never", `{"wasm":{"instantiate":{"code_id":1,"label":"l","msg":"*"}}}`)), "*")
	result := c.runWith(100_000_000, bob, execute(bob, c.talker(head, (4<<20/3+1)*4, tail), "{}"))
	equal(t, fmt.Sprint(result.Codespace, result.Code), "wasm13")
}

func TestAnEmptyKeyIsNotStoredAndEndsNoScan(t *testing.T) {
	c := newChain(t, firstRules)
	// The message 1 writes an empty key and another. Any longer one stores the first key of a scan under "~".
	contract := c.scripted(func(m *wasmtest.Module) string {
		const write = "call env.db_write(ii:) "
		return "local.get 2 i32.load 8 i32.const 1 i32.eq if" + m.Region(nil) + "local.get 2 " + write + m.Region([]byte("key")) + "local.get 2 " + write +
			"else" + m.Region([]byte("~")) + "i32.const 0 i32.const 0 i32.const 1 call env.db_scan(iii:i) call env.db_next_key(i:i) " + write +
			"end" + m.Region([]byte(done))
	})
	c.ok(bob, execute(bob, contract, "1"), execute(bob, contract, "{}"))
	equal(t, c.raw(contract, "~"), "")

	c.enter(newestTerms(""))
	c.fails("wasm 29", "empty key", bob, execute(bob, contract, "1"))
	c.ok(bob, execute(bob, contract, "{}"))
	equal(t, c.raw(contract, "~"), "key")
	equal(t, c.raw(contract, ""), "1")
}
