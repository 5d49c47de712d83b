package wasm_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

const wasi = " call wasi_snapshot_preview1."

// write prints text to a file. The first two fields of a region are also a WASI vector.
func write(m *wasmtest.Module, file, text string) string {
	return " i32.const " + file + m.Region([]byte(text)) + "i32.const 1 i32.const 8" + wasi + "fd_write(iiii:i) drop "
}

func TestClockAndRandomnessStartOverInEveryCall(t *testing.T) {
	const (
		random = "i32.const 32 i32.const 8" + wasi + "random_get(ii:i) drop "
		sleep  = "i32.const 124 i64.const 5 i64.store 0 i32.const 100 i32.const 200 i32.const 1 i32.const 8" + wasi + "poll_oneoff(iiii:i) drop "
		clock  = "i32.const 1 i64.const 0 i32.const 40" + wasi + "clock_time_get(iIi:i) drop "
	)
	m := contract(random+sleep+clock+ofLength(16), function{Name: "_initialize", Signature: ":", Body: random + sleep})
	once := step{"execute", "", "\x0a\xca\x9a\x3b\x00\x00\x00\x00"} // one second and twice 5 ns
	if o := play(t, m.Bytes(), plenty, once, once); !reflect.DeepEqual(o[0], o[1]) {
		t.Errorf("got %+v", o)
	}
}

func TestPrintsArriveAsLinesAndAPanicAsTheError(t *testing.T) {
	for _, death := range []string{"i32.const 2" + wasi + "proc_exit(i:) unreachable", "unreachable"} {
		m := withInitialize("")
		m.Func("_initialize").Body = write(m, "1", "only when loaded\n")
		m.Func("execute").Body = write(m, "1", "panic: not on stderr\nhal") + write(m, "1", "f") + write(m, "3", "no such file") +
			write(m, "2", "panic: ") + write(m, "2", "boom\n\ngoroutine 1") + death
		o := play(t, m.Bytes(), plenty, step{"execute", "", "aborted: panic: boom"})
		if want := []string{"panic: not on stderr", "half", "panic: boom", "goroutine 1"}; !slices.Equal(o[0].Printed, want) {
			t.Errorf("printed %q, want %q", o[0].Printed, want)
		}
	}
}
