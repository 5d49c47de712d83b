package wasm

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/module/auth"
	"github.com/dittochain/ditto/vm/internal/module/bank"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/state"
	engine "github.com/dittochain/ditto/vm/internal/wasm"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

type quiet struct{ pebble.Logger }

func (quiet) Infof(string, ...any) {}

// rig is one contract's host over a real store, with no Wasm.
type rig struct {
	host
	db     *pebble.DB
	store  *state.Store
	view   *state.View
	layer  kv.Layer
	height uint64
}

func newRig(t testing.TB, fs vfs.FS, dir string) *rig {
	options := &pebble.Options{FS: fs, Logger: quiet{pebble.DefaultLogger}, MemTableSize: 32 << 20, CacheSize: 112 << 20} // as a node has them
	options.Levels[0].Compression = func() *sstable.CompressionProfile { return sstable.FastestCompression }
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	options.FormatMajorVersion = pebble.FormatValueSeparation
	options.Experimental.ValueSeparationPolicy = func() pebble.ValueSeparationPolicy {
		return pebble.ValueSeparationPolicy{Enabled: true, MinimumSize: 4096, MaxBlobReferenceDepth: 10}
	}
	g := &rig{db: must(pebble.Open(dir, options))}
	g.store = must(state.Open(g.db))
	c := &module.Context{Runtime: &module.Runtime{Chain: schema.Chain{ID: "test", Prefix: "wasm", Denom: "ustake"}, Table: module.NewTable(bank.Module, Module)}}
	accounts := auth.NewKeeper(c)
	coins := bank.NewKeeper(c, accounts)
	g.keeper = NewKeeper(c, accounts, coins)
	c.Keep(coins, g.keeper)
	g.contract.Address = module.Address{Raw: tx.ContractAddress(1, 1)}
	g.keeper.SetGas(math.MaxUint64)
	g.begin()
	t.Cleanup(func() {
		g.view.Close()
		g.store.Close()
		check(g.db.Close())
	})
	return g
}

func (g *rig) begin() {
	g.view = g.store.Latest()
	g.layer.Reset(g.view)
	g.keeper.Begin(&g.layer, module.Header{})
}

// commit ends a block.
func (g *rig) commit() {
	check(g.keeper.Err())
	batch := g.db.NewBatch()
	must(g.store.Stage(batch, g.height, g.layer.Changes()))
	check(batch.Commit(pebble.NoSync))
	check(batch.Close())
	g.store.Committed()
	g.view.Close()
	g.height++
	g.begin()
}

// take returns the first keys of a range.
func (g *rig) take(count int, from, to []byte, reverse bool) (keys []string) {
	it := must(g.Scan(from, to, reverse))
	defer it.Close()
	for range count {
		key, _, ok, err := it.Next()
		if check(err); !ok {
			break
		}
		keys = append(keys, string(key))
	}
	return keys
}

func (g *rig) gasOf(act func()) uint64 {
	before := g.keeper.GasUsed()
	act()
	return g.keeper.GasUsed() - before
}

func TestNilEmptyAndAbsentDiffer(t *testing.T) {
	g := newRig(t, vfs.NewMem(), "")
	for _, key := range []string{"", "a", "\xff\xff"} {
		check(g.Set([]byte(key), []byte{}))
	}
	for range 2 { // before and after the commit
		_, empty, _ := g.Get([]byte{})
		_, absent, _ := g.Get([]byte("b"))
		got := fmt.Sprintf("%v %v %q %q %q %q", empty, absent, g.take(9, nil, nil, true), g.take(9, []byte{}, []byte("a"), false),
			g.take(9, nil, []byte{}, false), g.take(9, []byte("b"), []byte("a"), false))
		if want := `true false ["\xff\xff" "a" ""] [""] [] []`; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		g.commit()
	}
	g.contract.Raw = tx.ContractAddress(1, 2)
	if keys := g.take(9, nil, nil, false); keys != nil {
		t.Errorf("another contract sees %q", keys)
	}
}

func TestPassingRemovedKeysIsPaidFor(t *testing.T) {
	g := newRig(t, vfs.NewMem(), "")
	scan := func() { g.take(1, nil, nil, false) }
	bare := g.gasOf(scan)
	for i := range 100 {
		check(g.Delete(hashedKey(i)))
	}
	if gas := g.gasOf(scan); gas < bare+100*price.Step {
		t.Errorf("passing 100 keys costs %d gas more", gas-bare)
	}
	if g.commit(); g.gasOf(scan) != bare {
		t.Error("an earlier block's removals change the price")
	}
}

func TestReadingAHiddenValueIsPaidFor(t *testing.T) {
	g := newRig(t, vfs.NewMem(), "")
	check(g.Set([]byte("k"), make([]byte, 100_000)))
	g.commit()
	check(g.Set([]byte("k"), nil))
	if gas := g.gasOf(func() { g.take(1, nil, nil, false) }); gas < 100_000*price.ReadByte {
		t.Errorf("it costs %d gas", gas)
	}
}

func TestManyIteratorsTakeTurns(t *testing.T) {
	g := newRig(t, vfs.NewMem(), "")
	for _, key := range "abc" {
		check(g.Set([]byte{byte(key)}, nil))
	}
	g.commit()
	iterators := make([]engine.Iterator, 3*maxActiveIterators)
	for i := range iterators {
		iterators[i] = must(g.Scan(nil, nil, false))
	}
	check(g.Delete([]byte("b"))) // they were opened before
	for _, want := range []string{"a", "b", "c", ""} {
		for _, it := range iterators {
			if key, _, _, err := it.Next(); string(key) != want || err != nil || len(g.active) > maxActiveIterators {
				t.Fatalf("got %q, %v with %d active, want %q", key, err, len(g.active), want)
			}
		}
	}
}

func TestWorkThatIsNotPaidForIsNotDone(t *testing.T) {
	g := newRig(t, vfs.NewMem(), "")
	g.keeper.SetGas(price.Write)
	if err := g.Set([]byte("k"), nil); !fault.OutOfGas.Is(err) || len(g.layer.Changes()) > 0 {
		t.Errorf("got %v", err)
	}
}

func TestARawRangeIsPaidForAsItGrows(t *testing.T) {
	const keys, size = 20, 30_000
	g := newRig(t, vfs.NewMem(), "")
	for i := range keys {
		check(g.Set(hashedKey(i), make([]byte, size)))
	}
	g.commit()
	g.keeper.SetGas(keys * size * price.ReadByte * 3 / 2) // enough to read it all, and not to encode it
	answer, err := g.keeper.answerRawRange(g.contract.Address, &abi.Request{Order: "ascending", Limit: keys})
	if !fault.OutOfGas.Is(err) {
		t.Errorf("got %d bytes and %v", len(answer), err)
	}
}

func TestAnAddressHasOneSpelling(t *testing.T) {
	g := newRig(t, vfs.NewMem(), "")
	human, _, _ := g.HumanAddress(g.contract.Raw)
	upper := strings.ToUpper(human)
	for address, valid := range map[string]bool{human: true, upper: false, human + " ": false, "": false} {
		if refusal := must(g.ValidateAddress(address)); (refusal == "") != valid {
			t.Errorf("%q gives %q", address, refusal)
		}
	}
	for address, valid := range map[string]bool{human: true, upper: true, "W" + human[1:]: false} {
		if raw, _, _ := g.CanonicalAddress(address); (string(raw) == string(g.contract.Raw)) != valid {
			t.Errorf("%q gives %x", address, raw)
		}
	}
	if _, refusal, _ := g.HumanAddress(make([]byte, 21)); refusal == "" {
		t.Error("21 bytes pass for an address")
	}
}

func TestADamagedRecordStopsTheNode(t *testing.T) {
	g := newRig(t, vfs.NewMem(), "")
	g.layer.Set(appendContractKey(nil, g.contract.Raw), []byte{0x80})
	if g.keeper.contractAt(g.contract.Raw); g.keeper.Err() == nil || fault.As(g.keeper.Err()) != nil {
		t.Errorf("got %v", g.keeper.Err())
	}
}

func hashedKey(i int) []byte {
	sum := sha256.Sum256(binary.BigEndian.AppendUint32(nil, uint32(i)))
	return sum[:8]
}
