package sim

import (
	"sync"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/handover"
)

// inFlight is how many blocks may be proposed before a node has executed the one that ends a hand-over.
const inFlight = 32

// history is the one chain. Whichever honest node first executes a height adds it, and all others must agree.
type history struct {
	world *world

	mu        sync.Mutex
	tips      []*executor.Tip // by height
	ran       map[chain.Hash]uint64
	sequences map[[20]byte]uint64
	paidBytes int
	results   map[uint32]int // by code
	leavers   map[int]*leaver
	unsure    map[uint64]*executor.Done // by height: what ran after a power cut, and may not have reached the disk
}

type leaver struct {
	handover.Leaver
	overAt uint64
}

func newHistory(w *world) *history {
	return &history{
		world: w, tips: []*executor.Tip{executor.GenesisTip(w.genesis, w.genesis.Hash(), chain.Hash{})},
		ran: map[chain.Hash]uint64{}, sequences: map[[20]byte]uint64{}, results: map[uint32]int{}, leavers: map[int]*leaver{},
		unsure: map[uint64]*executor.Done{},
	}
}

func (h *history) tip() *executor.Tip {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.tips[len(h.tips)-1]
}

func (h *history) epoch() *chain.Epoch { return h.tip().Governance.Current() }

func (h *history) has(tx chain.Hash) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.ran[tx] > 0
}

func (h *history) sequence(account [20]byte) uint64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.sequences[account]
}

func (h *history) executed(n *node, done *executor.Done, powered bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !powered {
		h.unsure[done.Tip.Height] = done
		return
	}
	if lasted := h.unsure[done.Parent.Height]; lasted != nil && lasted.Tip.Header == done.Parent.Header {
		h.add(n, lasted)
	}
	h.add(n, done)
}

func (h *history) add(n *node, done *executor.Done) {
	tip, w := done.Tip, h.world
	switch known := uint64(len(h.tips)); {
	case tip.Height < known && tip.Header != h.tips[tip.Height].Header && !n.mayStop:
		w.failf("%s has %+v, and another node has %+v", n.name, tip.Header, h.tips[tip.Height].Header)
	case tip.Height == known && !n.mayStop:
		w.trace.note("height %d: epoch %d, view %d, proposer %d, %d of %d transactions, cursors %v",
			tip.Height, tip.Epoch, tip.View, tip.Proposer, tip.TxCount, len(done.Txs), tip.Cursors)
		h.tips = append(h.tips, tip)
		h.checkTime(tip)
		h.checkTxs(done)
		h.checkLeavers(done)
	case tip.Height > known && !n.mayStop:
		w.failf("%s executed height %d, and no honest node the one before", n.name, tip.Height)
	}
}

func (h *history) checkTime(tip *executor.Tip) {
	if ahead := time.Until(tip.Time); ahead > time.Second {
		h.world.failf("height %d is dated %v ahead", tip.Height, ahead)
	}
}

func (h *history) checkTxs(done *executor.Done) {
	for i, tx := range done.Txs {
		if done.Skipped[i] != nil {
			continue
		}
		if before := h.ran[tx.Hash()]; before > 0 {
			h.world.failf("transaction %s ran at heights %d and %d", tx.Hash(), before, done.Tip.Height)
		}
		h.ran[tx.Hash()], h.paidBytes = done.Tip.Height, h.paidBytes+len(tx.Bytes())
		h.sequences[tx.Signers()[0].Address]++
	}
	for _, result := range done.Block.Results {
		h.results[result.Code]++
	}
}

// checkLeavers holds honest proposers to the end of each hand-over.
func (h *history) checkLeavers(done *executor.Done) {
	tip, before, after := done.Tip, done.Parent.Governance.Current(), done.Tip.Governance.Current()
	proposer := h.world.nodeOf(before.Validators[tip.Proposer].Identity)
	for id, l := range h.leavers {
		if l.overAt == 0 && l.Over(&tip.Header) {
			l.overAt = tip.Height
		}
		if l.overAt > 0 && tip.Height > l.overAt+inFlight && !proposer.faulty && tip.Cursors.Last(id) > done.Parent.Cursors.Last(id) {
			h.world.failf("%s proposed a batch of validator %d at height %d, after its hand-over", proposer.name, id, tip.Height)
		}
		if after.IndexOfID(id) >= 0 {
			delete(h.leavers, id)
		}
	}
	for _, v := range before.Validators {
		if after.IndexOfID(v.ID) < 0 {
			h.leavers[v.ID] = &leaver{Leaver: handover.Leaver{End: tip.Header}}
		}
	}
}
