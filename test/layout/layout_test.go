// Package layout checks the house rules of the source tree.
package layout

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/dittochain/ditto"

// mayImport lists, for each top folder, the others that its code may import.
var mayImport = map[string][]string{
	"cmd":       {"node", "consensus", "vm", "rpc", "sdk", "internal", ""},
	"node":      {"consensus", "vm", "rpc", "sdk", "internal"},
	"consensus": {"internal"},
	"vm":        {"sdk", "internal"},
	"rpc":       {"sdk", "internal"},
	"sdk":       {"internal"},
	"internal":  {"sdk", ""},
	"contracts": {"sdk"},
	"test":      {"node", "sdk", "internal"},
}

func list(t *testing.T, format, pattern string) []string {
	out, err := exec.Command("go", "list", "-f", format, pattern).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' })
}

func top(path string) string {
	if path == module+"/internal/testing/testnet" {
		return "test" // it is under internal only so that nothing outside this module comes to depend on it
	}
	folder, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(path, module), "/"), "/")
	return folder
}

func TestImportsRunOneWay(t *testing.T) {
	packages := list(t, `{{.ImportPath}} {{join .Imports " "}}`, module+"/...")
	if len(packages) < len(mayImport) {
		t.Fatal("too few packages: ", packages)
	}
	for _, line := range packages {
		paths := strings.Fields(line)
		for _, imported := range paths[1:] {
			from, to := top(paths[0]), top(imported)
			if strings.HasPrefix(imported, module) && from != to && !slices.Contains(mayImport[from], to) {
				t.Errorf("%s imports %s", paths[0], imported)
			}
		}
	}
}

func TestEveryPackageSaysItsJob(t *testing.T) {
	if silent := list(t, `{{if and .GoFiles (not .Doc)}}{{.ImportPath}}{{end}}`, module+"/..."); len(silent) > 0 {
		t.Fatal("no doc comment: ", silent)
	}
}
