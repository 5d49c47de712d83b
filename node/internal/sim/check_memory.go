package sim

import "time"

// watchMemory holds what each honest node keeps in memory to the stated bounds, every second.
func (w *world) watchMemory() {
	for w.sleep(time.Second) {
		for _, n := range w.honest() {
			e := n.epoch()
			if e == nil {
				continue
			}
			validators := len(e.Rules().Validators)
			// A page of blocks, and for each validator every step of three waves, early, waiting and sent.
			if buffered := e.Status().Buffered; buffered > 2*256+validators*3*3*12 {
				w.failf("%s holds %d blocks and messages", n.name, buffered)
			}
			if m := e.Mempool(); m != nil {
				if _, bytes := m.Pending(); bytes > 2*w.plan.params.MaxBlockBytes {
					w.failf("%s has %d bytes pending", n.name, bytes)
				}
			}
			// The queue and each proposer's room may overflow by a batch, and the largest approval counts for 16
			// of the smallest blocks. Batches from before a change count by the new limits.
			bound := float64(8+17+validators*(16+17)) * float64(w.plan.params.MaxBlockBytes/e.Rules().Params.MaxBlockBytes)
			for _, v := range e.Rules().Validators {
				if held := e.Room(v.ID).Held; held > bound {
					w.failf("%s holds %.0f blocks' worth of the batches of %s", n.name, held, v.Name)
				}
			}
		}
	}
}
