package main

import (
	"encoding/base64"
	"fmt"
	"testing"

	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/contract"
)

// A message goes from Go to Rust's reflect contract, back to Go, and each caller gets its reply.
func TestGoAndRustCallEachOther(t *testing.T) {
	m := newMachine(t)
	p := newPair(t, m)
	create := contract.Instantiate{CodeID: m.Store(testwasm.Read(t, "reflect")), Msg: []byte(`{}`), Label: "rust"}
	success := new(contract.ReplyOnSuccess)
	rust := contract.Address(p.relay(Step{Instantiate: &create, ReplyOn: success}).attributes("wasm-replied")[0][2].Value)

	call := setting("reached")
	call.Data = "hello from Go"
	reflected := fmt.Appendf(nil, `{"reflect_sub_msg":{"msgs":[{"id":5,"reply_on":"success","msg":{"wasm":{"execute":%s}}}]}}`,
		contract.Encode(contract.Execute{Contract: p.b, Msg: contract.Message("write", call), Funds: gold(7)}))
	steps := []Step{{Execute: &contract.Execute{Contract: rust, Msg: reflected, Funds: gold(7)}, ReplyOn: success}}
	done, err := p.execute(p.alice, p.a, contract.Message("relay", steps), gold(7)...)
	p.check(err)
	p.expect(done.attributes("wasm-wrote")[0][1].Value, string(rust))
	p.expect(len(done.attributes("wasm-replied")), "1")
	p.expect(p.entries(p.b), "[reached=1]")
	p.expect(p.facts(p.b).Balance, "7")

	// Go asks Rust for the reply that Rust got.
	stored := answer[struct {
		Result struct {
			OK struct {
				Data []byte `json:"data"`
			} `json:"ok"`
		} `json:"result"`
	}](p, p.a, "ask", Ask{rust, []byte(`{"sub_msg_result":{"id":5}}`)})
	p.expect(string(stored.Result.OK.Data), "\n\rhello from Go")

	// Go asks Rust to ask Go.
	request := fmt.Appendf(nil, `{"chain":{"request":{"wasm":{"smart":{"contract_addr":%q,"msg":%s}}}}}`,
		p.b, contract.Encode(contract.Message("list", nil)))
	relayed := answer[map[string]string](p, p.a, "ask", Ask{rust, request})
	p.expect(relayed["data"], base64.StdEncoding.EncodeToString([]byte(`["reached=1"]`)))
}
