// Package testwasm finds third-party contracts for tests and benchmarks. They are the test data of
// wasmvm, a declared dependency, so the repository holds no binary and go.sum vouches for them.
package testwasm

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	_ "github.com/CosmWasm/wasmvm/v3/types" // keeps the module in go.mod; this package of it has no cgo
)

var wasmvmDir = sync.OnceValues(func() (string, error) { return ModuleDir("github.com/CosmWasm/wasmvm/v3") })

// ModuleDir returns the directory of a module that go.mod requires, and downloads it if need be.
// It needs the go command and a working directory inside the checkout.
func ModuleDir(path string) (string, error) {
	out, err := exec.Command("go", "mod", "download", "-json", path).Output()
	var module struct{ Dir, Error string }
	if json.Unmarshal(out, &module) == nil && module.Error != "" {
		return "", fmt.Errorf("find module %s: %s", path, module.Error)
	}
	if err != nil {
		return "", fmt.Errorf("find module %s, which needs Go and a checkout of Ditto as working directory: %w", path, err)
	}
	return module.Dir, nil
}

// Dir returns the directory that holds the contracts.
func Dir() (string, error) {
	dir, err := wasmvmDir()
	return filepath.Join(dir, "testdata"), err
}

// Load returns one of cyberpunk, floaty_2.0, hackatom, ibc_reflect, queue and reflect.
func Load(name string) ([]byte, error) {
	dir, err := Dir()
	if err != nil {
		return nil, err
	}
	return os.ReadFile(filepath.Join(dir, name+".wasm"))
}

// Read is Load for tests.
func Read(t testing.TB, name string) []byte {
	t.Helper()
	code, err := Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return code
}
