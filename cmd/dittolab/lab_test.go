package main

import (
	"encoding/json"
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dittochain/ditto/cmd/internal/program"
	"github.com/dittochain/ditto/consensus/sim"
)

func runLab(t *testing.T, args ...string) (string, error) {
	t.Helper()
	var out strings.Builder
	lab := labCommand()
	lab.SetArgs(args)
	lab.SetOut(&out)
	lab.SetErr(io.Discard)
	err := program.Execute(t.Context(), lab)
	return out.String(), err
}

func mustRunLab(t *testing.T, line string) string {
	t.Helper()
	out, err := runLab(t, strings.Fields(line)...)
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return out
}

func TestSimPrintsThePromisedJSON(t *testing.T) {
	out := mustRunLab(t, "sim --protocol diembft --validators 5 --delay 50ms --duration 5s --json")
	var report map[string]any
	if err := json.Unmarshal([]byte(out), &report); err != nil {
		t.Fatal(err)
	}
	latency, _ := report["latency_ms"].(map[string]any)
	for _, value := range []any{report["committed_blocks"], report["committed_txs"], report["messages_per_block"], report["bytes_per_block"], latency["p50"], latency["p99"]} {
		if number, _ := value.(float64); number <= 0 {
			t.Errorf("a figure is missing from %s", out)
		}
	}
	if report["commit_delays"] != 7.0 || report["fallbacks"] != 0.0 {
		t.Errorf("got %s", out)
	}
}

func TestSimAttacks(t *testing.T) {
	for line, want := range map[string]string{
		"sim --protocol jolteon --attack leaders --duration 30s": "committed   nothing",
		"sim --attack leaders --duration 15s":                    "of 9.00 delays each",
		"sim --attack leaders --attack-for 1s --duration 15s":    "on the fast path",
	} {
		if out := mustRunLab(t, line); !strings.Contains(out, want) {
			t.Errorf("%s: no %q in\n%s", line, want, out)
		}
	}
}

func TestBadFlagsAreRefusedByName(t *testing.T) {
	for line, want := range map[string]string{
		"sim --attack all":         `unknown attack "all"`,
		"sim --attack-for 3s":      "needs --attack leaders",
		"sim --crashed 2":          "crashed must be 0 to 1",
		"sim --delay soon":         "dittolab sim --help",
		"soak --seeds 0":           "at least 1",
		"soak --workers 0":         "at least 1",
		"soak --protocol raft":     `unknown protocol "raft"`,
		"soak --trace --seeds 100": "needs --seeds 1",
	} {
		if _, err := runLab(t, strings.Fields(line)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestSoakReportsAndItsReplayCommandRuns(t *testing.T) {
	if out := mustRunLab(t, "soak --seed 7 --seeds 4 --workers 2 --protocol jolteon"); !strings.Contains(out, "Seeds 7 to 10 passed") || !strings.Contains(out, "4 runs of jolteon") {
		t.Errorf("got\n%s", out)
	}
	replay := strings.TrimPrefix(replayCommand(sim.Trial{Seed: 7, Protocol: sim.Jolteon}), "dittolab ")
	if out := mustRunLab(t, replay); !strings.Contains(out, " commits ") || !strings.Contains(out, "1 runs of jolteon") {
		t.Errorf("%s gave no trace", replay)
	}
}

func TestPaperWritesFiveFiguresAndTheirPoints(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "new folder")
	if _, err := runLab(t, "paper", "--duration", "300ms", "--out", folder); err != nil {
		t.Fatal(err)
	}
	figures, _ := filepath.Glob(filepath.Join(folder, "*.svg"))
	for _, path := range figures {
		if svg, err := os.ReadFile(path); err != nil || xml.Unmarshal(svg, new(any)) != nil || !strings.Contains(string(svg), "Ours, simulated") {
			t.Errorf("%s is no figure: %v", path, err)
		}
	}
	points, err := os.ReadFile(filepath.Join(folder, "points.csv"))
	if len(figures) != 5 || err != nil || !strings.Contains(string(points), "\nvaba,50,0,true,10000,") {
		t.Errorf("%d figures, %v, and the points\n%s", len(figures), err, points)
	}
}
