package node

import (
	"sync"

	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/p2p"
)

// formerEpochs holds an observer for each ended epoch that a peer has spoken of.
type formerEpochs struct {
	mu      sync.Mutex
	byEpoch map[uint64]*driver.Former // nil where this node holds nothing of it
}

// answerFormer helps a peer to the end of an epoch that this node has left.
func (r *replica) answerFormer(epoch uint64, peer int, message []byte) error {
	former, err := r.former(epoch)
	if former == nil {
		r.endOn(err)
		return nil
	}
	then := r.judge.Rules(epoch)
	number := then.IndexOf(r.network.Key(peer))
	if number < 0 {
		number = len(then.Validators) + peer
	}
	replies, misbehaved, fault := former.Answer(number, message)
	r.endOn(fault)
	for _, reply := range replies {
		r.links.Send(peer, p2p.Consensus, reply)
	}
	return misbehaved
}

func (r *replica) former(epoch uint64) (*driver.Former, error) {
	r.formers.mu.Lock()
	defer r.formers.mu.Unlock()
	if former, opened := r.formers.byEpoch[epoch]; opened {
		return former, nil
	}
	r.formers.byEpoch[epoch] = nil
	last, err := r.ledger.Tip(epoch)
	if last == nil {
		return nil, err
	}
	then := r.judge.Rules(epoch)
	group, err := r.genesis.Group(then.Validators)
	if err != nil {
		return nil, err
	}
	observer, err := r.newMachine(then, group, last.Checkpoint, role{index: -1})
	if err != nil {
		return nil, err
	}
	r.formers.byEpoch[epoch] = &driver.Former{Epoch: epoch, Ledger: r.ledger, Observer: observer, Cursors: last.Cursors}
	return r.formers.byEpoch[epoch], nil
}
