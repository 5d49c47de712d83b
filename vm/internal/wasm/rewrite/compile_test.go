//go:build unix

package rewrite_test

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"sort"
	"strings"
	"testing"
	"time"

	"github.com/tetratelabs/wazero"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// BenchmarkCompile compiles the hardest modules that are accepted: for each shape, one function as large
// as may be, and as many small ones as may be. It takes several minutes.
func BenchmarkCompile(b *testing.B) {
	all := slices.Clone(shapes)
	for _, name := range []string{"i64.div_s", "i64.rem_s", "i32.shl", "i32.lt_u", "f32.min", "f64.ceil", "i64.trunc_f64_u", "i64.trunc_sat_f64_u"} {
		all = append(all, numericShape(name))
	}
	for _, s := range all {
		for _, v := range []int{2, 20, 200} {
			name := fmt.Sprintf("%s/%d variables", strings.ReplaceAll(s.name, ".", "_"), v)
			b.Run(name+"/large", func(b *testing.B) { benchmarkCompile(b, s, s.largest(v), v) })
			b.Run(name+"/small", func(b *testing.B) { benchmarkCompile(b, s, min(s.largest(v), 80), v) })
		}
	}
}

// most finds the largest accepted n to within 3%.
func most(build func(n int) []byte) int {
	accepted := func(n int) bool {
		_, err := rewrite.Parse(build(n))
		return err == nil
	}
	n := 1
	for accepted(2 * n) {
		n *= 2
	}
	return n + n*sort.Search(32, func(i int) bool { return !accepted(n + n*(i+1)/32) })/32
}

func (s shape) largest(v int) int {
	return most(func(n int) []byte { return s.module(n, v, 1).Bytes() })
}

func benchmarkCompile(b *testing.B, s shape, n, v int) {
	build := func(copies int) []byte { return s.module(n, v, copies).Bytes() }
	code := build(most(build))
	var spent time.Duration
	var effort, peak uint64
	for b.Loop() {
		debug.FreeOSMemory()
		before, start := residentBytes(), wasmtest.CPUTime()
		m, err := rewrite.Parse(code)
		if err != nil {
			b.Fatal(err)
		}
		r := wazero.NewRuntime(ctx)
		if _, err := r.CompileModule(ctx, m.Rewrite()); err != nil {
			b.Fatal(err)
		}
		spent, effort, peak = wasmtest.CPUTime()-start, m.Effort(), residentBytes()-before
		r.Close(ctx)
		runtime.GC() // which unmaps the machine code
	}
	b.ReportMetric(spent.Seconds(), "cpu-s")
	b.ReportMetric(float64(effort)/1e6, "estimate-s")
	b.ReportMetric(float64(peak>>20), "MiB")
}

// residentBytes is close to the recent peak, since Go gives memory back slowly.
func residentBytes() uint64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64() - samples[1].Value.Uint64()
}
