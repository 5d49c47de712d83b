// Package cli runs shell scripts, and the examples in the docs, against the dittod binary.
package cli

import (
	"context"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/testing/testwasm"
)

// runScript runs a script in an empty folder that is also its home, with some contracts in it.
func runScript(t *testing.T, script string) {
	t.Helper()
	binary, dir := testnet.Binary(t), t.TempDir()
	network := testnet.StartCluster(t, testnet.Options{Validators: 1})
	for file, contract := range map[string]string{"hackatom.wasm": "hackatom", "queue.wasm": "queue", "contract.wasm": "queue"} {
		testnet.Check(t, os.WriteFile(filepath.Join(dir, file), testwasm.Read(t, contract), 0o600))
	}
	// Go would look for its caches under the new home.
	goEnv, err := exec.Command("go", "env", "GOCACHE", "GOPATH", "GOENV").Output()
	testnet.Check(t, err)
	paths := strings.Split(string(goEnv), "\n")
	ctx, cancel := context.WithTimeout(t.Context(), 8*time.Minute)
	defer cancel()
	bash := exec.CommandContext(ctx, "bash", "-e", "-o", "pipefail", "-c", script)
	bash.Dir, bash.WaitDelay = dir, time.Second
	bash.Env = append(os.Environ(),
		"HOME="+dir, "GOCACHE="+paths[0], "GOPATH="+paths[1], "GOENV="+paths[2], "DITTO_NODE="+network.URL(0), "DITTO_PASSPHRASE=",
		"PATH="+filepath.Dir(binary)+string(os.PathListSeparator)+os.Getenv("PATH"))
	if output, err := bash.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	testnet.Check(t, err)
	return string(text)
}

func TestFromKeyCreationToMigration(t *testing.T) {
	t.Parallel()
	runScript(t, read(t, "expect.sh")+read(t, "journey.sh"))
}

func TestKeysAndTransactionsTravelInFiles(t *testing.T) {
	t.Parallel()
	runScript(t, read(t, "expect.sh")+read(t, "treasury.sh"))
}

var wasmd = flag.String("wasmd", "", "the path of wasmd, for the test that passes files to it")

func TestWasmdTakesTurnsWithDittod(t *testing.T) {
	if *wasmd == "" {
		t.Skip("it needs -wasmd PATH")
	}
	t.Setenv("WASMD", *wasmd)
	runScript(t, read(t, "expect.sh")+read(t, "turns.sh"))
}

// goCommand matches the lines that build dittod and start a chain, which runScript has done.
var goCommand = regexp.MustCompile(`(?m)^go .*$`)

func TestTheDocsRunAsWritten(t *testing.T) {
	for _, page := range []string{"README.md", "docs/cli.md", "docs/accounts.md", "docs/from-wasmd.md"} {
		t.Run(page, func(t *testing.T) {
			script := "set -x\nexport TMPDIR=$HOME\n"
			for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(read(t, "../../"+page), -1) {
				script += goCommand.ReplaceAllString(block[1], "")
			}
			if !strings.Contains(script, "dittod") {
				t.Fatal("found no examples")
			}
			if _, err := exec.LookPath("jq"); err != nil && strings.Contains(script, "jq ") {
				t.Skip("this page needs jq")
			}
			runScript(t, script)
		})
	}
}
