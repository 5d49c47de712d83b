package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/wait"
)

const (
	// A saturating run keeps minWindow transactions in flight, or as many as committed in the last
	// windowTime if that is more: enough to fill any block, and few enough that a node seldom spends time on refusing.
	minWindow  = 4000
	windowTime = 1500 * time.Millisecond

	// A connection waits for each batch's answer, so it takes many to keep the nodes busy.
	allConnections = 32
	minConnections = 8 // to each node
	// At a high rate, waking for each slot would cost more than the slots' work. So a paced run sends at
	// most once in a tick, which is this long for each 1,000 a second, up to longestTick.
	tickPerThousand = time.Millisecond
	longestTick     = 10 * time.Millisecond
	// Within busySpell of a "busy", its latency is queueing anyway. It keeps its rate, but lets a batch fill for
	// up to busyLinger, so that its requests are as large as a saturating run's.
	busySpell  = 2 * time.Second
	busyTick   = 50 * time.Millisecond
	busyLinger = 2 * busyTick

	paramsStart, paramsEnd = `{"tx":"`, `"}`
)

// job is one signed transaction.
type job struct {
	params   string // of broadcast_tx_sync
	from, to *account
	next     *job // the sender's next
	node     int
	sentAt   time.Time
	state    jobState
}

type jobState int

const (
	unsent jobState = iota
	inFlight
	committed
)

// race is the part of a run that is on the clock.
type race struct {
	*bench
	name     string
	rate     float64
	duration time.Duration
	jobs     []job
	byTx     map[string]*job // by the transaction in base64

	start, end time.Time
	cpu        time.Duration // that the generator used
	outboxes   []*outbox     // for each node
	freed      chan struct{} // signals that a block has made room

	mu                   sync.Mutex
	ready                []*job // whose senders have nothing in flight
	flying, done         int
	blocks               []block // those with any of our transactions
	offered, busy        int
	lastBusy             time.Time
	missedSlots, retries int
	refusals             map[string]int
	starved              bool // the signed jobs were too few to keep the window full
}

func newRace(b *bench, name string, jobs []job, rate float64, duration time.Duration) *race {
	r := &race{
		bench: b, name: name, rate: rate, duration: duration, jobs: jobs,
		byTx: make(map[string]*job, len(jobs)), freed: make(chan struct{}, 1), refusals: map[string]int{},
	}
	for i := range jobs {
		j := &jobs[i]
		r.byTx[j.params[len(paramsStart):len(j.params)-len(paramsEnd)]] = j
		if i < b.Accounts {
			r.ready = append(r.ready, j)
		}
	}
	for _, n := range b.nodes {
		// It never fills: beside an account's job there can be only retries that have committed meanwhile.
		r.outboxes = append(r.outboxes, &outbox{jobs: make(chan *job, 2*len(r.ready)+b.connections()*n.batchLimit)})
	}
	return r
}

func (b *bench) connections() int { return max(minConnections, allConnections/len(b.nodes)) }

var errFinished = errors.New("finished")

func (r *race) run(ctx context.Context) error {
	group, running := errgroup.WithContext(ctx)
	heads, height, err := r.watchHeads(running, group)
	if err != nil {
		return err
	}
	runtime.GC() // so that signing's garbage is not collected on the clock
	defer func(before time.Duration) { r.cpu = cpuTime() - before }(cpuTime())
	r.start = time.Now()
	r.end = r.start.Add(r.duration)
	group.Go(func() error { return r.follow(running, heads, height) })
	for i, n := range r.nodes {
		for range r.connections() {
			group.Go(func() error { return r.send(running, n, r.outboxes[i]) })
		}
	}
	group.Go(func() error { return r.showProgress(running) })
	group.Go(func() error {
		offer := r.saturate
		if r.rate > 0 {
			offer = r.pace
		}
		return cmp.Or(offer(running), r.drain(running), errFinished)
	})
	if err := group.Wait(); !errors.Is(err, errFinished) {
		return cmp.Or(ctx.Err(), err)
	}
	return nil
}

// launch sends the next ready job, and reports whether there was one. The caller holds the lock.
func (r *race) launch(sentAt time.Time) bool {
	for len(r.ready) > 0 {
		j := r.ready[0]
		r.ready = r.ready[1:]
		if j.state == unsent {
			j.state, j.sentAt = inFlight, sentAt
			r.flying++
			r.offered++
			r.outboxes[j.node].jobs <- j
			return true
		}
	}
	return false
}

// saturate keeps the window full until the time is up or the jobs run out.
func (r *race) saturate(ctx context.Context) error {
	timeUp := time.After(r.duration)
	for {
		r.mu.Lock()
		now, recent := time.Now(), 0
		for i := len(r.blocks) - 1; i >= 0 && now.Sub(r.blocks[i].seenAt) < windowTime; i-- {
			recent += r.blocks[i].ours
		}
		window := min(max(minWindow, recent), r.Accounts)
		for r.flying < window && r.launch(now) {
		}
		r.starved = r.starved || r.flying < window*9/10 && now.Before(r.end)
		exhausted := r.flying == 0
		r.mu.Unlock()
		if exhausted {
			return nil
		}
		select {
		case <-r.freed:
		case <-timeUp:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// pace offers a job in each slot of the schedule, however the chain is doing. A random moment within each
// slot keeps the run out of step with the blocks.
func (r *race) pace(ctx context.Context) error {
	for slot := range r.jobs {
		planned := r.start.Add(time.Duration((float64(slot) + rand.Float64()) / r.rate * float64(time.Second)))
		if pause := time.Until(planned); pause > 0 {
			if err := wait.Sleep(ctx, max(pause, r.nextTick())); err != nil {
				return err
			}
		}
		r.mu.Lock()
		if !r.launch(planned) {
			r.missedSlots++
		}
		r.mu.Unlock()
	}
	return nil
}

// nextTick returns the least time between two sends, and has the outboxes linger or not.
func (r *race) nextTick() time.Duration {
	r.mu.Lock()
	overloaded := time.Since(r.lastBusy) < busySpell
	r.mu.Unlock()
	for _, box := range r.outboxes {
		box.lingers.Store(overloaded)
	}
	if overloaded {
		return busyTick
	}
	return min(time.Duration(r.rate/1000)*tickPerThousand, longestTick)
}

// drain waits for what is in flight, for as long as that keeps shrinking.
func (r *race) drain(ctx context.Context) error {
	for last, since := -1, time.Now(); time.Since(since) < patience; {
		r.mu.Lock()
		flying := r.flying
		r.mu.Unlock()
		if flying == 0 {
			break
		} else if flying != last {
			last, since = flying, time.Now()
		}
		if err := wait.Sleep(ctx, retryPause); err != nil {
			return err
		}
	}
	return nil
}

// send is one connection. It posts whatever has piled up in the outbox as a batch.
func (r *race) send(ctx context.Context, n *node, box *outbox) error {
	connection := broadcaster{node: n}
	for size := n.batchLimit; ; size = min(2*size, n.batchLimit) {
		jobs := box.take(ctx, size)
		if jobs == nil {
			return ctx.Err()
		}
		verdicts := connection.broadcast(ctx, jobs)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		var again []*job
		r.mu.Lock()
		for i, j := range jobs {
			if r.judge(j, verdicts[i]) {
				again = append(again, j)
			}
		}
		r.mu.Unlock()
		if len(again) > 0 {
			// Refusals cost the node CPU too, so ask for little more than it just took.
			size = (len(jobs)-len(again))/2 + 1
			if err := wait.Sleep(ctx, retryPause); err != nil {
				return err
			}
		}
		for _, j := range again {
			box.jobs <- j
		}
	}
}

// judge takes a node's answer to a job, and reports whether to send it again. The caller holds the lock.
func (r *race) judge(j *job, verdict error) (again bool) {
	switch {
	case verdict == nil, j.state != inFlight:
		return false
	case errors.Is(verdict, errBusy), rpcclient.Says(verdict, rpcclient.Busy):
		r.busy, r.lastBusy = r.busy+1, time.Now()
		if r.rate == 0 && time.Now().Before(r.end) {
			return true
		}
		// This offer is refused. The bytes can fill a later slot.
		r.ready = append(r.ready, j)
	case rpcclient.Says(verdict, rpcclient.Duplicate):
		return false
	case isEarly(verdict):
		r.retries++
		return true
	default:
		r.refusals[fmt.Sprintf("%.60s", verdict)]++
	}
	j.state = unsent
	r.flying--
	r.signalRoom()
	return false
}

func (r *race) signalRoom() {
	select {
	case r.freed <- struct{}{}:
	default:
	}
}

func (r *race) showProgress(ctx context.Context) error {
	for before := 0; wait.Sleep(ctx, time.Second) == nil; {
		r.mu.Lock()
		done, flying, busy := r.done, r.flying, r.busy
		r.mu.Unlock()
		r.say("%s: %3.0f s, %d committed (+%d), %d in flight, %d busy", r.name, time.Since(r.start).Seconds(), done, done-before, flying, busy)
		before = done
	}
	return ctx.Err()
}
