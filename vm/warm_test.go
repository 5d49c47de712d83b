package vm

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/sdk/tx"
	contracts "github.com/dittochain/ditto/vm/internal/module/wasm"
	"github.com/dittochain/ditto/vm/internal/wasm"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// slowStarter answers with its message. Its initialization uses over a million gas, and grows its memory.
func slowStarter() []byte {
	return wasmtest.Contract("local.get 2",
		wasmtest.Func{Name: "instantiate", Signature: "iii:i", Body: "local.get 2"},
		wasmtest.Func{Name: "_initialize", Signature: ":", Body: "i32.const 120 memory.grow drop"},
	).Bytes()
}

// echo answers with its message. Each variant is another code.
func echo(variant uint64, pages int) []byte {
	m := wasmtest.Contract(fmt.Sprintf("i32.const %d drop local.get 2", variant), wasmtest.Func{Name: "instantiate", Signature: "iii:i", Body: "local.get 2"})
	m.Pages = pages
	return m.Bytes()
}

// crowd uploads and calls codes with that much memory, until they alone would fill the warm room.
func (c *testChain) crowd(pages int) {
	for weight := uint64(0); weight <= wasm.WarmWeight; {
		code := echo(c.Height(), pages)
		equal(c.t, c.runWith(50_000_000, alice, instantiate(c.upload(code), done, "")).Log, "")
		weight += must(wasm.Inspect(code)).Cost.Weight
	}
}

func TestNewCodesCannotRaiseThePriceOfOneInUse(t *testing.T) {
	c := newChain(t)
	transfer := execute(alice, c.deploy("queue", "{}", ""), `{"dequeue":{}}`)
	before := c.ok(alice, transfer).GasUsed
	c.crowd(512)
	c.crowd(40)
	if after := c.ok(alice, transfer).GasUsed; after > before {
		t.Errorf("the call cost %d gas before, and %d after", before, after)
	}
}

func TestUnderTheFirstRulesColdCodePaysForItsLoadOnce(t *testing.T) {
	c := newChain(t, firstRules, func(c *testChain) { c.config.QueryGas = 1_000_000 }) // less than a load
	code := slowStarter()
	called, asked := c.create(c.upload(code), done, ""), c.create(c.upload(echo(0, 200)), done, "")
	c.crowd(512)
	asker := c.puppet(puppet{}, "")
	equal(t, c.smart(called, `{"ok":"MQ=="}`), "1") // a client's query warms nothing

	loadGas := func(msg tx.Msg) uint64 {
		simulated := c.simulate(c.signer(alice), msg)
		equal(t, c.runWith(simulated-1, alice, msg).Code, 11) // nor does a failure
		cold := c.ok(alice, msg).GasUsed
		equal(t, cold, simulated)
		c.restart()
		return cold - c.ok(alice, msg).GasUsed
	}
	if gas, static := loadGas(execute(alice, called, done)), must(wasm.Inspect(code)).Cost.Gas; gas < static+120*20_000+100*9_000 {
		t.Errorf("the load cost %d gas, and %d without initialization", gas, static)
	}
	query := fmt.Sprintf(` {"wasm":{"smart":{"contract_addr":%q,"msg":%q}}}`, asked, b64(`{"ok":""}`))
	equal(t, loadGas(execute(alice, asker, query)), must(wasm.Inspect(echo(0, 200))).Cost.Gas)
}

func (c *testChain) isWarm(code []byte) bool {
	view := c.store.Latest()
	defer view.Close()
	list, _ := view.Get([]byte(contracts.WarmKey))
	checksum := sha256.Sum256(code)
	return bytes.Contains(list, checksum[:])
}

// storeMany uploads so many small codes, four in each transaction.
func (c *testChain) storeMany(first, count uint64) {
	var txs []*Tx
	for signer := c.signer(bob); uint64(4*len(txs)) < count; signer.Sequence++ {
		var msgs []tx.Msg
		for i := range uint64(4) {
			msgs = append(msgs, tx.StoreCode{Sender: bob, Wasm: echo(first+uint64(4*len(txs))+i, 4)})
		}
		txs = append(txs, c.sign(draft(1_000_000, msgs...), signer))
	}
	for _, result := range c.block(txs...).Results {
		equal(c.t, result.Log, "")
	}
}

func TestAmongThousandsOfCodesOneInUseStaysWarm(t *testing.T) {
	c := newChain(t)
	c.crowd(24) // the early ones, which would keep their places for good under the first rules
	code := echo(1<<20, 24)
	call := execute(alice, c.create(c.upload(code), done, ""), done)
	before := c.ok(alice, call).GasUsed
	c.storeMany(1<<21, 2000)
	equal(t, c.isWarm(code), true)
	for start := c.Height(); c.Height() < start+130; { // into its third minute of use
		c.ok(alice, call)
	}
	c.crowd(24)
	equal(t, c.isWarm(code), true)
	if after := c.ok(alice, call).GasUsed; after > before {
		t.Errorf("the call cost %d gas before, and %d after", before, after)
	}
}

func TestTheChainBearsLoadsUpToItsAllowance(t *testing.T) {
	c := newChain(t)
	code := echo(1<<20, 500)
	contract := c.create(c.upload(code), done, "")
	good, bad := execute(alice, contract, done), execute(alice, contract, `{"error":"no"}`)
	warm := c.ok(alice, good).GasUsed
	c.crowd(512)
	for range 20 { // the allowance is whole again
		c.block()
	}
	equal(t, c.isWarm(code), false)

	// A failure leaves the code cold, and still takes from the allowance.
	var txs []*Tx
	for signer := c.signer(alice); len(txs) < 12; signer.Sequence++ {
		txs = append(txs, c.sign(draft(usualGas, bad), signer))
	}
	load := must(wasm.Inspect(code)).Cost.Gas
	for i, result := range c.block(txs...).Results {
		equal(t, fmt.Sprint(i, result.GasUsed > warm+load/20), fmt.Sprint(i, uint64(i) >= 100_000_000/load))
	}
	c.block()
	c.block()
	if result := c.runWith(warm, alice, good); result.Code != 0 || !c.isWarm(code) {
		t.Errorf("with the gas of a warm call: %s", result.Log)
	}
}

// Each run ahead would find the whole allowance, and ordering weighs none of it.
func TestRunsAheadLoadNothingFromTheAllowance(t *testing.T) {
	var calls atomic.Uint64
	c := newChain(t, func(c *testChain) { c.config.Workers, c.config.Debug = 4, func(string, string) { calls.Add(1) } })
	c.executor.Pace.Patience = 0
	m := wasmtest.Contract("local.get 2 call env.debug(i:) local.get 2", wasmtest.Func{Name: "instantiate", Signature: "iii:i", Body: "local.get 2"})
	m.Pages = 500
	bad := execute(alice, c.create(c.upload(m.Bytes()), done, ""), `{"error":"no"}`)
	c.crowd(512)
	for range 20 { // the allowance is whole again
		c.block()
	}
	var txs []*Tx
	for signer := c.signer(alice); len(txs) < 16; signer.Sequence++ {
		txs = append(txs, c.sign(draft(300_000, bad), signer)) // too little for the load
	}
	c.block(txs...)
	equal(t, calls.Load(), 100_000_000/must(wasm.Inspect(m.Bytes())).Cost.Gas)
}

func TestWarmCallsAndRepeatedUploadsLeaveTheWarmCodesAlone(t *testing.T) {
	c := newChain(t)
	first := c.puppet(puppet{}, "")
	c.puppet(puppet{migrateVersion: "1"}, "")
	warm := func() string {
		view := c.store.Latest()
		defer view.Close()
		list, _ := view.Get([]byte(contracts.WarmKey))
		return string(list)
	}
	before := warm()
	c.ok(alice, execute(alice, first, done))
	c.upload(puppet{}.wasm())
	equal(t, warm(), before)
	equal(t, len(before), 2*32)
}

func TestASimulatedUploadIsExactAndLeavesNoFile(t *testing.T) {
	dir := t.TempDir()
	c := newChain(t, func(c *testChain) { c.engine.CacheDir = dir })
	msgs := []tx.Msg{tx.StoreCode{Sender: alice, Wasm: slowStarter()}, instantiate(1, done, "")}
	alone, both := c.simulate(c.signer(alice), msgs[0]), c.simulate(c.signer(alice), msgs...)
	check(filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		equal(t, path, dir)
		return err
	}))
	equal(t, c.ok(alice, msgs...).GasUsed, both)
	equal(t, c.ok(alice, msgs[0]).GasUsed, alone)
}

func TestAPinnedCodeStaysWarm(t *testing.T) {
	c := newChain(t, governed(alice))
	call := execute(alice, c.create(c.upload(echo(0, 200)), done, ""), done)
	warm := c.ok(alice, call).GasUsed
	c.crowd(512)
	c.ok(alice, tx.PinCodes{Sender: alice, CodeIDs: []uint64{1}})
	c.crowd(512)
	if after := c.ok(alice, call).GasUsed; after > warm {
		t.Errorf("the call cost %d gas before, and %d after", warm, after)
	}
	var result chain.TxResult
	for id := uint64(2); result.Code == 0; id++ {
		result = c.runWith(50_000_000, alice, tx.PinCodes{Sender: alice, CodeIDs: []uint64{id}})
	}
	wantError(t, &chain.Error{Codespace: result.Codespace, Code: result.Code, Log: result.Log}, "wasm 13", "does not fit")
	c.deploy("queue", "{}", "") // newcomers still find room
}

// coldAnd returns a cold contract, and what makes bob's transactions that empty the allowance for loads.
func coldAnd(c *testChain) (cold string, drain func() []*Tx) {
	cold = c.create(c.upload(echo(1<<20, 500)), done, "")
	return cold, func() (txs []*Tx) {
		for signer := c.signer(bob); len(txs) < 10; signer.Sequence++ {
			txs = append(txs, c.sign(draft(80_000, execute(bob, cold, `{"error":"no"}`)), signer))
		}
		return txs
	}
}

// chill turns the bulky codes cold, and lets the allowance fill.
func (c *testChain) chill() {
	c.crowd(512)
	for range 20 {
		c.block()
	}
}

func TestSimulatedGasSufficesForAColdCode(t *testing.T) {
	c := newChain(t)
	cold, drain := coldAnd(c)
	c.chill()
	call := execute(alice, cold, done)
	gas := c.simulate(c.signer(alice), call)
	equal(t, c.block(append(drain(), c.sign(draft(gas, call), c.signer(alice)))...).Results[10].Log, "")
}
