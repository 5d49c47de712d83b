// Package jobs runs many independent simulations on several cores and shows their progress.
package jobs

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/term"
)

// Runner says how to run jobs.
type Runner struct {
	Workers  int       // at least one
	Progress io.Writer // gets a bar that redraws itself on a terminal, and a line for each tenth elsewhere
}

// Run calls job for 0 to count-1. After the first error it starts no more, and returns that error.
func (r Runner) Run(ctx context.Context, count int, job func(ctx context.Context, i int) error) error {
	if r.Workers < 1 {
		return fmt.Errorf("workers must be at least 1, not %d", r.Workers)
	}
	progress := newBar(r.Progress, count)
	defer progress.close()
	group, jobCtx := errgroup.WithContext(ctx)
	group.SetLimit(r.Workers)
	for i := 0; i < count && jobCtx.Err() == nil; i++ {
		group.Go(func() error {
			if err := job(jobCtx, i); err != nil {
				return err
			}
			progress.advance()
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

const barWidth = 30

type bar struct {
	mutex       sync.Mutex
	out         io.Writer
	terminal    bool
	done, total int
	started     time.Time
}

func newBar(out io.Writer, total int) *bar {
	file, isFile := out.(*os.File)
	return &bar{out: out, terminal: isFile && term.IsTerminal(int(file.Fd())), total: total, started: time.Now()}
}

func (b *bar) advance() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.done++
	draws, format := 10, "%s\n"
	if b.terminal {
		draws, format = 1000, "\r%s\x1b[K"
	}
	if b.done*draws/b.total == (b.done-1)*draws/b.total {
		return
	}
	filled := b.done * barWidth / b.total
	fmt.Fprintf(b.out, format, fmt.Sprintf("[%s%s] %d/%d in %v",
		strings.Repeat("#", filled), strings.Repeat(".", barWidth-filled), b.done, b.total, time.Since(b.started).Round(time.Second)))
}

func (b *bar) close() {
	if b.terminal && b.done > 0 {
		fmt.Fprintln(b.out)
	}
}
