package vm

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// counter counts to n in each call, and then answers with its message.
func counter(n int) []byte {
	loop := fmt.Sprintf("loop local.get 3 i32.const 1 i32.add local.tee 3 i32.const %d i32.lt_u br_if 0 end local.get 2", n)
	return wasmtest.Contract(loop, wasmtest.Func{Name: "instantiate", Signature: "iii:i", Body: "local.get 2"}).Bytes()
}

// padded is a message that a puppet stores.
func padded(size int) string { return `{"ok":{}` + strings.Repeat(" ", size) + "}" }

func TestGasBuysComputationAtADiscountAndStorageWithout(t *testing.T) {
	used := func(changes ...func(*testChain)) (short, long, stored uint64) {
		c := newChain(t, changes...)
		call := func(contract, msg string) uint64 { return c.ok(alice, execute(alice, contract, msg)).GasUsed }
		return call(c.create(c.upload(counter(1000)), done, ""), done), call(c.create(c.upload(counter(2_000_000)), done, ""), done),
			call(c.puppet(puppet{}, ""), padded(20_000))
	}
	shortBefore, work, _ := used(firstRules)
	short, long, stored := used()
	equal(t, short, shortBefore)
	equal(t, long, 150_000+(work-150_000+11)/12)
	if least := uint64(20_000 * (price.TxByte + price.WriteByte)); work < 1_000_000 || stored < least {
		t.Errorf("the loop is %d of work, and 20,000 bytes cost %d, for at least %d", work, stored, least)
	}
}

func TestOrderingKnowsAllTheWorkThatGasBuys(t *testing.T) {
	c := newChain(t)
	endless := execute(alice, c.create(c.upload(counter(-1)), done, ""), done)
	for gas, want := range map[uint64]uint64{150_000: 150_000, 200_000: 750_000, 50_000_000: 100_000_000} {
		equal(t, c.sign(draft(gas, endless), c.signer(alice)).Work(), want)
		equal(t, c.sign(draft(gas, send(alice, bob, "1ustake")), c.signer(alice)).Work(), gas)
	}
	equal(t, c.runWith(200_001, alice, endless).GasUsed, 200_001)
	if result := c.runWith(50_000_000, alice, endless); result.Code != 11 || !strings.Contains(result.Log, "more gas would not help") {
		t.Errorf("got %d: %s", result.Code, result.Log)
	}
}

// Otherwise a sender could choose a limit under which a contract sees its submessage fail, and goes on.
func TestTooLittleGasFailsTheWholeTransaction(t *testing.T) {
	c := newChain(t)
	quiet := wasmtest.Contract("local.get 2", wasmtest.Func{Name: "instantiate", Signature: "iii:i", Body: "local.get 2"})
	quiet.Funcs = append(quiet.Funcs, wasmtest.Func{Name: "reply", Signature: "ii:i", Body: quiet.Region([]byte(done))})
	caller, busy, writer := c.create(c.upload(quiet.Bytes()), done, ""), c.create(c.upload(counter(500_000)), done, ""), c.puppet(puppet{}, "")
	for _, callee := range []string{callMsg(busy, done), callMsg(writer, padded(8000))} {
		for _, limit := range []string{"", `,"gas_limit":3000`, `,"gas_limit":400000`} {
			msg := execute(alice, caller, sending(sub("error", callee, limit)))
			enough := c.simulate(c.signer(alice), msg)
			for _, gas := range []uint64{enough - 1, enough * 9 / 10, enough * 3 / 4} {
				if raw := must(draft(gas, msg).Sign("ditto-dev", c.signer(alice))); errOf(c.rules.Decode(raw)) == nil {
					equal(t, fmt.Sprint(limit, gas, c.runWith(gas, alice, msg).Code), fmt.Sprint(limit, gas, 11))
				}
			}
			result := c.runWith(enough, alice, msg)
			replied := attribute(result, "reply", "_contract_address") != ""
			equal(t, fmt.Sprint(limit, result.Code, replied), fmt.Sprint(limit, 0, strings.HasSuffix(limit, ":3000")))
		}
	}
}

func errOf[T any](_ T, err error) error { return err }

func TestAGasLimitOfNineMillionStillContainsACallee(t *testing.T) {
	for name, changes := range map[string][]func(*testChain){"version 1": {firstRules}, "version 2": nil} {
		c := newChain(t, changes...)
		quiet := wasmtest.Contract("local.get 2", wasmtest.Func{Name: "instantiate", Signature: "iii:i", Body: "local.get 2"})
		quiet.Funcs = append(quiet.Funcs, wasmtest.Func{Name: "reply", Signature: "ii:i", Body: quiet.Region([]byte(done))})
		caller, endless := c.create(c.upload(quiet.Bytes()), done, ""), c.create(c.upload(counter(-1)), done, "")
		result := c.runWith(50_000_000, alice, execute(alice, caller, sending(sub("error", callMsg(endless, done), `,"gas_limit":9000000`))))
		equal(t, name+result.Log, name)
	}
}
