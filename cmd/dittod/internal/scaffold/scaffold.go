// Package scaffold writes a new contract project: the counter, its tests and a
// copy of the SDK, so that the project needs no network and no checkout.
package scaffold

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/dittochain/ditto"
	"github.com/dittochain/ditto/internal/gobuild"
	"github.com/dittochain/ditto/internal/version"
)

const (
	sdkModule = "github.com/dittochain/ditto"
	sdkDir    = "third_party/ditto"
	goLine    = "go " + gobuild.OldestGo + ".0\n"
)

// A name ends both an import path and a file name.
var validName = regexp.MustCompile(`^[A-Za-z]([A-Za-z0-9_-]{0,62}[A-Za-z0-9])?$`)

// Write creates a project in dir, which must be new or empty, and names it
// after dir's last element.
func Write(dir string) error {
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	name := filepath.Base(absolute)
	if dir == "" {
		name = ""
	}
	if !validName.MatchString(name) {
		return fmt.Errorf("%q cannot name a contract: use up to 64 letters, digits, - and _, starting with a letter and not ending in - or _", name)
	}
	entries, err := os.ReadDir(dir)
	if len(entries) > 0 {
		return fmt.Errorf("%s exists and is not empty: choose another name", dir)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	files, err := projectFiles(name)
	if err != nil {
		return err
	}
	for file, content := range files {
		target := filepath.Join(dir, filepath.FromSlash(file))
		if err := os.MkdirAll(filepath.Dir(target), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(target, []byte(content), 0o666); err != nil {
			return err
		}
	}
	return nil
}

// projectFiles maps each path of a project to its content.
func projectFiles(name string) (map[string]string, error) {
	files := map[string]string{
		// A bare name could be taken for a package of the standard library.
		"go.mod": "module example.com/" + name + "\n\n" + goLine +
			"\nrequire " + sdkModule + " v0.0.0\n\nreplace " + sdkModule + " => ./" + sdkDir + "\n",
		sdkDir + "/go.mod": "// The contract SDK of dittod " + version.Number + ".\nmodule " + sdkModule + "\n\n" + goLine,
		".gitignore":       "*.wasm\n",
		"README.md":        strings.NewReplacer("NAME", name, "SDK_DIR", sdkDir).Replace(readme),
	}
	source := ditto.ContractSource()
	err := fs.WalkDir(source, ".", func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(source, file)
		if own, ok := strings.CutPrefix(file, "contracts/counter/"); ok {
			files[own] = string(content)
		} else if path.Ext(file) == ".go" && !strings.HasSuffix(file, "_test.go") {
			files[sdkDir+"/"+file] = string(content)
		}
		return err
	})
	return files, err
}

const readme = `# NAME

A CosmWasm contract in Go. Its code is in contract.go.

    go test ./...              # on a chain in memory
    dittod contract build      # writes NAME.wasm
    go doc ` + sdkModule + `/sdk/contract

SDK_DIR is a copy of the contract SDK. Commit it with the rest. To upgrade it,
replace it with the one that a newer dittod writes for a new project.
`
