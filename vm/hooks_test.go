package vm

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/module/tokenfactory"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wasm"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

const (
	spin   = "spin"
	slow   = "slow" // more work than a hook's gas buys at the full price
	refuse = `{"error":"frozen"}`
)

// hook is a contract whose sudo stores the answer to a query under its message. Then it answers, or spins.
type hook struct {
	block, track, query string
	pages               int
}

func (h hook) wasm() []byte {
	m := wasmtest.Contract("local.get 2", wasmtest.Func{Name: "instantiate", Signature: "iii:i", Body: "local.get 2"})
	answer := func(text string) string {
		switch text {
		case spin:
			return " loop br 0 end unreachable "
		case slow:
			return " i32.const 0 local.set 0 loop local.get 0 i32.const 1 i32.add local.tee 0 i32.const 1000000 i32.lt_u br_if 0 end" + m.Region([]byte(done))
		}
		return m.Region([]byte(cmp.Or(text, done)))
	}
	m.Funcs = append(m.Funcs, wasmtest.Func{Name: "sudo", Signature: "ii:i", Body: "local.get 1" +
		m.Region([]byte(cmp.Or(h.query, `{"staking":{"bonded_denom":{}}}`))) + "call env.query_chain(i:i) call env.db_write(ii:) " +
		"local.get 1 i32.load 0 i32.load8_u 2 i32.const 98 i32.eq if:i" + answer(h.block) + "else" + answer(h.track) + "end",
	})
	m.Pages = max(m.Pages, h.pages)
	return m.Bytes()
}

// hookedChain has gold, of which alice holds 100, and then gets a hook on it.
func hookedChain(t *testing.T, h hook) (c *testChain, contract string) {
	c = goldChain(t)
	contract = c.create(c.upload(h.wasm()), done, "")
	c.ok(alice, tx.SetBeforeSendHook{Sender: alice, Denom: gold, Contract: contract})
	return c, contract
}

func notice(entry, from, to string, amount int) string {
	return fmt.Sprintf(`{"%s_before_send":{"from":%q,"to":%q,"amount":{"denom":%q,"amount":"%d"}}}`, entry, from, to, gold, amount)
}

func (c *testChain) notices(contract string) (keys []string) {
	for _, model := range ask[pb.QueryAllContractStateResponse](c, pb.PathAllContractState, &pb.QueryAllContractStateRequest{Address: contract}).Models {
		keys = append(keys, string(model.Key))
	}
	return keys
}

func TestEveryMovePassesTheHook(t *testing.T) {
	c := goldChain(t)
	holder := c.puppet(puppet{}, "50"+gold)
	c.ok(alice, tx.Grant{Sender: alice, Grantee: bob, Authorization: tx.AllowType(pb.TypeSend)})
	watcher, freezer := c.create(c.upload(hook{}.wasm()), done, ""), c.create(c.upload(hook{block: refuse}.wasm()), done, "")
	funds := func(amount int) string { return fmt.Sprintf(`[{"denom":%q,"amount":"%d"}]`, gold, amount) }
	asHolder := func(msg string) tx.Msg { return execute(alice, holder, sending(sub("never", msg))) }
	moves := []struct {
		signer, from, to string
		msg              tx.Msg
	}{
		{alice, alice, bob, send(alice, bob, "0uatom,1"+gold)},
		{alice, alice, carol, tx.MultiSend{Sender: alice, To: []string{carol}, Amount: coins("2" + gold)}},
		{alice, alice, holder, tx.Execute{Sender: alice, Contract: holder, Msg: []byte(done), Funds: coins("3" + gold)}},
		{alice, alice, contractAddress(1, 4), instantiate(1, done, "4"+gold)},
		{bob, alice, bob, tx.Exec{Sender: bob, Msgs: []tx.Msg{send(alice, bob, "5"+gold)}}},
		{alice, holder, bob, asHolder(sendMsg(bob, "6", gold))},
		{alice, holder, burnerAccount, asHolder(`{"bank":{"burn":{"amount":` + funds(7) + `}}}`)},
		{alice, holder, holder, asHolder(strings.Replace(callMsg(holder, done), "[]", funds(8), 1))},
		{alice, alice, factoryAccount, tx.Burn{Sender: alice, Amount: tx.NewCoin(9, gold)}},
	}
	c.ok(alice, tx.SetBeforeSendHook{Sender: alice, Denom: gold, Contract: freezer})
	for _, move := range moves {
		c.fails("wasm 5", "before send hook for denom "+gold+": frozen", move.signer, move.msg)
	}
	c.ok(alice, mint(alice, bob, "10"+gold), send(alice, bob, "1uatom"))
	equal(t, fmt.Sprint(c.notices(freezer)), "["+notice("track", factoryAccount, bob, 10)+"]")

	c.ok(alice, tx.SetBeforeSendHook{Sender: alice, Denom: gold, Contract: watcher})
	var want []string
	for i, move := range moves {
		c.ok(move.signer, move.msg)
		want = append(want, notice("block", move.from, move.to, i+1), notice("track", move.from, move.to, i+1))
	}
	c.fails("sdk 5", "smaller than 99", alice, send(alice, bob, "99"+gold))
	c.ok(alice, tx.SetBeforeSendHook{Sender: alice, Denom: gold}, send(alice, carol, "1"+gold))
	slices.Sort(want)
	equal(t, fmt.Sprint(c.notices(watcher)), fmt.Sprint(want))
}

// Astroport's tracker works out the balances after a move from those before it, and takes the supply as it is.
func TestAHookSeesTheBalancesBeforeEachMoveAndTheSupplyAfterAMint(t *testing.T) {
	seen := func(c *testChain, contract, key string, amount int) {
		t.Helper()
		equal(t, c.raw(contract, key), fmt.Sprintf(`{"ok":{"ok":%q}}`, b64(fmt.Sprintf(`{"amount":{"denom":%q,"amount":"%d"}}`, gold, amount))))
	}
	c, contract := hookedChain(t, hook{query: fmt.Sprintf(`{"bank":{"balance":{"address":%q,"denom":%q}}}`, alice, gold)})
	c.ok(alice, tx.MultiSend{Sender: alice, To: []string{bob, carol}, Amount: coins("30" + gold)})
	seen(c, contract, notice("block", alice, bob, 30), 100)
	seen(c, contract, notice("block", alice, carol, 30), 70)

	c, contract = hookedChain(t, hook{query: fmt.Sprintf(`{"bank":{"supply":{"denom":%q}}}`, gold)})
	c.ok(alice, mint(alice, bob, "5"+gold), tx.Burn{Sender: alice, Amount: tx.NewCoin(7, gold)})
	seen(c, contract, notice("block", factoryAccount, bob, 5), 105)
	seen(c, contract, notice("block", alice, factoryAccount, 7), 105)
}

func TestAHookThatMisbehaves(t *testing.T) {
	pay := send(alice, bob, "1"+gold)
	for answer, failure := range map[string][2]string{
		spin: {"tokenfactory 12", "more than 500000 gas"},
		sending(sub("never", sendMsg(bob, "1", gold))): {"sdk 37", "may send no messages"},
		"{": {"wasm 29", "malformed"},
	} {
		c, _ := hookedChain(t, hook{block: answer})
		if used := c.fails(failure[0], failure[1], alice, pay).GasUsed; used > tokenfactory.HookGas+price.FullPriceGas {
			t.Errorf("it used %d gas", used)
		}
		c, contract := hookedChain(t, hook{track: answer})
		c.ok(alice, pay)
		equal(t, fmt.Sprint(c.notices(contract)), "["+notice("block", alice, bob, 1)+"]")
	}
	c := goldChain(t)
	c.fails("wasm 22", bob, alice, tx.SetBeforeSendHook{Sender: alice, Denom: gold, Contract: bob})
	c.ok(alice, tx.SetBeforeSendHook{Sender: alice, Denom: gold, Contract: c.puppet(puppet{}, "")})
	c.fails("wasm 29", "sudo", alice, pay)
}

func TestNoGasLimitSkipsAHookAndSimulationIsExact(t *testing.T) {
	for _, h := range []hook{{}, {track: refuse}, {track: spin}} {
		c, _ := hookedChain(t, h)
		for c.Height() < 10 { // the heights below all have two digits
			c.block()
		}
		for _, msg := range []tx.Msg{send(alice, bob, "1"+gold), mint(alice, bob, "1"+gold)} {
			gas := c.simulate(c.signer(alice), msg)
			for short := uint64(1); short < gas/2; short *= 3 {
				equal(t, c.runWith(gas-short, alice, msg).Code, 11)
			}
			result := c.runWith(gas, alice, msg)
			equal(t, fmt.Sprint(result.Log, result.GasUsed), fmt.Sprint("", gas))
		}
	}
}

// A transaction that was sealed under the first rules gets no discount, and still cannot lower a hook's cap.
func TestAHookHasItsWholeCapInATransactionOfTheFirstRules(t *testing.T) {
	c := newChain(t, firstRules)
	pay := c.sign(draft(usualGas, send(bob, carol, "1"+gold)), c.signer(bob))
	c.enter(newestTerms(""))
	contract := c.create(c.upload(hook{track: slow}.wasm()), done, "")
	c.ok(alice, tx.CreateDenom{Sender: alice, Subdenom: "gold"}, mint(alice, bob, "1"+gold), tx.SetBeforeSendHook{Sender: alice, Denom: gold, Contract: contract})
	equal(t, c.block(pay).Results[0].Log, "")
	equal(t, fmt.Sprint(c.notices(contract)), fmt.Sprint([]string{notice("block", bob, carol, 1), notice("track", bob, carol, 1)}))
}

func TestAColdHookIsLoadedOutsideItsCap(t *testing.T) {
	h := hook{pages: 500}
	c, contract := hookedChain(t, h)
	c.crowd(512)
	pay, load := send(alice, bob, "1"+gold), must(wasm.Inspect(h.wasm())).Cost.Gas
	overdraw := slices.Repeat([]tx.Msg{send(alice, bob, "99"+gold)}, 2)
	var txs []*Tx
	for signer := c.signer(alice); len(txs) < 12; signer.Sequence++ { // failures, which use up the chain's allowance for loads
		txs = append(txs, c.sign(draft(usualGas, overdraw...), signer))
		if len(txs) == 12 {
			signer.Sequence++
			txs = append(txs, c.sign(draft(usualGas, pay), signer))
		}
	}
	cold, warm := c.block(txs...).Results[12].GasUsed, c.ok(alice, pay).GasUsed
	if load /= price.WorkPerGas; load <= tokenfactory.HookGas || cold-warm < load*99/100 {
		t.Errorf("the sends used %d and %d gas, and the load costs %d", cold, warm, load)
	}
	equal(t, len(c.notices(contract)), 2)
}

func TestWorkersDoNotChangeWhatHooksDo(t *testing.T) {
	run := func(workers int) (outcomes []Outcome) {
		w := newWorld(t, 7, governed(alice), func(c *testChain) { c.config.Workers = workers })
		w.c.executor.Pace.Patience = 0
		w.only = []string{"MsgCreateDenom", "MsgMint", "MsgBurn", "MsgSetBeforeSendHook", "MsgSend", "MsgExecuteContract", "MsgExecuteContract"}
		for range 4 {
			outcomes = append(outcomes, w.c.block(w.txs(80)...))
		}
		if adopted, redone := w.c.executor.Adopted, w.c.executor.Redone; workers > 1 && (adopted == 0 || redone == 0) || len(w.c.notices(w.hooks()[0])) == 0 {
			t.Errorf("%d runs ahead were adopted and %d redone, or no hook ran", adopted, redone)
		}
		return outcomes
	}
	wantSame(t, "4 workers", run(4), run(1))
}

// The call runs ahead while the coin has no hook, and must be done again once the first transaction has set one.
func TestARunAheadCannotMissANewHook(t *testing.T) {
	c := goldChain(t, func(c *testChain) { c.config.Workers = 2 })
	c.executor.Pace.Patience = 0
	holder, freezer := c.puppet(puppet{}, "5"+gold), c.create(c.upload(hook{block: refuse}.wasm()), done, "")
	txs := []*Tx{c.sign(draft(usualGas, tx.SetBeforeSendHook{Sender: alice, Denom: gold, Contract: freezer}), c.signer(alice))}
	for _, sender := range []string{bob, devnet.Address(3)} {
		txs = append(txs, c.sign(draft(usualGas, execute(sender, holder, sending(sub("never", sendMsg(sender, "1", gold))))), c.signer(sender)))
	}
	results := c.block(txs...).Results
	equal(t, fmt.Sprint(results[1].Code, results[2].Code, c.executor.Redone), "5 5 2")
}

func TestASenderCannotSkipATrackerThatAsksAColdCode(t *testing.T) {
	for _, drained := range []bool{false, true} {
		c := goldChain(t)
		cold, drain := coldAnd(c)
		m := wasmtest.Contract("local.get 2", wasmtest.Func{Name: "instantiate", Signature: "iii:i", Body: "local.get 2"})
		query := m.Region(fmt.Appendf(nil, `{"wasm":{"smart":{"contract_addr":%q,"msg":%q}}}`, cold, b64(`{"ok":""}`)))
		m.Funcs = append(m.Funcs, wasmtest.Func{Name: "sudo", Signature: "ii:i", Body: "local.get 1 i32.load 0 i32.load8_u 2 i32.const 116 i32.eq if local.get 1" +
			query + "call env.query_chain(i:i) call env.db_write(ii:) end" + m.Region([]byte(done))})
		tracker := c.create(c.upload(m.Bytes()), done, "")
		c.ok(alice, tx.SetBeforeSendHook{Sender: alice, Denom: gold, Contract: tracker})
		c.chill()
		var txs []*Tx
		if drained {
			txs = drain()
		}
		equal(t, c.block(append(txs, c.sign(draft(usualGas, send(alice, bob, "1"+gold)), c.signer(alice)))...).Results[len(txs)].Log, "")
		equal(t, fmt.Sprint(drained, len(c.notices(tracker))), fmt.Sprint(drained, 1))
	}
}
