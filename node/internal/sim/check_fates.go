package sim

import (
	"slices"
	"time"
)

// checkProgress demands that each honest node's client gets more done, while the faulty nodes go on.
func (w *world) checkProgress(clients []*client) {
	const more = 4
	for _, c := range clients {
		want := c.sequence() + more
		w.await(2*time.Minute, "the client of "+c.node.name, func() bool { return c.sequence() >= want })
	}
}

// checkAgreement demands that every honest node reaches the tip, certifies its state and signs if it should.
func (w *world) checkAgreement() {
	tip := w.history.tip()
	for _, n := range w.honest() {
		w.await(time.Minute, n.name+" to catch up", func() bool {
			e := n.epoch()
			return e != nil && e.Certified() != nil && e.Certified().Height >= tip.Height && e.Signs() == (e.Index() >= 0)
		})
	}
}

// checkFates demands that every acknowledged transaction runs, or that its node says why it will not. A
// follower's promise lasts as long as its process.
func (w *world) checkFates(clients []*client) {
	for _, c := range clients {
		w.await(3*time.Minute, "the fate of what "+c.node.name+"'s client was promised", func() bool {
			c.promises = slices.DeleteFunc(c.promises, func(p promise) bool {
				if w.history.has(p.hash) || (p.forwarded && p.by.life.Load() != p.life) {
					return true
				}
				status, reason := c.fate(p.by, p.hash)
				if status == "unknown" && !w.history.has(p.hash) {
					w.failf("%s acknowledged %s and knows nothing of it", p.by.name, p.hash)
				}
				return reason != ""
			})
			return len(c.promises) == 0
		})
	}
}
