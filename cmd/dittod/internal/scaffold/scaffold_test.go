package scaffold

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/gobuild"
)

// The name is that of a standard package which the SDK imports.
func TestAProjectBuildsOfflineToTheSameBytesAnywhere(t *testing.T) {
	t.Setenv("GOPROXY", "off")
	t.Setenv("GOMODCACHE", t.TempDir())
	first := filepath.Join(t.TempDir(), "time")
	if err := Write(first); err != nil {
		t.Fatal(err)
	}
	want, err := gobuild.Build(t.Context(), first)
	if err != nil {
		t.Fatal(err)
	}

	// Another directory, a repository, Windows line ends and a user's own settings.
	second := filepath.Join(t.TempDir(), "a copy é")
	if err := os.CopyFS(second, os.DirFS(first)); err != nil {
		t.Fatal(err)
	}
	source := filepath.Join(second, "contract.go")
	text, err := os.ReadFile(source)
	if err != nil {
		t.Fatal(err)
	}
	writeFile(t, source, "\ufeff"+strings.ReplaceAll(string(text), "\n", "\r\n"))
	if _, err := exec.LookPath("git"); err == nil {
		if out, err := exec.Command("git", "init", second).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	settings := filepath.Join(t.TempDir(), "env")
	writeFile(t, settings, "GOEXPERIMENT=nogreenteagc\nGOFLAGS=-tags=mine -gcflags=-N\n")
	t.Setenv("GOENV", settings)
	t.Setenv("GOFLAGS", "")
	t.Setenv("GOOS", "windows")

	project, err := gobuild.Open(t.Context(), second)
	if err != nil {
		t.Fatal(err)
	}
	got, err := project.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if project.Name != "time" || !bytes.Equal(got, want) {
		t.Errorf("the copy is named %q and has %d bytes, and the original is time with %d; equal: %v",
			project.Name, len(got), len(want), bytes.Equal(got, want))
	}
}

func TestBadNamesAreRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"", "my contract", "1st", "-x", "x-", "a\nb", "é", "a.b", strings.Repeat("a", 65)} {
		if err := Write(name); err == nil || !strings.Contains(err.Error(), "cannot name a contract") {
			t.Errorf("%q: %v", name, err)
		}
	}
	if entries, _ := os.ReadDir("."); len(entries) > 0 {
		t.Errorf("a refusal left %v behind", entries)
	}
}

func TestNothingIsOverwritten(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "mine")
	if err := os.Mkdir(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	if err := Write(dir); err != nil {
		t.Fatalf("an empty directory: %v", err)
	}
	source := filepath.Join(dir, "contract.go")
	writeFile(t, source, "my work")
	if err := Write(dir); err == nil || !strings.Contains(err.Error(), "not empty") {
		t.Errorf("a second time: %v", err)
	}
	if text, _ := os.ReadFile(source); string(text) != "my work" {
		t.Errorf("the source is now %.20q", text)
	}
}

func writeFile(t *testing.T, name, content string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
}
