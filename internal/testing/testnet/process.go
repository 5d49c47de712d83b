package testnet

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/dittochain/ditto/internal/testing/testwait"
)

// Binary returns the path of a dittod built from this checkout. Go's build cache keeps it, so all
// test packages share one build.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	Check(t, err)
	return path
}

var build = sync.OnceValues(func() (string, error) {
	// The first run names the linker's temporary output, and any later one the cached copy.
	for range 2 {
		var stderr bytes.Buffer
		run := exec.Command("go", "tool", "-n", "github.com/dittochain/ditto/cmd/dittod")
		run.Stderr = &stderr
		out, err := run.Output()
		if err != nil {
			return "", fmt.Errorf("build dittod: %w\n%s", err, &stderr)
		}
		path := filepath.Clean(strings.TrimSpace(string(out)))
		if _, err := os.Stat(path); err == nil {
			return path, nil
		}
	}
	return "", errors.New("go did not keep the dittod that it built")
})

// Process is a running program, which is killed when the test ends.
type Process struct {
	cmd    *exec.Cmd
	exited chan struct{}

	mu     sync.Mutex
	output bytes.Buffer
}

// Spawn starts dittod.
func Spawn(t testing.TB, args ...string) *Process {
	t.Helper()
	return SpawnProgram(t, Binary(t), args...)
}

// SpawnProgram starts any program. If the test fails, its log shows the end of the program's output.
func SpawnProgram(t testing.TB, program string, args ...string) *Process {
	t.Helper()
	p := &Process{cmd: exec.Command(program, args...), exited: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = p, p
	Check(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // ExitCode tells
		close(p.exited)
	}()
	t.Cleanup(func() {
		if p.Kill(); t.Failed() {
			output := p.Output()
			t.Logf("%s:\n%s", strings.Join(args, " "), output[max(0, len(output)-3000):])
		}
	})
	return p
}

// Run runs dittod to its end, and returns its output and exit code.
func Run(t testing.TB, args ...string) (string, int) {
	t.Helper()
	p := Spawn(t, args...)
	code := p.ExitCode(t)
	return p.Output(), code
}

func (p *Process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(b)
}

// Output returns all that the process has printed.
func (p *Process) Output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// AwaitOutput waits until the process has printed text.
func (p *Process) AwaitOutput(t testing.TB, text string) {
	t.Helper()
	testwait.Until(t, fmt.Sprintf("the output %q", text), func() bool { return strings.Contains(p.Output(), text) })
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal syscall.Signal) { _ = p.cmd.Process.Signal(signal) }

// Kill ends the process with SIGKILL and waits for that.
func (p *Process) Kill() {
	p.Signal(syscall.SIGKILL)
	<-p.exited
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// ExitCode waits for the process to end.
func (p *Process) ExitCode(t testing.TB) int {
	t.Helper()
	testwait.Until(t, "the process to end", p.Exited)
	return p.cmd.ProcessState.ExitCode()
}
