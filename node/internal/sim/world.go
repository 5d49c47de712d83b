// Package sim runs whole nodes on virtual time, an in-memory network and disks that can lose what was not
// synced, with clients on their real RPC. A seed picks the world and what goes wrong in it.
//
// Go's scheduler keeps a seed from replaying exactly, so every run writes a trace, which a failure keeps.
package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/signer"
	"github.com/dittochain/ditto/node/internal/sim/memnet"
)

// world is one run.
type world struct {
	t       *testing.T
	plan    plan
	trace   *trace
	network *memnet.Network
	scheme  signer.Scheme
	keys    *keys
	genesis *home.Genesis
	nodes   []*node
	history *history
	signed  *signatures

	stormy   atomic.Bool // links are slow now and then
	attacked atomic.Bool // steady-state proposals are lost
	diceMu   sync.Mutex
	dice     *rand.Rand

	ctx     context.Context // ends with the run, or at its first failure
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// inWorld sets up the homes of a plan, starts nothing, and runs do on virtual time.
func inWorld(t *testing.T, p plan, do func(*world)) {
	// Pebble pools objects that hold channels, which must not pass from one bubble to the next.
	runtime.GC()
	runtime.GC()
	synctest.Test(t, func(t *testing.T) {
		w := &world{t: t, plan: p, trace: newTrace(t), dice: rand.New(rand.NewPCG(p.seed, 1)), scheme: standIn{}}
		w.ctx, w.cancel = context.WithCancel(context.Background())
		if p.realKeys {
			w.scheme = signer.BLS{}
		}
		w.trace.note("%+v", p)
		w.network, w.signed = memnet.New(w.delay), newSignatures(w)
		w.found()
		w.history = newHistory(w)
		defer w.close()
		do(w)
	})
}

func (w *world) close() {
	w.cancel()
	w.running.Wait()
	for _, n := range w.nodes {
		n.stop()
	}
	time.Sleep(time.Minute) // for timers that are still set
}

// failf ends the run, from any goroutine.
func (w *world) failf(format string, args ...any) {
	w.trace.note("FAILED: "+format, args...)
	if w.ctx.Err() == nil {
		for _, n := range w.nodes {
			w.trace.note("%s", n.describe())
		}
	}
	w.t.Errorf("seed %d: %s", w.plan.seed, fmt.Sprintf(format, args...))
	w.cancel()
}

func (w *world) sleep(d time.Duration) bool { return wait.Sleep(w.ctx, d) == nil }

// await ends the run unless done comes true in time. Only the test's own goroutine calls it.
func (w *world) await(limit time.Duration, what string, done func() bool) {
	w.t.Helper()
	for deadline := time.Now().Add(limit); !done(); w.sleep(100 * time.Millisecond) {
		if w.ctx.Err() == nil && time.Now().After(deadline) {
			w.failf("waited %v for %s", limit, what)
		}
		if w.ctx.Err() != nil {
			w.t.FailNow()
		}
	}
}

func (w *world) intN(n int) int {
	w.diceMu.Lock()
	defer w.diceMu.Unlock()
	return w.dice.IntN(n)
}

func (w *world) within(d time.Duration) time.Duration { return time.Duration(w.intN(int(d) + 1)) }

func (w *world) delay(from, to string) time.Duration {
	switch {
	case from == clientHost || to == clientHost:
		return 0
	case w.stormy.Load() && w.intN(200) == 0:
		return w.within(2 * w.plan.timeout)
	}
	return w.plan.latency + w.within(w.plan.latency/2)
}

func (w *world) honest() (nodes []*node) {
	for _, n := range w.nodes {
		if !n.faulty {
			nodes = append(nodes, n)
		}
	}
	return nodes
}
