package vm

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

func TestReplyModes(t *testing.T) {
	c := newChain(t)
	caller, callee := c.puppet(puppet{}, ""), c.puppet(puppet{}, "")
	for _, mode := range []struct {
		name               string
		onSuccess, onError bool
	}{{"always", true, true}, {"success", true, false}, {"error", false, true}, {"never", false, false}} {
		result := c.ok(bob, execute(bob, caller, sending(sub(mode.name, callMsg(callee, done)))))
		equal(t, attribute(result, "reply", "_contract_address") == caller, mode.onSuccess)

		failing := execute(bob, caller, sending(sub(mode.name, callMsg(callee, `{"error":"no"}`))))
		if !mode.onError {
			c.fails("wasm 5", "no: execute wasm contract failed", bob, failing)
			continue
		}
		c.ok(bob, failing)
		equal(t, c.raw(caller, "reply"), `{"gas_used":0,"id":1,"result":{"error":"no: execute wasm contract failed"}}`)
		equal(t, c.raw(callee, "last"), done) // its write was rolled back
	}
}

func TestEventsAndDataOfSubmessages(t *testing.T) {
	c := newChain(t)
	caller := c.puppet(puppet{reply: `{"ok":{"data":"cmVwbHk=","attributes":[{"key":"z","value":"1"},{"key":"A","value":"2"}]}}`}, "9ustake")
	callee := c.puppet(puppet{}, "")
	inner := `{"ok":{"data":"aW5uZXI=","attributes":[{"key":" z ","value":" 1 "},{"key":"A","value":""}],"events":[{"type":" own ","attributes":[]}]}}`
	result := c.ok(bob, execute(bob, caller, sending(sub("never", sendMsg(bob, "2", "ustake")), sub("success", callMsg(callee, inner), `,"payload":"cA=="`))))
	wantEvents(t, result.Events[admissionEvents+1:], `
		execute _contract_address=caller msg_index=0
		coin_spent spender=caller amount=2ustake msg_index=0
		coin_received receiver=bob amount=2ustake msg_index=0
		transfer recipient=bob sender=caller amount=2ustake msg_index=0
		execute _contract_address=callee msg_index=0
		wasm A= _contract_address=callee z=1 msg_index=0
		wasm-own _contract_address=callee msg_index=0
		reply _contract_address=caller msg_index=0
		wasm _contract_address=caller z=1 A=2 msg_index=0`, caller, "caller", callee, "callee")
	equal(t, responseData(result), "reply")

	address, response := fmt.Sprintf(`{"key":"_contract_address","value":%q}`, callee), b64("\x0a\x05inner")
	equal(t, c.raw(caller, "reply"), `{"gas_used":0,"id":1,"result":{"ok":{"events":[{"type":"execute","attributes":[`+address+`]},`+
		`{"type":"wasm","attributes":[{"key":"A","value":""},`+address+`,{"key":"z","value":"1"}]},{"type":"wasm-own","attributes":[`+address+`]}],`+
		`"data":"`+response+`","msg_responses":[{"type_url":"/cosmwasm.wasm.v1.MsgExecuteContractResponse","value":"`+response+`"}]}},"payload":"cA=="}`)

	c.ok(bob, execute(bob, caller, sending(sub("success", sendMsg(bob, "2", "ustake")))))
	equal(t, c.raw(caller, "reply"), `{"gas_used":0,"id":1,"result":{"ok":{"events":[],"msg_responses":[{"type_url":"/cosmos.bank.v1beta1.MsgSendResponse","value":""}]}}}`)
}

func TestEmptyReplyDataOverridesAndAbsentDoesNot(t *testing.T) {
	c := newChain(t)
	for reply, want := range map[string]string{`{"ok":{"data":""}}`: "", `{"ok":{"data":null}}`: "own"} {
		contract := c.puppet(puppet{reply: reply}, "")
		msg := `{"ok":{"data":"b3du","messages":[` + sub("always", `{"bank":{"send":{"to_address":"","amount":[]}}}`) + `]}}`
		equal(t, responseData(c.ok(bob, execute(bob, contract, msg))), want)
	}
}

func TestWhatAReplyLearnsOfAnError(t *testing.T) {
	c := newChain(t)
	caller, callee := c.puppet(puppet{}, "5ustake"), c.puppet(puppet{reply: `{"error":"in reply"}`}, "")
	nested := func(msg string) string { return callMsg(callee, sending(sub("never", msg))) }
	create := func(msg string) string {
		return fmt.Sprintf(`{"wasm":{"instantiate":{"code_id":1,"label":"l","msg":%q,"funds":[]}}}`, b64(msg))
	}
	refusal := callMsg(callee, `{"error":"no"}`)
	for _, step := range [][2]string{
		{sendMsg(bob, "6", "ustake"), "codespace: sdk, code: 5"},
		{sendMsg("WASM"+bob[4:], "1", "ustake"), "codespace: sdk, code: 7"},
		{sendMsg(bob, "0", "ustake"), "codespace: sdk, code: 10"},
		{sendMsg(bob, "-1", "ustake"), "codespace: undefined, code: 1"},
		{`{"bank":{"burn":{"amount":[]}}}`, "codespace: wasm, code: 12"},
		{callMsg("nobody", done), "codespace: undefined, code: 1"},
		{callMsg(callee, "{"), "codespace: wasm, code: 14"},
		{callMsg(contractAddress(9, 9), done), "codespace: wasm, code: 22"},
		{callMsg(callee, `{"ok":7}`), "codespace: wasm, code: 29"},
		{`{"staking":{"delegate":{}}}`, "codespace: wasm, code: 20"},
		{`{"any":{"type_url":"/unknown","value":""}}`, "codespace: wasm, code: 10"},
		{anyMsg(pb.TypeSend, &pb.MsgSend{FromAddress: alice, ToAddress: bob, Amount: []*pb.Coin{{Denom: "ustake", Amount: "1"}}}), "codespace: sdk, code: 4"},
		{nested(refusal), "no: execute wasm contract failed"},
		{create(`{"error":"no"}`), "no: instantiate wasm contract failed"},
		{create(sending(sub("never", refusal))), "codespace: wasm, code: 5"},
		{callMsg(callee, sending(sub("always", refusal))), "codespace: wasm, code: 5"},
	} {
		c.ok(bob, execute(bob, caller, sending(sub("error", step[0]))))
		equal(t, c.raw(caller, "reply"), fmt.Sprintf(`{"gas_used":0,"id":1,"result":{"error":%q}}`, step[1]))
	}
	equal(t, c.balance(caller), "5ustake")
}

func TestADeepFailureShowsItsPath(t *testing.T) {
	c := newChain(t)
	first, second, third := c.puppet(puppet{}, ""), c.create(1, done, ""), c.create(1, done, "")
	deep := sending(sub("never", callMsg(second, sending(sub("never", callMsg(third, `{"error":"too low"}`))))))
	c.fails("wasm 5", fmt.Sprintf("too low: execute wasm contract failed (call path: execute %s > execute %s > execute %s)", first, second, third),
		bob, execute(bob, first, deep))
	c.fails("wasm 20", `does not support the message "gov.vote"`, bob, execute(bob, first, sending(sub("never", `{"gov":{"vote":{}}}`))))
}

func TestGasLimitOfASubmessage(t *testing.T) {
	c := newChain(t)
	caller, looper := c.puppet(puppet{}, ""), c.deploy("cyberpunk", "{}", "")
	loop := func(limit int) tx.Msg {
		return execute(bob, caller, sending(sub("error", callMsg(looper, `{"storage_loop":{}}`), fmt.Sprintf(`,"gas_limit":%d`, limit))))
	}
	low, high := c.ok(bob, loop(200_000)), c.ok(bob, loop(300_000))
	equal(t, high.GasUsed-low.GasUsed, 100_000)
	equal(t, c.raw(caller, "reply"), `{"gas_used":0,"id":1,"result":{"error":"codespace: sdk, code: 11"}}`)
	equal(t, c.raw(looper, "test.key"), "")
	// A limit beyond what is left protects nothing.
	equal(t, c.fails("sdk 11", "out of gas", bob, loop(usualGas)).GasUsed, usualGas)
}

func TestBurn(t *testing.T) {
	c := newChain(t)
	contract := c.puppet(puppet{}, "10uatom")
	burn := `{"bank":{"burn":{"amount":[{"denom":"uatom","amount":"3"},{"denom":"wei","amount":"0"},{"denom":"uatom","amount":"1"}]}}}`
	wantEvents(t, c.ok(bob, execute(bob, contract, sending(sub("never", burn)))).Events[admissionEvents+2:], `
		coin_spent spender=it amount=4uatom msg_index=0
		coin_received receiver=module amount=4uatom msg_index=0
		transfer recipient=module sender=it amount=4uatom msg_index=0
		coin_spent spender=module amount=4uatom msg_index=0
		burn burner=module amount=4uatom msg_index=0`, contract, "it", "wasm1xds4f0m87ajl3a6az6s2enhxrd0wta4866dl65", "module")
	equal(t, c.balance(contract), "6uatom")
	equal(t, ask[pb.QuerySupplyOfResponse](c, pb.PathSupplyOf, &pb.QuerySupplyOfRequest{Denom: "uatom"}).Amount.Amount, "996")
}

func TestAContractManagesContracts(t *testing.T) {
	c := newChain(t)
	parent, child := c.puppet(puppet{}, ""), contractAddress(2, 2)
	upload := anyMsg(pb.TypeStoreCode, &pb.MsgStoreCode{Sender: parent, WasmByteCode: puppet{}.wasm()})
	var steps []string
	for _, msg := range []string{
		strings.Replace(upload, "any", "stargate", 1),
		fmt.Sprintf(`{"wasm":{"instantiate":{"admin":%q,"code_id":2,"label":"child","msg":%q,"funds":[]}}}`, parent, b64(done)),
		fmt.Sprintf(`{"wasm":{"instantiate2":{"admin":null,"code_id":2,"label":"salted","msg":%q,"funds":[],"salt":"cw=="}}}`, b64(done)),
		fmt.Sprintf(`{"wasm":{"migrate":{"contract_addr":%q,"new_code_id":1,"msg":%q}}}`, child, b64(done)),
		anyMsg(pb.TypeUpdateLabel, &pb.MsgUpdateContractLabel{Sender: parent, Contract: child, NewLabel: "renamed"}),
		fmt.Sprintf(`{"wasm":{"update_admin":{"contract_addr":%q,"admin":%q}}}`, child, bob),
	} {
		steps = append(steps, sub("never", msg))
	}
	c.ok(bob, execute(bob, parent, sending(steps...)))
	info := c.info(child)
	equal(t, fmt.Sprint(info.CodeId, info.Creator, info.Admin, info.Label), fmt.Sprint(1, parent, bob, "renamed"))
	equal(t, len(ask[pb.QueryContractsByCreatorResponse](c, pb.PathContractsByCreator, &pb.QueryContractsByCreatorRequest{CreatorAddress: parent}).ContractAddresses), 2)

	c.ok(bob, tx.UpdateAdmin{Sender: bob, Contract: child, NewAdmin: parent})
	c.ok(bob, execute(bob, parent, sending(sub("never", fmt.Sprintf(`{"wasm":{"clear_admin":{"contract_addr":%q}}}`, child)))))
	equal(t, c.info(child).Admin, "")
}

func TestAReplyRunsOnTheCodeThatItsSubmessageChose(t *testing.T) {
	c := newChain(t)
	contract := c.puppet(puppet{}, "")
	next := c.upload(puppet{reply: `{"ok":{"data":"bmV3"}}`}.wasm())
	c.ok(alice, tx.UpdateAdmin{Sender: alice, Contract: contract, NewAdmin: contract})
	migrate := fmt.Sprintf(`{"wasm":{"migrate":{"contract_addr":%q,"new_code_id":%d,"msg":%q}}}`, contract, next, b64(done))
	equal(t, responseData(c.ok(bob, execute(bob, contract, sending(sub("success", migrate))))), "new")
}

func TestReflectReadsOurReplies(t *testing.T) {
	c := newChain(t)
	reflect, queue := c.deploy("reflect", "{}", ""), c.deploy("queue", "{}", "")
	good, bad := sub("always", callMsg(queue, `{"enqueue":{"value":8}}`)), strings.Replace(sub("always", callMsg(queue, `{"nonsense":{}}`)), "1", "2", 1)
	c.ok(alice, execute(alice, reflect, `{"reflect_sub_msg":{"msgs":[`+good+","+bad+`]}}`))
	for id, want := range map[int]string{1: `"events":[{"type":"execute"`, 2: "unknown variant `nonsense`"} {
		if got := c.smart(reflect, fmt.Sprintf(`{"sub_msg_result":{"id":%d}}`, id)); !strings.Contains(got, want) {
			t.Errorf("reply %d is %s", id, got)
		}
	}
	equal(t, c.smart(queue, `{"sum":{}}`), `{"sum":8}`)
}
