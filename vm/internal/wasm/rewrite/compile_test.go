//go:build unix

package rewrite_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"sort"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tetratelabs/wazero"

	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// BenchmarkCompile compiles the hardest modules that are accepted: for each shape, one function as large
// as may be, and as many small ones as may be. "code-share" is their machine code over its estimate.
func BenchmarkCompile(b *testing.B) {
	all := slices.Clone(shapes)
	for _, name := range []string{"i64.div_s", "i64.rem_s", "i32.and", "i32.shl", "i32.lt_u", "f32.min", "f64.ceil", "i64.trunc_f64_u", "i64.trunc_sat_f64_u"} {
		all = append(all, numericShape(name))
	}
	for _, s := range all {
		for _, v := range []int{2, 20, 200} {
			name := fmt.Sprintf("%s/%d variables", strings.ReplaceAll(s.name, ".", "_"), v)
			largest := sync.OnceValue(func() int { return s.largest(v) })
			b.Run(name+"/large", func(b *testing.B) { benchmarkCompile(b, s, largest(), v) })
			b.Run(name+"/small", func(b *testing.B) { benchmarkCompile(b, s, min(largest(), 80), v) })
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
	var effort, peak, estimate uint64
	dir := b.TempDir()
	for b.Loop() {
		debug.FreeOSMemory()
		before, start := residentBytes(), wasmtest.CPUTime()
		m, err := rewrite.Parse(code)
		if err != nil {
			b.Fatal(err)
		}
		files, err := wazero.NewCompilationCacheWithDir(dir)
		if err != nil {
			b.Fatal(err)
		}
		r := wazero.NewRuntimeWithConfig(ctx, wazero.NewRuntimeConfig().WithCompilationCache(files))
		if _, err := r.CompileModule(ctx, m.Rewrite()); err != nil {
			b.Fatal(err)
		}
		spent, effort, peak = wasmtest.CPUTime()-start, m.Effort(), residentBytes()-before
		estimate = m.MachineBytes()
		r.Close(ctx)
		files.Close(ctx)
		runtime.GC() // which unmaps the machine code
	}
	b.ReportMetric(spent.Seconds(), "cpu-s")
	b.ReportMetric(float64(effort)/1e6, "estimate-s")
	b.ReportMetric(float64(peak>>20), "MiB")
	b.ReportMetric(float64(cachedBytes(b, dir))/float64(estimate), "code-share")
}

func cachedBytes(b *testing.B, dir string) int64 {
	names, _ := filepath.Glob(filepath.Join(dir, "*", "*"))
	if len(names) != 1 {
		b.Fatalf("the cache holds %q", names)
	}
	info, err := os.Stat(names[0])
	if err != nil {
		b.Fatal(err)
	}
	return info.Size()
}

// residentBytes is close to the recent peak, since Go gives memory back slowly.
func residentBytes() uint64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64() - samples[1].Value.Uint64()
}
