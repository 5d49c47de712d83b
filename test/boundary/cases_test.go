package boundary

import (
	"fmt"
	"strings"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
)

func letters(n int) string { return strings.Repeat("A", n) }

// try adds a case that sends a message and notes the reply.
func (b *bench) try(msg string) {
	b.add("the message "+msg[:min(len(msg), 200)], sending(submessage("always", msg, b.note())))
}

// ask adds a case that notes the answer to a query.
func (b *bench) ask(request string) {
	b.add("the query "+request[:min(len(request), 200)], step(query, request)+b.note())
}

func (b *bench) answer(result string) {
	b.add("the result "+result[:min(len(result), 200)], step(finish, result))
}

func paying(to string) string {
	return variant("bank", "send", `{"to_address":"`+to+`","amount":[{"denom":"uatom","amount":"1"}]}`)
}

// limits tries each limit, and one more.
func (b *bench) limits() {
	for over := range 2 {
		key, supply := letters(64<<10+over), variant("bank", "supply", `{"denom":"uatom"}`)
		for name, script := range map[string]string{
			"key":               step(write, key, "v") + step(remove, key),
			"key that is read":  step(read, key),
			"bound":             step(ascend, key, key),
			"value":             step(write, "A", letters(128<<10+over)) + step(remove, "A"),
			"address":           step(validate, letters(256+over)) + step(canonicalize, letters(256+over)),
			"canonical address": step(humanize, letters(64+over)),
			"query":             step(query, supply+strings.Repeat(" ", 64<<10+over-len(supply))),
			"payload":           sending(submessage("never", variant("bank", "send", "{}"), letters(128<<10+over))),
		} {
			b.add(fmt.Sprintf("the largest %s, plus %d", name, over), script)
		}
	}
	b.answer(`{"ok":{"data":"` + letters(600_000) + `"}}`)
	b.answer(`{"ok":{"attributes":[{"key":"k","value":"` + letters(600_000) + `"}]}}`)
	b.answer(`{"ok":{"events":[` + strings.Repeat(`{"type":"abc"},`, 5000) + `{"type":"abc"}]}}`)
	b.answer(`{"error":"` + letters(600_000) + `"}`)
	b.answer(`{"ok":{"unknown":` + strings.Repeat("[", 9998) + strings.Repeat("]", 9998) + `}}`)
	b.answer(`{"ok":{"unknown":` + strings.Repeat("[", 9999) + strings.Repeat("]", 9999) + `}}`)
	b.add("a large message", sending(submessage("never", calling(second, step(debug, letters(300_000))), "")))
	b.add("many iterators", strings.Repeat(step(ascend, "a", "b"), 10_000))
	b.add("an unknown iterator", step(next))
	b.add("an abort", step(abort, "why"))

	// Each recursion reads what it does next from the storage, and ends at its limit.
	again := step(read, "A") + step(query, seen) + step(unwrap) + step(finish, seen)
	b.add("nested queries", step(write, "A", asking(first, again))+step(query, asking(first, again))+b.note())
	again = step(read, "A") + step(finish, seen)
	deeper := `{"ok":{"attributes":[{"key":"k"}],"messages":[` + submessage("error", calling(first, again), b.note()) + `]}}`
	b.add("nested messages", step(write, "A", deeper)+again)
	b.add("nested replies", step(write, "A", `{"ok":{"messages":[`+submessage("always", "{}", again)+`]}}`)+again)
	b.add("tidying up", step(remove, "A"))
}

// spellings are those that Go's JSON and protobuf readers take on wasmd, or refuse.
func (b *bench) spellings() {
	pay := paying(second)
	for _, result := range []string{
		"", "[]", `{"ok":{}} `, `{"ok":{}}x`, `{"OK":{"Data":"AQ=="}}`, `{"ok":{},"error":""}`, `{"ok":{},"error":"no"}`, `{"error":"no","ok":{}}`, `{"ok":{},"more":1}`,
		`{"ok":{"data":[1,2]}}`, `{"ok":{"data":[256]}}`, `{"ok":{"data":"AQ"}}`, `{"ok":{"data":"A\nQ=="}}`, `{"ok":{"data":"AR=="}}`, `{"ok":{"data":"AQ==","data":"Ag=="}}`,
		`{"ok":{"d\u0061ta":"AQ=="}}`, `{"ok":{"attributes":[null]}}`, `{"ok":{"events":[null]}}`, `{"ok":{"messages":[null]}}`, `{"error":5}`,
		`{"ok":{"messages":[{"msg":` + pay + `}]}}`, `{"ok":{"messages":[{"reply_on":"Never","msg":` + pay + `}]}}`, `{"ok":{"messages":[{"reply_on":"never"}]}}`,
	} {
		b.answer(result)
	}
	burn := `"burn":{"amount":[{"denom":"uatom","amount":"1"}]}`
	for _, msg := range []string{
		"{}", "null", `{"bank":{}}`, `{"wasm":{}}`, `{"bank":{"mint":{}}}`, `{"bank":{"mint":5}}`, `{"other":5}`, `{"custom":{}}`, `{"any":{},"stargate":{}}`, `{"staking":{}}`,
		`{"other":{},` + pay[1:], `{"any":{},` + pay[1:], `{"bank":{` + burn + `,` + pay[9:], `{"bank":{` + burn + `,"other":{}}}`,
		`{"bank":{"burn":{"label":5,"code_id":"x","amount":[{"denom":"uatom","amount":"1"}]}}}`, `{"bank":{"burn":{"funds":[{"denom":"uatom","amount":"1"}]}}}`,
		variant("wasm", "execute", `{"contract_addr":"`+second+`","msg":[34,34]}`),
		packed(pb.TypeSend, string(pb.Marshal(&pb.MsgSend{FromAddress: alice, ToAddress: first, Amount: []*pb.Coin{{Denom: "uatom", Amount: "1"}}}))),
		paying(strings.ToUpper(second)), paying(first), paying(tx.EncodeAddress(devnet.Prefix, schema.ModuleAddress("fee_collector"))),
	} {
		b.try(msg)
	}
	for _, request := range []string{
		"", "null", "{}", "5", `{"bank":{}}`, `{"wasm":{}}`, `{"staking":{}}`, `{"distribution":{}}`, `{"ibc":{}}`, `{"other":{}}`, `{"bank":{"other":{}}}`, `{"custom":{}}`,
		`{"other":1,"bank":{"supply":{"denom":"uatom"}}}`, `{"BANK":{"Supply":{"DENOM":"uatom"}}}`,
		variant("ibc", "port_id", "{}"), variant("ibc", "list_channels", "{}"), variant("ibc", "channel", `{"channel_id":"channel-0"}`),
		variant("staking", "validator", `{"address":"`+tx.EncodeAddress("wasmvaloper", make([]byte, 20))+`"}`),
		variant("staking", "delegation", `{"delegator":"`+first+`","validator":"`+tx.EncodeAddress("wasmvaloper", make([]byte, 20))+`"}`),
		variant("distribution", "delegation_total_rewards", `{"delegator_address":"`+first+`"}`),
		asking(second, step(finish, `{"error":""}`)), asking(second, step(finish, `{"ok":"AQ==","error":"no"}`)), asking(second, step(finish, "null")),
	} {
		b.ask(request)
	}
}

// differences are those of docs/contracts.md.
func (b *bench) differences() {
	from := len(b.probes)
	b.answer(`{"error":""}`)
	b.answer("null")
	b.try(calling(tx.EncodeAddress(devnet.Prefix, make([]byte, 21)), ""))
	b.try(`{"any":{}}`)
	b.ask(variant("distribution", "delegator_validators", `{"delegator_address":"`+first+`"}`))
	b.ask(variant("bank", "balance", `{"address":"`+first+`","denom":"a"}`))
	b.ask(variant("staking", "all_validators", "{}"))
	b.ask(variant("staking", "validator", `{"address":"none"}`))
	b.ask(`{"grpc":{"path":"` + pb.PathBech32Prefix + `","data":""}}`)
	b.try(variant("distribution", "fund_community_pool", `{"amount":[{"denom":"uatom","amount":"1"}]}`))
	b.try(paying(tx.EncodeAddress(devnet.Prefix, schema.ModuleAddress("distribution"))))
	b.try(variant("wasm", "instantiate", `{"code_id":1,"msg":"IiI=","label":"\u0378"}`))
	b.try(packed(pb.TypeExecute, string(pb.Marshal(&pb.MsgExecuteContract{Sender: first, Contract: second, Msg: []byte(message(step(debug, letters(400_000))))}))))
	for i := range b.probes[from:] {
		b.probes[from+i].differs = true
	}
}
