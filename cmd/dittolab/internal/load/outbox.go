package load

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// outbox holds the jobs for one node.
type outbox struct {
	jobs    chan *job
	turn    sync.Mutex // one connection waits at a time, or a burst would go out as many small requests
	lingers atomic.Bool
}

// take waits for a job, and returns it with those that have piled up behind it. It returns nil if ctx ends.
func (o *outbox) take(ctx context.Context, limit int) []*job {
	o.turn.Lock()
	defer o.turn.Unlock()
	jobs := make([]*job, 1, limit)
	select {
	case jobs[0] = <-o.jobs:
	case <-ctx.Done():
		return nil
	}
	var timeUp <-chan time.Time
	if o.lingers.Load() {
		timeUp = time.After(busyLinger)
	}
	for len(jobs) < limit && (len(o.jobs) > 0 || timeUp != nil) {
		if len(o.jobs) > 0 { // cheaper than a select
			jobs = append(jobs, <-o.jobs)
			continue
		}
		select {
		case j := <-o.jobs:
			jobs = append(jobs, j)
		case <-timeUp:
			timeUp = nil
		}
	}
	return jobs
}
