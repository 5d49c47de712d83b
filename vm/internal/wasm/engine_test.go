package wasm_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/vm/internal/wasm"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

const plenty = 50_000_000

func newEngine(t testing.TB, config wasm.Config) *wasm.Engine {
	engine, err := wasm.NewEngine(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { engine.Close() })
	return engine
}

// An outcome is all that a call leaves behind.
type outcome struct {
	Result, Error string
	Gas           uint64
	Store         string
	Printed       []string
}

// call sends message to an entry point, with the arguments that it takes.
func call(t testing.TB, engine *wasm.Engine, host *wasmtest.Host, code []byte, gas uint64, entry, message string) (outcome, error) {
	t.Helper()
	args := []string{wasmtest.Env, wasmtest.Info("alice"), message}
	if entry == "query" || entry == "migrate" {
		args = []string{wasmtest.Env, message, `{"sender":"alice"}`}
	}
	host.Printed = nil
	c := host.Call(code, gas, entry, args...)
	result, err := engine.Call(c)
	if _, fatal := errors.AsType[*wasm.Fatal](err); fatal || host.Open != 0 {
		t.Errorf("%s left %d iterators open, and returned: %v", entry, host.Open, err)
	}
	o := outcome{Result: string(result), Gas: c.Gas.Used(), Store: fmt.Sprintf("%q", host.Store), Printed: host.Printed}
	if err != nil {
		o.Error = err.Error()
	}
	return o, err
}

// everyWay lists the ways of running a contract, which must all agree with the first.
var everyWay = []wasm.Config{{NoPool: true}, {}, {NoTracking: true}, {Interpreter: true}}

// A step is a call, and a part of its result or error.
type step struct{ entry, message, want string }

// play makes the calls in every way, and returns the outcomes.
func play(t *testing.T, code []byte, gas uint64, steps ...step) []outcome {
	t.Helper()
	var first []outcome
	cacheDir := t.TempDir() // cold for the first way, and warm for the rest
	for _, config := range everyWay {
		config.CacheDir = cacheDir
		engine, host := newEngine(t, config), wasmtest.NewHost()
		for i, s := range steps {
			o, _ := call(t, engine, host, code, gas, s.entry, s.message)
			if len(first) == i {
				first = append(first, o)
				if !strings.Contains(o.Result+o.Error, s.want) {
					t.Errorf("%s %s gave %.300q %.300q, want %q", s.entry, s.message, o.Result, o.Error, s.want)
				}
			}
			if !reflect.DeepEqual(o, first[i]) {
				t.Errorf("%s %s with %+v gave\n%.500q, and on a fresh instance\n%.500q", s.entry, s.message, config, fmt.Sprint(o), fmt.Sprint(first[i]))
			}
		}
		engine.Close()
	}
	return first
}

func TestRustContractsAgreeInEveryWay(t *testing.T) {
	outcomes := play(t, testwasm.Read(t, "cyberpunk"), 1_000_000,
		step{"instantiate", `{}`, `{"ok"`},
		step{"execute", `{"mirror_env":{}}`, `"data":"ey`},
		step{"execute", `{"cpu_loop":{}}`, "out of gas"},
		step{"execute", `{"memory_loop":{}}`, "out of gas"},
		step{"execute", `{"storage_loop":{}}`, "out of gas"},
		step{"execute", `{"allocate_large_memory":{"pages":48}}`, `{"ok"`},
		step{"execute", `{"allocate_large_memory":{"pages":1600}}`, "memory.grow failed"},
		step{"execute", `{"panic":{}}`, "This page intentionally faulted"},
		step{"execute", `{"unreachable":{}}`, "unreachable instruction"},
		step{"execute", `{"argon2":{"mem_cost":32,"time_cost":1}}`, `{"ok"`}, // fails on arm64 if rem is left to wazero
		step{"execute", `{"mirror_env":{}}`, `"data":"ey`},
		step{"sudo", `{}`, "no sudo entry point"},
	)
	if a, b := outcomes[1], outcomes[10]; a.Gas != b.Gas || a.Result != b.Result {
		t.Errorf("one call used %d gas at first, and %d after others had failed", a.Gas, b.Gas)
	}
	play(t, testwasm.Read(t, "queue"), plenty,
		step{"instantiate", `{}`, `{"ok"`},
		step{"execute", `{"enqueue":{"value":20}}`, `{"ok"`},
		step{"execute", `{"enqueue":{"value":22}}`, `{"ok"`},
		step{"query", `{"sum":{}}`, "eyJzdW0iOjQyfQ=="}, // {"sum":42}
		step{"query", `{"reducer":{}}`, `{"ok"`},
		step{"execute", `{"dequeue":{}}`, "eyJ2YWx1ZSI6MjB9"}, // {"value":20}
		step{"migrate", `{}`, `{"ok"`},
	)
}

// vandal returns a summary of its memory, size and globals, and then changes them all. With a long message it traps.
func vandal() []byte {
	m := wasmtest.Contract("", wasmtest.Func{Name: ".init", Signature: ":", Body: "i32.const 9 global.set 1 i32.const 200000 i32.const 5 i32.store 0 i32.const 1 memory.grow drop"})
	m.Start = ".init"
	summary := m.Region([]byte("12345678"))
	m.Func("execute").Body = `memory.size i32.const 40 memory.grow i32.add global.get 1 i32.add i64.extend_i32_u local.set 7
		loop
			local.get 7 i64.const 31 i64.mul local.get 3 i64.load 0 i64.add local.set 7
			local.get 3 i32.const 1 i32.store 4
			local.get 3 i32.const 2048 i32.add local.tee 3 memory.size i32.const 16 i32.shl i32.lt_u br_if 0
		end
		i32.const 77 global.set 1
		local.get 2 i32.load 8 i32.const 3 i32.gt_u if unreachable end` +
		summary + "local.get 7 i64.store 12" + summary
	return m.Bytes()
}

func TestEveryCallFindsAFreshInstance(t *testing.T) {
	quiet, loud := step{"execute", "{}", ""}, step{"execute", "trap", "unreachable"}
	outcomes := play(t, vandal(), plenty, quiet, quiet, loud, quiet)
	if !reflect.DeepEqual(outcomes[0], outcomes[3]) || len(outcomes[0].Result) != 8 {
		t.Errorf("the first call gave %+v, and the last %+v", outcomes[0], outcomes[3])
	}
}

func TestGasDoesNotDependOnTheLimit(t *testing.T) {
	const count = "loop local.get 3 i32.const 1 i32.add local.tee 3 i32.const 0x1ffff i32.and br_if 0 end "
	code := wasmtest.Contract(count + "i32.const 90 memory.grow drop " + count + "local.get 2").Bytes()
	engine, host := newEngine(t, wasm.Config{}), wasmtest.NewHost()
	full, _ := call(t, engine, host, code, 1<<63, "execute", "{}")
	for _, limit := range []uint64{0, 1, 5_000, full.Gas / 2, full.Gas - 1, full.Gas, full.Gas + 1, full.Gas + 70_000} {
		o, err := call(t, engine, host, code, limit, "execute", "{}")
		if errors.Is(err, wasm.ErrOutOfGas) != (limit < full.Gas) || o.Gas != min(limit, full.Gas) {
			t.Errorf("with a limit of %d, a call that needs %d used %d: %v", limit, full.Gas, o.Gas, err)
		}
	}
}

// echo returns a distinct contract that answers with its message.
func echo(n int) []byte {
	return wasmtest.Contract(fmt.Sprintf("i32.const %d drop local.get 2", n)).Bytes()
}

func TestTinyCachesUnderConcurrentCalls(t *testing.T) {
	for _, config := range []wasm.Config{{CodeBytes: 1, PoolBytes: 1}, {CodeBytes: 5 << 20, PoolBytes: 10 << 20, CacheDir: t.TempDir()}} {
		engine := newEngine(t, config)
		var workers sync.WaitGroup
		for worker := range 4 {
			workers.Go(func() {
				for i := range 25 {
					message := fmt.Sprint(worker, i)
					if o, _ := call(t, engine, wasmtest.NewHost(), echo((worker+i/3)%3), plenty, "execute", message); o.Result != message {
						t.Errorf("sent %q and got %+v", message, o)
					}
				}
			})
		}
		workers.Wait()
	}
}

func TestColdCodesCannotPushAWarmOneOut(t *testing.T) {
	engine, loads := newEngine(t, wasm.Config{CodeBytes: 8 << 20, PoolBytes: 6 << 20}), 0
	warm := wasmtest.NewHost().Call(echo(0), plenty, "execute")
	warm.Args, warm.Code = make([][]byte, 3), func() ([]byte, error) { loads++; return echo(0), nil }
	engine.SetWarm(warm.Checksum[:])
	for range 2 {
		if _, err := engine.Call(warm); err != nil {
			t.Fatal(err)
		}
		for n := range 8 {
			call(t, engine, wasmtest.NewHost(), echo(1+n), plenty, "execute", "") //nolint:errcheck // call reports what matters
		}
	}
	if loads != 1 {
		t.Errorf("the warm code was loaded %d times", loads)
	}
}

func TestQueryReentersTheSameContract(t *testing.T) {
	code := wasmtest.Contract("local.get 2 i32.load 8 if local.get 2 call env.query_chain(i:i) drop end local.get 2").Bytes()
	engine, host := newEngine(t, wasm.Config{CodeBytes: 1}), wasmtest.NewHost()
	host.OnQuery = func(request []byte) ([]byte, error) {
		rest := string(request[1:])
		o, err := call(t, engine, host, code, plenty, "query", rest)
		if o.Result != rest {
			t.Errorf("the query %q came back as %q", rest, o.Result)
		}
		call(t, engine, host, echo(0), plenty, "query", "evicts the callers") //nolint:errcheck // call reports what matters
		return nil, err
	}
	if o, _ := call(t, engine, host, code, plenty, "execute", "abcde"); o.Result != "abcde" {
		t.Errorf("the outer call gave %+v", o)
	}
}

func filesUnder(dir string) (files []string) {
	_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, path)
		}
		return nil
	})
	return files
}

func TestDamagedDiskCacheChangesNothing(t *testing.T) {
	dir, code := filepath.Join(t.TempDir(), "cache"), vandal()
	run := func() outcome {
		engine := newEngine(t, wasm.Config{CacheDir: dir})
		defer engine.Close()
		o, _ := call(t, engine, wasmtest.NewHost(), code, plenty, "execute", "{}")
		return o
	}
	want := run()
	check := func(damage string, err error) {
		if got := run(); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("after %s (%v): got %+v, want %+v", damage, err, got, want)
		}
	}
	for _, file := range filesUnder(dir) {
		content, _ := os.ReadFile(file)
		// wazero's own checksum does not cover the offsets of functions, at the start of its file.
		for _, at := range []int{0, 15, 17, 18, 26, 42, len(content) / 2, len(content) - 1} {
			damaged := slices.Clone(content)
			damaged[at%len(content)] ^= 0x50
			check("a flipped byte", os.WriteFile(file, damaged, 0o600))
		}
		check("truncation", os.Truncate(file, int64(len(content)/2)))
		check("deletion", os.Remove(file))
	}
	check("deleting it all", os.RemoveAll(dir))
	if n := len(filesUnder(dir)); n != 2 {
		t.Errorf("the cache has %d files, want the code and its seal", n)
	}
	check("a file in its place", errors.Join(os.RemoveAll(dir), os.WriteFile(dir, nil, 0o600)))
}

func TestCompileWorksAhead(t *testing.T) {
	dir, code := t.TempDir(), echo(1)
	engine := newEngine(t, wasm.Config{CacheDir: dir})
	junk := []byte("not Wasm")
	engine.Compile(sha256.Sum256(junk), junk)
	engine.Compile(sha256.Sum256(code), echo(2)) // must not be taken for code
	engine.Compile(sha256.Sum256(code), code)
	testwait.Until(t, "the code is compiled", func() bool { return len(filesUnder(dir)) == 2 })
	c := wasmtest.NewHost().Call(code, plenty, "query", "env", "hello")
	c.Code = func() ([]byte, error) { return nil, errors.New("the code was asked for") }
	if result, err := engine.Call(c); string(result) != "hello" {
		t.Errorf("got %q, %v", result, err)
	}
}

func TestFailuresOfTheNodeAreFatal(t *testing.T) {
	code := wasmtest.Contract("local.get 2 call env.query_chain(i:i)").Bytes()
	for name, spoil := range map[string]func(*wasm.Engine, *wasm.Call){
		"unreadable code": func(_ *wasm.Engine, c *wasm.Call) { c.Code = func() ([]byte, error) { return nil, fs.ErrClosed } },
		"other code":      func(_ *wasm.Engine, c *wasm.Call) { c.Checksum[0]++ },
		"closed engine":   func(e *wasm.Engine, _ *wasm.Call) { e.Close() },
		"panic in the host": func(_ *wasm.Engine, c *wasm.Call) {
			c.Host.(*wasmtest.Host).OnQuery = func([]byte) ([]byte, error) { panic(errors.New("unreachable")) }
		},
	} {
		engine, c := newEngine(t, wasm.Config{}), wasmtest.NewHost().Call(code, plenty, "query", "env", "{}")
		spoil(engine, &c)
		_, err := engine.Call(c)
		if _, fatal := errors.AsType[*wasm.Fatal](err); !fatal {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestErrorOfTheHostComesBackUnchanged(t *testing.T) {
	host := wasmtest.NewHost()
	host.OnQuery = func([]byte) ([]byte, error) { return nil, fs.ErrPermission }
	code := wasmtest.Contract("i32.const 0 i32.const 0 i32.const 1 call env.db_scan(iii:i) drop local.get 2 call env.query_chain(i:i)").Bytes()
	if o, err := call(t, newEngine(t, wasm.Config{}), host, code, plenty, "execute", "{}"); !errors.Is(err, fs.ErrPermission) || o.Error != fs.ErrPermission.Error() {
		t.Errorf("got %v", err)
	}
}
