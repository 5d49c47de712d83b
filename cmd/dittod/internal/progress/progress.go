// Package progress draws a bar for long work, on a terminal and nowhere else.
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

const (
	width     = 30
	interval  = 100 * time.Millisecond
	eraseLine = "\r\x1b[K"
)

// Bar is one line that is drawn again and again. One goroutine uses it.
type Bar struct {
	out   io.Writer // nil draws nothing
	stage string    // that is shown, if any
	drawn time.Time
}

// On returns a bar that draws to out if that is a terminal.
func On(out io.Writer) *Bar {
	if file, is := out.(*os.File); is && term.IsTerminal(int(file.Fd())) {
		return &Bar{out: out}
	}
	return new(Bar)
}

// Show may be called at any rate. A total of 0 is not known.
func (b *Bar) Show(stage string, done, total int64) {
	if b.out == nil || (stage == b.stage && time.Since(b.drawn) < interval) {
		return
	}
	b.stage, b.drawn = stage, time.Now()
	line := fmt.Sprintf("%-9s %d MB", stage, done/1e6)
	if total > 0 {
		done = min(done, total)
		filled := int(width * done / total)
		line = fmt.Sprintf("%-9s [%s%s] %3d%% of %d MB", stage, strings.Repeat("#", filled), strings.Repeat(" ", width-filled), 100*done/total, total/1e6)
	}
	fmt.Fprint(b.out, eraseLine, line)
}

// Clear makes way for other output.
func (b *Bar) Clear() {
	if b.stage != "" {
		b.stage = ""
		fmt.Fprint(b.out, eraseLine)
	}
}

// Counting returns a writer that shows how much has gone through it to w.
func (b *Bar) Counting(stage string, w io.Writer) io.Writer { return &counter{b, stage, w, 0} }

type counter struct {
	bar   *Bar
	stage string
	to    io.Writer
	done  int64
}

func (c *counter) Write(p []byte) (int, error) {
	c.done += int64(len(p))
	c.bar.Show(c.stage, c.done, 0)
	return c.to.Write(p)
}
