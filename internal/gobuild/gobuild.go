// Package gobuild compiles a contract with the installed Go toolchain. One
// version of Go turns the same source into the same bytes, in any directory and
// under any settings.
package gobuild

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"go/version"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

// OldestGo is the oldest version of Go that builds contracts.
const OldestGo = "1.26"

const (
	sdkPackage = "github.com/dittochain/ditto/sdk/contract"
	advice     = "contracts need Go " + OldestGo + " or later, from https://go.dev/dl"
)

var majorVersion = regexp.MustCompile(`/v[0-9]+$`)

// pinned overrides every setting that would change the binary.
var pinned = []string{
	"GOENV=off", "GOOS=wasip1", "GOARCH=wasm", "CGO_ENABLED=0", "GOWORK=off",
	"GOFLAGS=", "GOEXPERIMENT=", "GOWASM=", "GOFIPS140=off",
}

// A Project is a directory that holds a contract's main package.
type Project struct {
	// Name is the end of the package's import path, so a copy in another
	// directory has the same one.
	Name string

	dir string
	env []string
}

// Build compiles the contract in dir.
func Build(ctx context.Context, dir string) ([]byte, error) {
	project, err := Open(ctx, dir)
	if err != nil {
		return nil, err
	}
	return project.Build(ctx)
}

// Open checks that Go is recent enough and that dir holds a contract.
func Open(ctx context.Context, dir string) (*Project, error) {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("%s is not a directory", dir)
	}
	if _, err := exec.LookPath("go"); err != nil {
		return nil, errors.New("the go command is not on the PATH: " + advice)
	}
	p := &Project{dir: dir, env: os.Environ()}
	if err := p.checkVersion(ctx); err != nil {
		return nil, err
	}
	if err := p.pinSettings(ctx); err != nil {
		return nil, err
	}
	return p, p.identify(ctx)
}

// checkVersion accepts an old go command that switches to a newer toolchain by itself.
func (p *Project) checkVersion(ctx context.Context) error {
	found, err := p.goVersion(ctx)
	if err != nil {
		local := Project{dir: p.dir, env: append(os.Environ(), "GOTOOLCHAIN=local")}
		if found, _ = local.goVersion(ctx); !tooOld(found) {
			return err
		}
	}
	if tooOld(found) {
		return fmt.Errorf("%s is too old: %s", found, advice)
	}
	return nil
}

// goVersion reads "go version go1.26.8 linux/amd64", which every Go can print.
func (p *Project) goVersion(ctx context.Context) (string, error) {
	out, err := p.run(ctx, "version")
	found, _, _ := strings.Cut(strings.TrimPrefix(string(out), "go version "), " ")
	return found, err
}

// tooOld lets a development build of Go pass, since it has no number.
func tooOld(found string) bool {
	return version.IsValid(found) && version.Compare(found, "go"+OldestGo) < 0
}

// pinSettings keeps the user's proxy and caches. It moves them from Go's
// settings file to the environment, because an empty variable cannot override
// that file.
func (p *Project) pinSettings(ctx context.Context) error {
	out, err := p.run(ctx, "env", "-changed", "-json")
	if err != nil {
		return err
	}
	var changed map[string]string
	if err := json.Unmarshal(out, &changed); err != nil {
		return fmt.Errorf("reading go env: %w", err)
	}
	for name, value := range changed {
		p.env = append(p.env, name+"="+value)
	}
	p.env = append(p.env, pinned...)
	return nil
}

func (p *Project) identify(ctx context.Context) error {
	const format = `{{.Name}} {{.ImportPath}}{{range .Deps}}{{if eq . "` + sdkPackage + `"}} sdk{{end}}{{end}}`
	out, err := p.run(ctx, "list", "-buildvcs=false", "-f", format, ".")
	if err != nil {
		return fmt.Errorf("%s holds no contract that Go can load: %w", p.dir, err)
	}
	switch words := strings.Fields(string(out)); {
	case len(words) < 3:
		return fmt.Errorf("%s holds no contract: its package does not import %s", p.dir, sdkPackage)
	case words[0] != "main":
		return fmt.Errorf("%s holds package %s, and a contract is a package main", p.dir, words[0])
	default:
		p.Name = path.Base(majorVersion.ReplaceAllString(words[1], ""))
		return nil
	}
}

// Build returns the contract as Wasm. Its error has the compiler's messages.
func (p *Project) Build(ctx context.Context) ([]byte, error) {
	scratch, err := os.MkdirTemp("", "ditto-build-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	output := filepath.Join(scratch, "contract.wasm")
	_, err = p.run(ctx, "build", "-buildmode=c-shared", "-trimpath", "-buildvcs=false",
		"-ldflags=-s -w -buildid=", "-o", output, ".")
	if err != nil {
		return nil, err
	}
	return os.ReadFile(output)
}

func (p *Project) run(ctx context.Context, args ...string) ([]byte, error) {
	var complaints bytes.Buffer
	command := exec.CommandContext(ctx, "go", args...)
	command.Dir, command.Env, command.Stderr = p.dir, p.env, &complaints
	out, err := command.Output()
	if err == nil {
		return out, nil
	}
	if text := strings.TrimSpace(complaints.String()); text != "" && ctx.Err() == nil {
		return nil, errors.New(text)
	}
	return nil, fmt.Errorf("go %s: %w", args[0], err)
}
