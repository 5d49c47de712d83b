// Package tutorial_test follows docs/tutorial.md as a reader would.
package tutorial_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testport"
)

var (
	fence      = regexp.MustCompile("(?ms)^```(\\w+) ?(\\S*)\n(.*?)^```$")
	assignment = regexp.MustCompile(`^[A-Z]+=\w+$`)
)

// A reader has a terminal outside the checkout, with no network and no modules.
type reader struct {
	t     *testing.T
	dir   string
	env   []string
	chain *testnet.Process
}

func TestTutorial(t *testing.T) {
	page, err := os.ReadFile("../../docs/tutorial.md")
	testnet.Check(t, err)
	bin := t.TempDir()
	testnet.Check(t, os.Symlink(testnet.Binary(t), filepath.Join(bin, "dittod")))
	r := &reader{t: t, dir: t.TempDir(), env: append(os.Environ(),
		"PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"), "GOPROXY=off", "GOMODCACHE="+t.TempDir())}

	for _, block := range fence.FindAllStringSubmatch(string(page), -1) {
		switch kind, file, text := block[1], block[2], block[3]; {
		case kind == "console":
			for _, step := range strings.Split("\n"+text, "\n$ ")[1:] {
				command, output, _ := strings.Cut(step, "\n")
				r.run(command, output)
			}
		case kind == "go" && file == "":
			r.find("contract.go", text)
		case kind == "go":
			r.write(file, text)
		case kind == "diff":
			r.patch(file, text)
		case kind == "log":
			r.chain.AwaitOutput(t, strings.TrimSpace(text))
		default:
			t.Fatalf("a block of the unknown kind %q", kind)
		}
	}
	if r.chain == nil {
		t.Fatal("the tutorial never started a chain")
	}
}

func (r *reader) run(command, want string) {
	switch {
	case strings.HasPrefix(command, "cd "):
		r.dir = filepath.Join(r.dir, command[3:])
		return
	case assignment.MatchString(command):
		r.env = append(r.env, command)
		return
	case command == "dittod dev":
		// Two departures from the page: the usual port may be taken, and a busy machine is slow to compile.
		address := testport.Address(testport.Reserve(r.t))
		r.t.Setenv("DITTO_RPC_QUERY_TIMEOUT", "2m")
		r.chain = testnet.Spawn(r.t, "dev", "--rpc", address)
		testnet.AwaitHeight(r.t, "http://"+address, 1)
		r.env = append(r.env, "DITTO_NODE=http://"+address)
		return
	}
	shell := exec.CommandContext(r.t.Context(), "sh", "-c", command)
	shell.Dir, shell.Env = r.dir, r.env
	out, err := shell.CombinedOutput()
	pattern := regexp.QuoteMeta(strings.Join(strings.Fields(want), " "))
	pattern = regexp.MustCompile(` ?\\\.\\\.\\\. ?`).ReplaceAllString(pattern, ".*")
	matches := regexp.MustCompile("^" + pattern + "$").MatchString(strings.Join(strings.Fields(string(out)), " "))
	if !matches || (err != nil) != strings.HasPrefix(want, "Error:") {
		r.t.Fatalf("$ %s\n%s(%v)\nThe tutorial shows:\n%s", command, out, err, want)
	}
	r.t.Logf("$ %s\n%s", command, out)
}

// find returns a file that has the given excerpt.
func (r *reader) find(file, excerpt string) string {
	content, err := os.ReadFile(filepath.Join(r.dir, file))
	testnet.Check(r.t, err)
	if !strings.Contains(string(content), excerpt) {
		r.t.Fatalf("%s does not have\n%s", file, excerpt)
	}
	return string(content)
}

func (r *reader) write(file, content string) {
	testnet.Check(r.t, os.WriteFile(filepath.Join(r.dir, file), []byte(content), 0o666))
}

func (r *reader) patch(file, diff string) {
	var before, after string
	for line := range strings.Lines(diff) {
		if after += line[1:]; line[0] == ' ' {
			before += line[1:]
		}
	}
	r.write(file, strings.Replace(r.find(file, before), before, after, 1))
}
