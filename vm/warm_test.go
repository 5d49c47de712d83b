package vm

import (
	"fmt"
	"io/fs"
	"path/filepath"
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

func TestColdCodePaysForItsLoadOnce(t *testing.T) {
	c := newChain(t, func(c *testChain) { c.config.QueryGas = 1_000_000 }) // less than a load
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
