package wasmvm

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/CosmWasm/wasmvm/v3/types"

	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/vm/internal/wasm"
)

var unknown = flag.String("unknown", "", "pattern of .wasm files that have no script, to call with guessed messages")

// TestGuessedCallsAgree learns each contract's messages from its parser's complaints.
func TestGuessedCallsAgree(t *testing.T) {
	for _, path := range append(must(filepath.Glob(*unknown)), filepath.Join(must(testwasm.Dir()), "queue.wasm")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			code := must(os.ReadFile(path))
			info, err := wasm.Inspect(code)
			if err != nil {
				t.Fatal(err)
			}
			p, g := newPair(t, code), guesser{random: rand.New(rand.NewPCG(*seed, 0)), scout: newOurs(t, code)}
			for i := range *calls {
				if g.entry = []string{"execute", "query"}[i%2]; p.succeeded == 0 && i < *calls/4 {
					g.entry = "instantiate"
				}
				if slices.Contains(info.EntryPoints, g.entry) {
					p.call(g.entry, "alice", g.value("", 6))
				}
			}
			if p.succeeded == 0 && filepath.Base(path) != "queue.wasm" {
				t.Skip("the errors agree, but no guess was good enough")
			}
		})
	}
}

// A guesser builds a message from left to right. Its start is right if the parser only misses the rest.
type guesser struct {
	random *rand.Rand
	scout  *ours
	entry  string
}

var (
	missingField = regexp.MustCompile("missing field `(\\w+)`")
	quotedName   = regexp.MustCompile("`(\\w+)`")
)

func (g guesser) complaint(start string) string {
	switch result, _ := g.scout.call(g.entry, "alice", []byte(start)); r := result.(type) {
	case *types.ContractResult:
		return r.Err
	case *types.QueryResult:
		return r.Err
	}
	return ""
}

func (g guesser) fits(start string) bool { return strings.Contains(g.complaint(start), "EOF") }

// value returns JSON that may follow start.
func (g guesser) value(start string, depth int) string {
	if depth == 0 {
		return "null"
	}
	if _, list, isEnum := strings.Cut(g.complaint(start+`{"?":`), "unknown variant"); isEnum {
		if names := quotedName.FindAllStringSubmatch(list, -1); names != nil {
			head := fmt.Sprintf(`{%q:`, names[g.random.IntN(len(names))][1])
			return head + g.value(start+head, depth-1) + "}"
		}
	}
	for _, simple := range []string{`"$a"`, `"$n"`, `"AAAA$b"`, `$n`, `true`} {
		if text := fill(g.random, simple); start != "" && g.fits(start+text) {
			return text
		}
	}
	if start != "" && g.fits(start+"[]") {
		return "[" + g.value(start+"[", depth-1) + "]"
	}
	object := "{"
	for separator := ""; len(object) < 2_000; separator = "," {
		missing := missingField.FindStringSubmatch(g.complaint(start + object + "}"))
		if missing == nil {
			break
		}
		object += fmt.Sprintf(`%s%q:`, separator, missing[1])
		object += g.value(start+object, depth-1)
	}
	return object + "}"
}
