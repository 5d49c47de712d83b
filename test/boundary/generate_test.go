package boundary

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

func (b *bench) pick(choices ...string) string { return choices[b.IntN(len(choices))] }

// mostly gives the first choice nine times in ten.
func (b *bench) mostly(usual string, odd ...string) string {
	if b.odd || b.IntN(10) > 0 {
		return usual
	}
	b.odd = b.single
	return b.pick(odd...)
}

// once makes a message or a query with at most one oddity, since of several faults the chains may name different ones.
func (b *bench) once(generate func() string) (text string, odd bool) {
	defer func(single, odd bool) { b.single, b.odd = single, odd }(b.single, b.odd)
	b.single, b.odd = true, false
	text = generate()
	return text, b.odd
}

func (b *bench) some(most int, item func() string) (items []string) {
	for range b.IntN(most + 1) {
		items = append(items, item())
	}
	return items
}

func (b *bench) list(most int, item func() string) string {
	return "[" + strings.Join(b.some(most, item), ",") + "]"
}

// object shuffles keys and values that come in turn. Now and then it leaves one out, or gives it another type.
func (b *bench) object(pairs ...string) string {
	var members []string
	for pair := range slices.Chunk(pairs, 2) {
		dice := b.IntN(250)
		if dice < 3 && b.odd || dice == 2 && pair[0] == "reply_on" {
			dice = 4
		}
		switch b.odd = b.odd || b.single && dice < 3; dice {
		case 0, 1:
		case 2:
			members = append(members, `"`+pair[0]+`":`+b.pick("null", "50000000", "-1", "1.5", `"*"`, "true", "{}", "[]"))
		case 3:
			members = append(members, `"`+strings.ToUpper(pair[0])+`" : `+pair[1], `"unknown":[{}]`)
		default:
			members = append(members, `"`+pair[0]+`":`+pair[1])
		}
	}
	b.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
	return "{" + strings.Join(members, ",") + "}"
}

func text(s string) string { return `"` + s + `"` }

func variant(module, name, body string) string {
	return `{"` + module + `":{"` + name + `":` + body + `}}`
}

var stranger = tx.EncodeAddress(devnet.Prefix, make([]byte, 20))

func (b *bench) address(usual ...string) string {
	address := b.pick(usual...)
	return b.mostly(address, stranger, "", " "+address, address[:len(address)-1], "W"+address[1:], tx.EncodeAddress("cosmos", make([]byte, 20)))
}

func (b *bench) denom() string {
	return b.mostly(b.pick("uatom", "ustake"), "none", "ibc/A.b:c_d-e", "Uatom")
}

func (b *bench) coins() string {
	return b.list(2, func() string {
		amount := b.mostly(b.pick("1", "2", "30"), "0", "", "-1", "-0", "+4", "007", "009", "0x1f", "1_0", "1.0", "999999999999", "1"+strings.Repeat("0", 78))
		return b.object("denom", text(b.mostly(b.denom(), "", "ab", "1abc", "a b c")), "amount", text(amount))
	})
}

func (b *bench) key() string { return b.mostly(b.pick("a", "ab", "b", "c"), "\x00", "a\xff", "d") }

func (b *bench) bound() string { return b.pick(b.key(), b.key(), "", null) }

func (b *bench) attributes() string {
	return b.list(3, func() string {
		key := b.mostly(b.pick("k", "a", "zz", "module", `\u00a0k\t`, "é"), b.pick("action", "sender", "k2", "k3"), b.mostly("k", "", " ", "_k", " _k"))
		return b.object("key", text(key), "value", text(b.pick("v", "", " v ", `<\u2028\"\u0000>`, `\ud800`, "\xff")))
	})
}

// script makes a contract use its storage, ask and then answer.
func (b *bench) script(self string, depth int) string {
	defer func(single, odd bool) { b.single, b.odd = single, odd }(b.single, b.odd)
	b.single, b.odd = false, false
	script := strings.Join(b.some(2, func() string { return b.action(depth) }), "")
	if b.IntN(20) == 0 {
		return script + step(finish, `{"error":`+text(b.pick("no", `a \"<word>\"`, " "))+`}`)
	}
	return script + step(finish, `{"ok":`+b.object(
		"messages", b.list(max(0, 3-depth), func() string { return b.submessage(self, depth) }),
		"attributes", b.attributes(),
		"events", b.list(1, func() string {
			return b.object("type", text(b.mostly("abc", "message", " abc ", b.pick("ab", "é ", "abcd"))), "attributes", b.attributes())
		}),
		"data", b.pick("null", "null", `""`, text(b64(b.key()))),
	)+"}")
}

func (b *bench) action(depth int) string {
	switch b.IntN(8) {
	case 0:
		return step(write, b.mostly(b.key(), b.key(), ""), b.pick("", "value", b.key()))
	case 1:
		return step(remove, b.mostly(b.key(), ""))
	case 2:
		return step(read, b.mostly(b.key(), "")) + b.note()
	case 3:
		return step(byte(ascend+b.IntN(2)), b.bound(), b.pick(b.key(), "", noted)) + strings.Join(b.some(4, func() string {
			return b.mostly("", step(write, b.key(), "later"), step(remove, b.key())) + step(byte(next+b.IntN(3))) + b.note()
		}), "")
	case 4:
		address := b.address(alice, first, strings.ToUpper(alice))
		return b.pick(step(validate, address), step(canonicalize, address), step(humanize, strings.Repeat("a", []int{0, 1, 20, 32, 64}[b.IntN(5)]))) + b.note()
	}
	request, _ := b.once(func() string { return b.query(depth) })
	return step(query, request) + b.note()
}

func (b *bench) query(depth int) string {
	contract, holder := text(b.address(first, second, strings.ToUpper(third))), text(b.address(first, second))
	switch b.IntN(9) {
	case 0:
		return variant("bank", "balance", `{"address":`+holder+`,"denom":`+text(b.denom())+"}")
	case 1:
		return b.pick(variant("bank", "all_balances", b.object("address", holder)), variant("bank", "supply", `{"denom":`+text(b.pick("uatom", "none"))+"}"))
	case 2:
		return variant("wasm", "raw", b.object("contract_addr", contract, "key", text(b64(b.mostly(b.key(), "")))))
	case 3:
		return variant("wasm", "raw_range", b.object("contract_addr", contract, "start", b.pick("null", text(b64(b.key()))), "end", text(b64(b.pick(b.key(), noted))),
			"limit", b.mostly("2", "0", "65536"), "order", text(b.mostly(b.pick("ascending", "descending"), "up"))))
	case 4:
		return b.pick(variant("wasm", "contract_info", b.object("contract_addr", contract)), variant("wasm", "code_info", b.object("code_id", b.pick("0", "1", "99"))))
	case 5:
		return b.pick(
			variant("bank", "denom_metadata", b.object("denom", `"uatom"`)), variant("bank", "all_denom_metadata", b.object("pagination", b.object("limit", "1", "reverse", "true"))),
			variant("staking", "bonded_denom", "{}"), variant("staking", "all_delegations", `{"delegator":"`+first+`"}`),
			variant("distribution", "delegator_withdraw_address", `{"delegator_address":"`+first+`"}`),
		)
	}
	script := step(finish, b.mostly(`{"ok":`+text(b64(b.key()))+`}`, `{"ok":""}`, `{"ok":null}`, `{"error":"no"}`, `{"ok":5}`, "", "{}"))
	if depth < 3 {
		script = b.mostly(script, step(write, "a", "b"), step(remove, "a"), step(query, b.query(depth+1))+step(finish, `{"ok":"AA=="}`))
	}
	return variant("wasm", "smart", b.object("contract_addr", contract, "msg", text(b64(b.mostly(message(script), "", "{")))))
}

func (b *bench) submessage(self string, depth int) string {
	msg, odd := b.once(func() string { return b.msg(self, depth) })
	if odd && !strings.HasPrefix(msg, `{"bank"`) && !strings.HasPrefix(msg, `{"wasm"`) {
		return submessage("always", msg, "") // the code for bad protobuf may differ, so only the effects count
	}
	limit := b.mostly("null", "50000000", "18446744073709551615")
	if !odd && strings.HasPrefix(msg, `{"wasm":{"execute"`) {
		limit = b.mostly(limit, "0", "900") // too little on both
	}
	return b.object(
		"id", b.pick("0", "7", "18446744073709551615"), "reply_on", text(b.pick("always", "always", "always", "always", "error", "success", "never")),
		"gas_limit", limit, "payload", text(b64(b.note()+b.script(self, depth+2))), "msg", msg,
	)
}

func (b *bench) msg(self string, depth int) string {
	callee := b.pick(first, second, third)
	contract, code := text(b.address(callee)), b.mostly("1", "0", "2", "99")
	label := text(b.mostly("label", "", " l", `l\n`, "é 😀", `a\u00a0b`, strings.Repeat("l", 128), strings.Repeat("l", 129)))
	body := func(script func() string) string { return text(b64(b.mostly(message(script()), "", "{"))) }
	call := func() string { return b.note() + b.script(callee, depth+1) }
	birth := func() string {
		return step(finish, b.mostly(`{"ok":{"data":"AQ==","attributes":`+b.attributes()+`}}`, `{"error":"no"}`))
	}
	switch b.IntN(12) {
	case 0, 1:
		return variant("bank", "send", b.object("to_address", text(b.address(second, stranger)), "amount", b.coins()))
	case 2:
		return variant("bank", "burn", b.object("amount", b.coins()))
	case 3:
		return variant("wasm", "instantiate", b.object("admin", b.pick("null", text(b.address(self))), "code_id", code, "msg", body(birth), "funds", b.coins(), "label", label))
	case 4:
		salt := text(b64(b.mostly(fmt.Sprint(b.IntN(30)), "", strings.Repeat("s", 64), strings.Repeat("s", 65))))
		return variant("wasm", "instantiate2", b.object("code_id", code, "msg", body(birth), "funds", b.coins(), "label", label, "salt", salt))
	case 5:
		return variant("wasm", "migrate", b.object("contract_addr", contract, "new_code_id", code, "msg", body(call)))
	case 6:
		return b.pick(
			variant("wasm", "update_admin", b.object("contract_addr", text(b.address(third)), "admin", text(b.address(map[bool]string{false: first, true: second}[self == first])))),
			variant("wasm", "clear_admin", b.object("contract_addr", text(b.address(contractAt(4+b.Uint64N(20)))))),
		)
	case 7:
		return b.anyMsg(self)
	}
	return variant("wasm", "execute", b.object("contract_addr", contract, "msg", body(call), "funds", b.mostly("[]", b.coins())))
}

func (b *bench) anyMsg(self string) string {
	sender := b.mostly(b.address(self), alice)
	amount := []*pb.Coin{{Denom: b.mostly("uatom", "ustake", "a"), Amount: b.mostly("1", "0", "-1", "", "01", "x")}, {Denom: "ustake", Amount: "2"}}[:b.IntN(3)]
	send := &pb.MsgSend{FromAddress: sender, ToAddress: b.address(second), Amount: amount}
	m := []pb.Message{
		send,
		&pb.MsgMultiSend{Inputs: []*pb.Input{{Address: sender, Coins: amount}}, Outputs: []*pb.Output{{Address: b.address(second), Coins: amount}}},
		&pb.MsgExecuteContract{Sender: sender, Contract: b.address(second), Msg: []byte(message(step(finish, `{"ok":{"data":"AQ==","attributes":`+b.attributes()+`}}`))), Funds: amount},
		&pb.MsgUpdateContractLabel{Sender: sender, Contract: b.address(second), NewLabel: b.mostly("new", "")},
		&pb.MsgExec{Grantee: sender, Msgs: []*pb.Any{pb.PackMsg(send)}},
		&pb.MsgGrant{Granter: sender, Grantee: b.address(second), Grant: &pb.Grant{Authorization: pb.PackMsg(&pb.GenericAuthorization{Msg: pb.TypeSend})}},
		&pb.MsgRevoke{Granter: sender, Grantee: b.address(second), MsgTypeUrl: pb.TypeSend},
	}[b.IntN(7)]
	value := string(pb.Marshal(m))
	value = b.mostly(value, value+"\xf8\x01\x05", value+"\xfd\x011234", "\x0a\x01x"+value, value+"\x0a", "\x08\x01"+value)
	return `{"` + b.pick("any", "stargate") + `":` + b.object("type_url", text(b.mostly(pb.URL(m), pb.URL(m), "/none", pb.URL(m)[1:])), "value", text(b64(value))) + "}"
}
