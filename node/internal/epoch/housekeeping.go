package epoch

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/dittochain/ditto/node/internal/p2p"
)

const pruneInterval = 5 * time.Second

// keepHouse does the periodic work until ctx ends or the disk fails.
func (e *Epoch) keepHouse(ctx context.Context) error {
	often, seldom := time.NewTicker(time.Second), time.NewTicker(pruneInterval)
	defer often.Stop()
	defer seldom.Stop()
	var oldest uint64
	var approval approvalWatch
	var recovery recoveryWatch
	for {
		var err error
		select {
		case <-ctx.Done():
			return nil
		case <-often.C:
			e.driver.PoolChanged() // debts run down by themselves
			approval.check(e)
			oldest, err = e.showSelf(oldest), cmp.Or(e.cfg.Stores.CheckSpace(), recovery.check(e))
		case <-seldom.C:
			err = e.prune()
		}
		if err != nil {
			return err
		}
	}
}

// showSelf offers own batches again if the oldest has not moved since last time, and asks for a
// place on the rota if the validator has lost it. It returns the oldest batch.
func (e *Epoch) showSelf(before uint64) uint64 {
	if e.mempool == nil {
		return 0
	}
	oldest := e.mempool.OldestSealed()
	if oldest != 0 && oldest == before {
		e.pool.Offer(p2p.Everyone)
	}
	if e.Signs() && !e.CatchingUp() && !slices.Contains(e.Status().Rota, e.custody.index) {
		e.mempool.SealEmpty()
	}
	return oldest
}

// prune deletes the heights beyond retain_blocks, except those that a snapshot still needs.
func (e *Epoch) prune() error {
	retain, height, floor := uint64(e.cfg.Home.Config.RetainBlocks), e.Tip().Height, e.snapshots.Floor()
	if retain == 0 || height <= retain {
		return nil
	}
	return e.cfg.Stores.Prune(min(height-retain+1, floor), e.custody.id)
}

// earliestBlock returns the lowest height from which a peer can catch up here.
func (e *Epoch) earliestBlock() uint64 {
	if earliest := e.cfg.Stores.Index.Earliest(); earliest > 0 {
		return earliest
	}
	return e.Tip().Height + 1
}
