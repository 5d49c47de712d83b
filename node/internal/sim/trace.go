package sim

import (
	"fmt"
	"log/slog"
	"os"
	"testing"
	"time"

	"github.com/dittochain/ditto/node/internal/fixture"
)

// trace is a file of all that happens in a run. It is written at once, so that it outlasts a panic.
type trace struct {
	file  *os.File
	start time.Time
}

func newTrace(t *testing.T) *trace {
	tr := &trace{file: fixture.Must(os.CreateTemp("", "ditto-sim-*.trace")), start: time.Now()}
	t.Log("trace: ", tr.file.Name())
	t.Cleanup(func() {
		if tr.file.Close(); !t.Failed() {
			os.Remove(tr.file.Name())
		}
	})
	return tr
}

func (tr *trace) note(format string, args ...any) {
	fmt.Fprintf(tr.file, "%.3f %s\n", time.Since(tr.start).Seconds(), fmt.Sprintf(format, args...))
}

// Write takes a line of a node's log.
func (tr *trace) Write(line []byte) (int, error) {
	tr.note("%s", line[:len(line)-1])
	return len(line), nil
}

func (tr *trace) logger(node string) *slog.Logger {
	untimed := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.String("node", node)
		}
		return a
	}
	return slog.New(slog.NewTextHandler(tr, &slog.HandlerOptions{ReplaceAttr: untimed}))
}

func (tr *trace) String() string { return string(fixture.Must(os.ReadFile(tr.file.Name()))) }
