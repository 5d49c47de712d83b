package vm

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/price"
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

// Each row is a difference that test/boundary found. The second outcome is wasmd's.
func TestResultsAreReadAsOnWasmd(t *testing.T) {
	c := newChain(t, firstRules)
	contract := c.puppet(puppet{}, "900uatom")
	pay := func(amount string) string { return sendMsg(stranger(1), amount, "uatom") }
	one, burn := pay("1"), `"burn":{"amount":[{"denom":"uatom","amount":"1"}]`
	packed := func(before, amount, after string) string {
		send := &pb.MsgSend{FromAddress: contract, ToAddress: stranger(1), Amount: []*pb.Coin{{Denom: "uatom", Amount: amount}}}
		return fmt.Sprintf(`{"any":{"type_url":%q,"value":%q}}`, pb.TypeSend, b64(before+string(pb.Marshal(send))+after))
	}
	only := func(msg string) string { return sending(sub("never", msg)) }
	rows := [][3]string{
		{`{"OK":{"Data":"YQ=="}}`, "wasm 29", "data a"},
		{`{"ok":{"data":[97,98]}}`, "wasm 29", "data ab"},
		{`{"ok":{"data":[256]}}`, "wasm 29", "wasm 29"},
		{`{"ok":{"data":"YQ=="},"error":"","more":1}`, "wasm 29", "data a"},
		{`{"ok":{},"error":"no"}`, "wasm 29", "wasm 5"},
		{sending(`{"msg":` + one + `}`), "wasm 29", "wasm 14"},
		{only(`{"bank":{"mint":5}}`), "wasm 29", "wasm 20"},
		{only(`{"other":{},"any":{},` + one[1:]), "wasm 29", "sent 1uatom"},
		{only(`{"any":{},"stargate":{}}`), "wasm 29", "wasm 29"},
		{only(`{"bank":{` + burn + `},` + pay("2")[9:]), "wasm 29", "sent 2uatom"},
		{only(`{"bank":{` + burn + `,"label":5}}}`), "wasm 29", "sent 1uatom"},
		{only(`{"bank":{"burn":{"funds":[{"denom":"uatom","amount":"1"}]}}}`), "sent 1uatom", "wasm 12"},
		{only(pay("+4")), "sdk 10", "sent 4uatom"},
		{only(pay("0x1f")), "sdk 10", "sent 31uatom"},
		{only(pay("009")), "sdk 10", "sdk 10"},
		{only(pay("-1")), "sdk 10", "undefined 1"},
		{only(packed("", "01", "")), "sdk 10", "sent 1uatom"},
		{only(packed("", "1", "\xf8\x01\x05\xfd\x011234\xf9\x0112345678")), "wasm 10", "sent 1uatom"},
		{only(packed("\x0a\x01x", "1", "")), "wasm 10", "sent 1uatom"},
		{only(packed("", "1", "\x0d1234")), "wasm 10", "wasm 10"},
	}
	for version := 1; version <= 2; version++ {
		for _, row := range rows {
			var got string
			result := c.runWith(usualGas, bob, execute(bob, contract, row[0]))
			if result.Code != 0 {
				got = fmt.Sprint(result.Codespace, " ", result.Code)
			} else if result.Events = result.Events[admissionEvents:]; attribute(result, "transfer", "amount") != "" {
				got = "sent " + attribute(result, "transfer", "amount")
			} else {
				got = "data " + responseData(result)
			}
			if got != row[version] {
				t.Errorf("version %d, %s: got %s, want %s", version, row[0], got, row[version])
			}
		}
		c.enter(newestTerms(""))
	}
}

func TestQueriesAreReadAsOnWasmd(t *testing.T) {
	c := newChain(t, firstRules)
	asker := c.puppet(puppet{}, "")
	smart := func(result string) string {
		return fmt.Sprintf(`{"wasm":{"smart":{"contract_addr":%q,"msg":%q}}}`, asker, b64(result))
	}
	const supply, empty = `{"amount":{"denom":"uatom","amount":"1000"}}`, `{"ok":{"ok":""}}`
	rows := [][3]string{
		{`{}`, `"kind":""`, `{"error":{"unknown":{}}}`},
		{`{"bank":{"other":{}}}`, `"kind":"bank.other"`, `"kind":"unknown BankQuery variant"`},
		{`{"other":1,"bank":{"supply":{"denom":"uatom"}}}`, "invalid_request", supply},
		{`{"BANK":{"Supply":{"DENOM":"uatom"}}}`, `"kind":"BANK"`, supply},
		{`{"bank":{"all_denom_metadata":{"pagination":5}}}`, `{"metadata":[]}`, "invalid_request"},
		{`{"ibc":{"port_id":{}}}`, `"kind":"ibc.port_id"`, `{"port_id":""}`},
		{`{"ibc":{"list_channels":{}}}`, "unsupported_request", `{"channels":[]}`},
		{`{"ibc":{"channel":{"channel_id":"c"}}}`, "unsupported_request", `{"ok":{"ok":"e30="}}`},
		{smart(`{"error":""}`), ": query wasm contract failed", empty},
		{smart(`null`), "code: 29", empty},
		{smart(`{"ok":"AQ==","error":"no"}`), "code: 29", "no: query wasm contract failed"},
	}
	for version := 1; version <= 2; version++ {
		for _, row := range rows {
			c.ok(bob, execute(bob, asker, " "+row[0]))
			if got := c.raw(asker, "last"); !strings.Contains(got, row[version]) && got != `{"ok":{"ok":"`+b64(row[version])+`"}}` {
				t.Errorf("version %d, %s: got %s, want %s", version, row[0], got, row[version])
			}
		}
		c.enter(newestTerms(""))
	}
}

func TestAContractsMultiSendHasNoMessageEvent(t *testing.T) {
	c := newChain(t)
	contract, amount := c.puppet(puppet{}, "1uatom"), []*pb.Coin{{Denom: "uatom", Amount: "1"}}
	send := &pb.MsgMultiSend{Inputs: []*pb.Input{{Address: contract, Coins: amount}}, Outputs: []*pb.Output{{Address: bob, Coins: amount}}}
	result := c.ok(bob, execute(bob, contract, sending(sub("never", anyMsg(pb.URL(send), send)))))
	equal(t, result.Events[admissionEvents+2].Type, "coin_spent")
}

func TestALargeReplyIsPaidFor(t *testing.T) {
	c := newChain(t)
	caller := c.puppet(puppet{}, "")
	call := callMsg(c.talker(`{"ok":{"attributes":[{"key":"k","value":"`, 120_000, `"}]}}`), "{}")
	gas := func(replyOn string) uint64 {
		return c.ok(bob, execute(bob, caller, sending(sub(replyOn, call)))).GasUsed
	}
	// The puppet stores its reply.
	equal(t, gas("success")-gas("error") > 120_000*price.WriteByte+(120_000-64<<10)*price.AnswerByte, true)
}

func TestWaitingMessagesArePaidFor(t *testing.T) {
	c := newChain(t)
	contract := c.scripted(func(m *wasmtest.Module) string {
		return m.Region([]byte(sending(slices.Repeat([]string{`{"reply_on":"never"}`}, 2064)...)))
	})
	equal(t, c.fails("wasm 20", "does not support", bob, execute(bob, contract, "{}")).GasUsed > 2000*price.HeldMessage, true)
}
