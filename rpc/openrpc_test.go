package rpc

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/sdk/tx"
)

type describedMethod struct {
	Name   string
	Params []struct {
		Name     string
		Required bool
	}
}

func describedMethods(t *testing.T, document []byte) []describedMethod {
	var parsed struct{ Methods []describedMethod }
	if err := json.Unmarshal(document, &parsed); err != nil {
		t.Fatal(err)
	}
	return parsed.Methods
}

func TestOpenRPCListsTheMethodsAndTheirParameters(t *testing.T) {
	left := maps.Clone(methods)
	for _, described := range describedMethods(t, startNode(t, Config{}).get("/rpc.discover").Result) {
		m, ok := left[described.Name]
		delete(left, described.Name)
		var names []string
		for i, param := range described.Params {
			if names = append(names, param.Name); param.Required != (i < m.required) {
				t.Errorf("%s: required is wrong for %s", described.Name, param.Name)
			}
		}
		if !ok || !slices.Equal(names, m.params) {
			t.Errorf("%s is described with %v, and takes %v", described.Name, names, m.params)
		}
	}
	for name := range left {
		if strings.HasPrefix(name, "ditto_") {
			t.Errorf("%s is not described", name)
		}
	}
}

// checkResult fails unless a reply fits the schema that the document gives for the method.
func checkResult(t *testing.T, method string, r reply) {
	t.Helper()
	r.want(t)
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	if err := compiler.AddResource("urn:openrpc", must(jsonschema.UnmarshalJSON(bytes.NewReader(openRPC)))); err != nil {
		t.Fatal(err)
	}
	i := slices.IndexFunc(describedMethods(t, openRPC), func(m describedMethod) bool { return m.Name == method })
	schema := must(compiler.Compile(fmt.Sprintf("urn:openrpc#/methods/%d/result/schema", i)))
	if err := schema.Validate(must(jsonschema.UnmarshalJSON(bytes.NewReader(r.Result)))); err != nil {
		t.Errorf("%s: %v", method, err)
	}
}

func TestResultsFitOpenRPC(t *testing.T) {
	n := startNode(t, Config{})
	sender := devnet.Address(0)
	signed := string(tx.Tx{Memo: "<b>", Fee: tx.Coins{tx.NewCoin(5, "ustake")}, Msgs: []tx.Msg{
		tx.Execute{Sender: sender, Contract: sender, Msg: []byte(`{"add":1}`), Funds: tx.Coins{tx.NewCoin(2, "ustake")}},
		tx.StoreCode{Sender: sender, Wasm: make([]byte, 9), Access: &tx.Access{Everybody: true}},
	}}.Unsigned(tx.Signer{Key: devnet.Key(0)}))
	n.commit(signed)
	n.with(func() { n.fates[hashOf("p")], n.fates[hashOf("d")] = Fate{Pending: true}, Fate{Dropped: "why"} })
	fate := func(tx string) reply { return n.call("ditto_tx", `["%s"]`, hashOf(tx)) }
	fate(signed).want(t, "status", "'committed'", "memo", "'<b>'", "fee.0.amount", "'5'", "messages.0.msg", "{'add':1}",
		"messages.0.funds", "[{'denom':'ustake','amount':'2'}]", "messages.1.wasm_byte_code_size", "9",
		"messages.1.instantiate_permission", "{'permission':'Everybody'}")
	fate("p").want(t, "status", "'pending'")
	fate("d").want(t, "status", "'dropped'", "reason", "'why'")
	fate("u").want(t, "status", "'unknown'")

	ws := n.dial()
	for method, replies := range map[string][]reply{
		"ditto_status":         {n.get("/ditto_status")},
		"ditto_account":        {n.call("ditto_account", "[%q]", sender), n.call("ditto_account", "[%q]", devnet.Address(1))},
		"ditto_query":          {n.call("ditto_query", "[%q,{}]", sender)},
		"ditto_contract":       {n.call("ditto_contract", "[%q]", sender)},
		"ditto_contract_state": {n.call("ditto_contract_state", "[%q]", sender)},
		"ditto_tx":             {fate(signed), fate("p"), fate("d"), fate("u")},
		"ditto_block":          {n.get("/ditto_block"), n.get("/ditto_block?headers_only=true")},
		"ditto_subscribe":      {ws.call(1, "ditto_subscribe", "[1]"), ws.next()},
		"ditto_unsubscribe":    {ws.call(2, "ditto_unsubscribe", "[]")},
	} {
		for _, r := range replies {
			checkResult(t, method, r)
		}
	}
}
