package jobs

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync/atomic"
	"testing"
)

func TestRunsEveryJobAndLogsTenLines(t *testing.T) {
	var out strings.Builder
	var sum atomic.Int64
	err := Runner{Workers: 3, Progress: &out}.Run(t.Context(), 100, func(_ context.Context, i int) error {
		sum.Add(int64(i))
		return nil
	})
	if err != nil || sum.Load() != 4950 {
		t.Errorf("sum = %d, %v", sum.Load(), err)
	}
	if got := out.String(); strings.Count(got, "\n") != 10 || !strings.Contains(got, "#] 100/100") {
		t.Errorf("progress:\n%s", got)
	}
}

func TestStopsAtTheFirstError(t *testing.T) {
	failure, last := errors.New("failed"), 0
	err := Runner{Workers: 1, Progress: io.Discard}.Run(t.Context(), 100, func(_ context.Context, i int) error {
		if last = i; i == 5 {
			return failure
		}
		return nil
	})
	if !errors.Is(err, failure) || last > 6 {
		t.Errorf("got %v after job %d", err, last)
	}
}

func TestAnInterruptedRunIsNoSuccess(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	err := Runner{Workers: 1, Progress: io.Discard}.Run(ctx, 100, func(context.Context, int) error {
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
