package gobuild

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAMissingOrOldGoGetsOneLine(t *testing.T) {
	for _, c := range []struct{ name, script, want string }{
		{"missing", "", "the go command is not on the PATH"},
		{"old", "echo go version go1.22.3 linux/amd64", "go1.22.3 is too old"},
		{"ancient", "echo go version go1.9 linux/amd64", "go1.9 is too old"},
		{"old, and unable to fetch a newer one", `
			[ "$GOTOOLCHAIN" = local ] && echo go version go1.24.1 linux/amd64 && exit
			echo "go: downloading go1.26.0" >&2; echo "go: toolchain not available" >&2; exit 1`, "go1.24.1 is too old"},
	} {
		t.Run(c.name, func(t *testing.T) {
			bin := t.TempDir()
			if c.script != "" {
				write(t, bin, map[string]string{"go": "#!/bin/sh\n" + c.script + "\n"})
			}
			t.Setenv("PATH", bin)
			t.Setenv("GOTOOLCHAIN", "auto")
			_, err := Build(t.Context(), t.TempDir())
			if want := c.want + ": " + advice; err == nil || err.Error() != want {
				t.Errorf("got %q, want %q", err, want)
			}
		})
	}
}

func TestWhatIsNotAContractIsNamed(t *testing.T) {
	const module = "module " + "github.com/dittochain/ditto\n\ngo " + OldestGo + "\n"
	withSDK := func(source string) map[string]string {
		return map[string]string{"go.mod": module, "sdk/contract/c.go": "package contract", "a.go": source}
	}
	for want, files := range map[string]map[string]string{
		"go.mod file not found":     {},
		"no Go files":               {"go.mod": module},
		"does not import":           withSDK("package main\nfunc main() {}"),
		"holds package library":     withSDK("package library\nimport _ \"" + sdkPackage + "\""),
		"a.go:3:15: undefined: foo": withSDK("package main\nimport _ \"" + sdkPackage + "\"\nfunc main() { foo() }"),
	} {
		dir := t.TempDir()
		write(t, dir, files)
		if _, err := Build(t.Context(), dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Build(t.Context(), "gobuild.go"); err == nil || err.Error() != "gobuild.go is not a directory" {
		t.Errorf("a file: %v", err)
	}
}

func write(t *testing.T, dir string, files map[string]string) {
	t.Helper()
	for name, content := range files {
		file := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(file), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file, []byte(content), 0o777); err != nil {
			t.Fatal(err)
		}
	}
}
