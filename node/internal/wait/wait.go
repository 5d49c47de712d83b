// Package wait holds the two ways in which the node's loops wait: for a time, and for a nudge.
package wait

import (
	"context"
	"time"
)

// Sleep reports whether it slept for all of d before ctx ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	if d <= 0 {
		return true
	}
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// Bell wakes one loop, which receives from it. Rings that come while the loop is busy count as one.
type Bell chan struct{}

// NewBell returns a Bell that has not rung.
func NewBell() Bell { return make(Bell, 1) }

// Ring never blocks.
func (b Bell) Ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}
