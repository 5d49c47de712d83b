package rewrite_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tetratelabs/wazero"

	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/vm/internal/wasm/rewrite"
)

type specValue struct {
	Type  string
	Value any
}

type specCommand struct {
	Type, Filename, Text, Name string
	Line                       int
	Action                     struct {
		Type, Field, Module string
		Args                []specValue
	}
	Expected []specValue
}

// specFiles lists the specification's tests of Wasm 1.0 and 2.0 that match pattern. They ship in wazero's module.
func specFiles(t testing.TB, pattern string) []string {
	dir, err := testwasm.ModuleDir("github.com/tetratelabs/wazero")
	if err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(dir, "internal/integration_test/spectest/v[12]/testdata", pattern))
	return slices.DeleteFunc(files, func(path string) bool { return strings.HasPrefix(filepath.Base(path), "simd") })
}

func readFile(t testing.TB, path string) []byte {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

// byDesign matches the reasons for which a valid module may be refused.
var byDesign = regexp.MustCompile(`unsupported|over the limit|only active segments|can hold only functions|initializer must be`)

// specRun goes through scripts. It passes over the modules that we refuse by design, or that need others.
type specRun struct {
	current                    *machine
	name                       string
	modules, results, refusals int
}

func TestSpecificationHoldsAfterRewriting(t *testing.T) {
	var run specRun
	for _, path := range specFiles(t, "*.json") {
		var script struct{ Commands []specCommand }
		if err := json.Unmarshal(readFile(t, path), &script); err != nil {
			t.Fatal(err)
		}
		for _, command := range script.Commands {
			if problem := run.step(t, filepath.Dir(path), command); problem != "" {
				t.Errorf("%s:%d: %s", path, command.Line, problem)
			}
		}
		run.unload()
	}
	t.Logf("%d modules ran, %d results and traps matched, %d bad modules were refused", run.modules, run.results, run.refusals)
	if run.results < 30_000 || run.refusals < 3_000 {
		t.Error("too few of the tests ran")
	}
}

func (r *specRun) unload() {
	if r.current != nil {
		r.current.runtime.Close(ctx)
	}
	r.current = nil
}

func (r *specRun) step(t *testing.T, dir string, c specCommand) (problem string) {
	switch c.Type {
	case "module":
		return r.load(t, readFile(t, filepath.Join(dir, c.Filename)), c.Name)
	case "register": // modules that we pass over may go on to change it
		r.unload()
	case "assert_invalid", "assert_malformed":
		if filepath.Ext(c.Filename) != ".wasm" {
			return ""
		}
		code := readFile(t, filepath.Join(dir, c.Filename))
		if _, err := rewrite.Parse(code); err != nil {
			r.refusals++
		} else if !strings.Contains(dir, "v1") || !validInWasm2(code) {
			return "accepted, despite: " + c.Text
		}
	case "action", "assert_return", "assert_trap", "assert_exhaustion":
		if r.current != nil && (c.Action.Module == "" || c.Action.Module == r.name) {
			if problem = r.act(t, c); !r.current.cramped {
				r.results++
				return problem
			}
			r.unload()
		}
	}
	return ""
}

func validInWasm2(code []byte) bool {
	runtime := wazero.NewRuntimeWithConfig(ctx, wazero.NewRuntimeConfigInterpreter())
	defer runtime.Close(ctx)
	_, err := runtime.CompileModule(ctx, code)
	return err == nil
}

func (r *specRun) load(t *testing.T, code []byte, name string) (problem string) {
	r.unload()
	m, err := rewrite.Parse(code)
	if err != nil {
		if byDesign.MatchString(err.Error()) {
			return ""
		}
		return "refused: " + err.Error()
	}
	if slices.ContainsFunc(m.Imports, func(i rewrite.Import) bool { return i.Module != "spectest" }) {
		return ""
	}
	r.current, r.name = newMachine(t, wazero.NewRuntimeConfig(), m), name
	r.modules++
	if m.HasStart {
		_, problem = r.current.call(t, rewrite.StartFunction, math.MaxInt64)
	}
	return problem
}

func (r *specRun) act(t *testing.T, c specCommand) (problem string) {
	var results []uint64
	var trap string
	if c.Action.Type == "get" {
		results = []uint64{r.current.module.ExportedGlobal(c.Action.Field).Get()}
	} else {
		results, trap = r.current.call(t, c.Action.Field, math.MaxInt64, specBits(c.Action.Args)...)
	}
	switch c.Type {
	case "assert_trap", "assert_exhaustion":
		if trap != c.Text && (trap != "invalid table access" || !strings.Contains(c.Text, "ed element")) {
			return "trapped with " + strconv.Quote(trap) + ", want " + c.Text
		}
	case "assert_return":
		if trap == "" && strings.Contains(c.Action.Field, "mote_") && strings.HasPrefix(c.Expected[0].Value.(string), "nan") {
			results[0] &= specBits(c.Expected)[0] // promote and demote keep the sign and the payload
		}
		if trap == "" && !slices.Equal(results, specBits(c.Expected)) {
			return "wrong result of " + c.Action.Field
		}
		return trap
	}
	return ""
}

// specBits is stricter than the specification: where that allows any of several NaNs, it wants ours.
func specBits(values []specValue) (bits []uint64) {
	for _, v := range values {
		n, err := strconv.ParseUint(v.Value.(string), 10, 64)
		if err != nil {
			n = map[string]uint64{"f32": 0x7fc0 << 16, "f64": 0x7ff8 << 48}[v.Type]
		}
		bits = append(bits, n)
	}
	return bits
}
