package epoch

import (
	"time"

	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const (
	// formerEpochs bounds the ended epochs whose observers stay in memory.
	formerEpochs = 8
	// reopeningCost is what it counts for, in bytes served, to make one again.
	reopeningCost = 1 << 20
)

// answerFormer helps a peer to the end of an epoch that this node has left, and returns the bytes served.
func (r *router) answerFormer(epoch uint64, peer int, message []byte) (served int, _ error) {
	former, known := r.formers.Get(epoch)
	if !known {
		var err error
		former, err = r.epoch.openFormer(epoch)
		r.epoch.endOn(err)
		r.formers.Add(epoch, former)
		served = reopeningCost
	}
	if former == nil {
		return served, nil
	}
	links, then := r.epoch.links, r.epoch.cfg.Stores.Judge.Rules(epoch)
	number := then.IndexOf(links.Key(peer))
	if number < 0 {
		number = len(then.Validators) + peer
	}
	replies, misbehaved := former.Answer(number, message)
	for _, reply := range replies {
		links.Send(peer, p2p.Consensus, reply)
		served += len(reply)
	}
	return served, misbehaved
}

// openFormer returns nil if this node holds nothing of the epoch. Its observer checks no signature, so it
// needs none of that epoch's keys.
func (e *Epoch) openFormer(epoch uint64) (*driver.Former, error) {
	last, err := e.cfg.Stores.Ledger.Tip(epoch)
	if last == nil {
		return nil, err
	}
	cfg := e.machineConfig(e.cfg.Stores.Judge.Rules(epoch), last.Checkpoint)
	observer, err := e.resume(cfg, time.Now())
	if err != nil {
		return nil, err
	}
	return driver.NewFormer(cfg.Epoch, observer), nil
}
