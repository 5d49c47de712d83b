package wasmvm

import (
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"strings"
	"testing"

	cosmwasm "github.com/CosmWasm/wasmvm/v3"
	"github.com/CosmWasm/wasmvm/v3/types"

	"github.com/dittochain/ditto/vm/internal/wasm"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// Both limits stop the endless loops, and admit every other call.
const (
	ourGas   = 20_000_000
	theirGas = 20_000_000_000
)

var (
	env = types.Env{
		Block:       types.BlockInfo{Height: 12, Time: 1_700_000_000_000_000_000, ChainID: "test"},
		Transaction: &types.TransactionInfo{Index: 3, Hash: make([]byte, 32)},
		Contract:    types.ContractInfo{Address: "contract"},
	}
	free = types.UFraction{Denominator: 1}
)

// theirHost offers wasmvm what a wasmtest.Host offers our engine.
type theirHost struct{ *wasmtest.Host }

func (h theirHost) Get(key []byte) []byte {
	if value, found, _ := h.Host.Get(key); found {
		return value
	}
	return nil
}

func (h theirHost) Set(key, value []byte)                      { _ = h.Host.Set(key, value) }
func (h theirHost) Delete(key []byte)                          { _ = h.Host.Delete(key) }
func (h theirHost) Iterator(a, b []byte) types.Iterator        { return h.scan(a, b, false) }
func (h theirHost) ReverseIterator(a, b []byte) types.Iterator { return h.scan(a, b, true) }
func (h theirHost) GasConsumed() uint64                        { return 0 }

func (h theirHost) scan(start, end []byte, reverse bool) types.Iterator {
	inner, _ := h.Scan(start, end, reverse)
	it := &theirIterator{inner: inner}
	it.Next()
	return it
}

type theirIterator struct {
	inner      wasm.Iterator
	key, value []byte
	valid      bool
}

func (it *theirIterator) Next()                       { it.key, it.value, it.valid, _ = it.inner.Next() }
func (it *theirIterator) Domain() (start, end []byte) { return nil, nil }
func (it *theirIterator) Valid() bool                 { return it.valid }
func (it *theirIterator) Key() []byte                 { return it.key }
func (it *theirIterator) Value() []byte               { return it.value }
func (it *theirIterator) Error() error                { return nil }
func (it *theirIterator) Close() error                { it.inner.Close(); return nil }

// Query answers both engines.
func (h theirHost) Query(request types.QueryRequest, _ uint64) ([]byte, error) {
	switch {
	case request.Bank != nil && request.Bank.Balance != nil:
		return json.Marshal(types.BalanceResponse{Amount: types.NewCoin(77, request.Bank.Balance.Denom)})
	case request.Wasm != nil && request.Wasm.Raw != nil:
		return h.Get(request.Wasm.Raw.Key), nil
	}
	return nil, types.UnsupportedRequest{Kind: "any"}
}

func (h theirHost) api() types.GoAPI {
	refused := func(refusal string, _ error) error {
		if refusal == "" {
			return nil
		}
		return errors.New(refusal)
	}
	return types.GoAPI{
		ValidateAddress: func(human string) (uint64, error) { return 0, refused(h.ValidateAddress(human)) },
		CanonicalizeAddress: func(human string) ([]byte, uint64, error) {
			canonical, refusal, err := h.CanonicalAddress(human)
			return canonical, 0, refused(refusal, err)
		},
		HumanizeAddress: func(canonical []byte) (string, uint64, error) {
			human, refusal, err := h.HumanAddress(canonical)
			return human, 0, refused(refusal, err)
		},
	}
}

// ours is one contract on our engine.
type ours struct {
	engine *wasm.Engine
	host   *wasmtest.Host
	base   wasm.Call
}

func newOurs(t testing.TB, code []byte) *ours {
	engine := must(wasm.NewEngine(wasm.Config{}))
	t.Cleanup(func() { engine.Close() })
	host := wasmtest.NewHost()
	host.OnQuery = func(request []byte) ([]byte, error) {
		return json.Marshal(types.RustQuery(theirHost{host}, request, 0))
	}
	return &ours{engine, host, host.Call(code, 0, "")}
}

// call speaks in wasmvm's types, so that the two can be compared.
func (o *ours) call(entry, sender string, message []byte) (any, error) {
	c := o.base
	c.Entry, c.ReadOnly, c.Gas = entry, entry == "query", wasm.NewMeter(ourGas)
	c.Args = [][]byte{must(json.Marshal(env))}
	var result any = new(types.ContractResult)
	switch entry {
	case "instantiate", "execute":
		c.Args = append(c.Args, must(json.Marshal(types.MessageInfo{Sender: sender})), message)
	case "migrate":
		c.Args = append(c.Args, message, must(json.Marshal(types.MigrateInfo{Sender: sender})))
	case "query":
		result = new(types.QueryResult)
		fallthrough
	default:
		c.Args = append(c.Args, message)
	}
	raw, err := o.engine.Call(c)
	if err != nil {
		return nil, err
	}
	return result, json.Unmarshal(raw, result)
}

// theirs is one contract, pinned in wasmvm.
type theirs struct {
	vm       *cosmwasm.VM
	checksum cosmwasm.Checksum
	host     theirHost
}

func newTheirs(t testing.TB, code []byte) *theirs {
	vm := must(cosmwasm.NewVM(t.TempDir(), append(must(wasm.Inspect(code)).Capabilities, "iterator"), 32, false, 100))
	t.Cleanup(vm.Cleanup)
	checksum, _, err := vm.StoreCode(code, 1<<62)
	if err != nil && strings.Contains(err.Error(), "more than 100 locals") {
		t.Skip("wasmvm's limit is lower than ours: ", err)
	}
	if err = errors.Join(err, vm.Pin(checksum)); err != nil {
		t.Fatal(err)
	}
	return &theirs{vm, checksum, theirHost{wasmtest.NewHost()}}
}

func (w *theirs) call(entry, sender string, message []byte) (result any, err error) {
	h, info := w.host, types.MessageInfo{Sender: sender}
	switch entry {
	case "instantiate":
		result, _, err = w.vm.Instantiate(w.checksum, env, info, message, h, h.api(), h, h, theirGas, free)
	case "execute":
		result, _, err = w.vm.Execute(w.checksum, env, info, message, h, h.api(), h, h, theirGas, free)
	case "query":
		result, _, err = w.vm.Query(w.checksum, env, message, h, h.api(), h, h, theirGas, free)
	case "sudo":
		result, _, err = w.vm.Sudo(w.checksum, env, message, h, h.api(), h, h, theirGas, free)
	case "migrate":
		result, _, err = w.vm.MigrateWithInfo(w.checksum, env, message, types.MigrateInfo{Sender: sender}, h, h.api(), h, h, theirGas, free)
	case "reply":
		var reply types.Reply
		if err = json.Unmarshal(message, &reply); err == nil {
			result, _, err = w.vm.Reply(w.checksum, env, reply, h, h.api(), h, h, theirGas, free)
		}
	}
	return result, err
}

// A pair is one contract on both engines.
type pair struct {
	t                *testing.T
	ours             *ours
	theirs           *theirs
	calls, succeeded int
}

func newPair(t *testing.T, code []byte) *pair {
	p := &pair{t: t, ours: newOurs(t, code), theirs: newTheirs(t, code)}
	t.Cleanup(func() {
		if t.Logf("%d calls agreed, and %d of them succeeded", p.calls, p.succeeded); p.succeeded == 0 && !t.Skipped() {
			t.Fail()
		}
	})
	return p
}

// call requires the same response (events, messages, data or the contract's error) and the same storage,
// or the same kind of failure. It returns the answer to a query.
func (p *pair) call(entry, sender, message string) []byte {
	p.t.Helper()
	before := maps.Clone(p.ours.host.Store)
	got, err := p.ours.call(entry, sender, []byte(message))
	want, theirErr := p.theirs.call(entry, sender, []byte(message))
	p.calls++
	if err != nil || theirErr != nil {
		if !sameFailure(err, theirErr) {
			p.t.Fatalf("%s %.300s: we fail with %v, and wasmvm with %v", entry, message, err, theirErr)
		}
		p.ours.host.Store, p.theirs.host.Store = before, maps.Clone(before)
		return nil
	}
	if !reflect.DeepEqual(got, want) || !maps.Equal(p.ours.host.Store, p.theirs.host.Store) {
		p.t.Fatalf("%s %.300s: we give %s and store %q;\nwasmvm gives %s and stores %q", entry, message,
			must(json.Marshal(got)), p.ours.host.Store, must(json.Marshal(want)), p.theirs.host.Store)
	}
	if answer, ok := got.(*types.QueryResult); ok && answer.Err == "" {
		p.succeeded++
		return answer.Ok
	}
	if response, ok := got.(*types.ContractResult); ok && response.Ok != nil {
		p.succeeded++
	}
	return nil
}

func sameFailure(err, theirErr error) bool {
	if err == nil || theirErr == nil {
		return false
	}
	if _, outOfGas := errors.AsType[types.OutOfGasError](theirErr); outOfGas || strings.Contains(theirErr.Error(), "Ran out of gas") {
		return errors.Is(err, wasm.ErrOutOfGas)
	}
	if abort, ok := errors.AsType[*wasm.Abort](err); ok {
		return strings.Contains(theirErr.Error(), "Aborted: "+abort.Message)
	}
	_, trapped := errors.AsType[*wasm.Trap](err)
	return trapped && !strings.Contains(theirErr.Error(), "Aborted: ")
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
