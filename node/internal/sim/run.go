package sim

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/dittochain/ditto/node/internal/handover"
)

// A mishap is something that befalls the honest nodes in a storm. It is over when strike returns.
type mishap struct {
	name   string
	strike func(w *world, victim *node)
}

func (m mishap) String() string { return m.name }

var mishaps = []mishap{
	{"crash", func(w *world, n *node) {
		n.crash(1 + w.intN(20))
		for w.sleep(w.within(3*time.Second)) && w.intN(4) == 0 { // again, while it starts
			n.start(1 + w.intN(300))
			n.life.Load().fuse.awaitOrBlow()
			n.stop()
		}
		n.start(0)
	}},
	{"absence", func(w *world, n *node) {
		n.stop()
		w.sleep(w.within(w.plan.storm))
		n.start(0)
	}},
	{"partition", func(w *world, n *node) {
		span, oneWay := w.within(w.plan.storm/2), w.intN(4) == 0
		for _, other := range w.nodes {
			if w.intN(4) > 0 {
				w.trace.note("%s is cut off from %s for %v", n.name, other.name, span)
				if w.network.Cut(n.name, other.name, span); !oneWay {
					w.network.Cut(other.name, n.name, span)
				}
			}
		}
		w.sleep(span)
	}},
	{"attack on leaders", func(w *world, _ *node) {
		w.attacked.Store(true)
		w.sleep(w.within(4 * time.Second))
		w.attacked.Store(false)
	}},
}

// run is a storm and then a calm, with the faulty nodes at work in both.
func (w *world) run() {
	var clients []*client
	var working, storm sync.WaitGroup
	ctx, stopWork := context.WithCancel(w.ctx)
	defer working.Wait()
	defer stopWork()
	w.running.Go(w.watchMemory)
	w.stormy.Store(true)
	calmAt := time.Now().Add(w.plan.untilLaunch + w.plan.storm)
	for i, n := range w.nodes {
		if n.faulty {
			n.start(0)
			continue
		}
		c := n.newClient()
		clients = append(clients, c)
		working.Go(func() { c.work(ctx) })
		storm.Go(func() { w.weather(n, i >= w.plan.validators, calmAt) })
	}
	for epoch := range uint64(w.plan.changes) {
		w.sleep(w.within(w.plan.storm / 2))
		w.changeTerms()
		w.await(4*time.Minute, fmt.Sprint("epoch ", epoch+1), func() bool { return w.history.epoch().Number > epoch })
	}
	storm.Wait()
	w.stormy.Store(false)
	w.trace.note("the storm is over")

	w.checkProgress(clients)
	if w.plan.linger && w.plan.changes > 0 {
		w.sleep(handover.Span + 10*time.Second)
		w.checkProgress(clients)
	}
	stopWork()
	working.Wait()
	w.checkAgreement()
	w.checkFates(clients)
	for _, n := range w.nodes {
		n.stop()
	}
	for _, n := range w.honest() {
		n.checkDisk()
	}
}

// weather starts a node, late if it may be, and has mishaps strike it until the calm.
func (w *world) weather(n *node, mayJoinLate bool, calmAt time.Time) {
	if mayJoinLate && w.intN(2) == 0 {
		w.sleep(w.within(time.Until(calmAt)))
	}
	n.start(0)
	for len(w.plan.mishaps) > 0 {
		rest := w.within(w.plan.storm * 3 / 2)
		if time.Now().Add(rest).After(calmAt) || !w.sleep(rest) {
			break
		}
		m := w.plan.mishaps[w.intN(len(w.plan.mishaps))]
		w.trace.note("%s strikes %s", m, n.name)
		m.strike(w, n)
	}
	w.sleep(time.Until(calmAt))
}
