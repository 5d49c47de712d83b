package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/node/internal/executor"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const (
	choreInterval = time.Second
	pruneInterval = 5 * time.Second
	// minFreeBytes leaves room for the writes that are under way when the node stops.
	minFreeBytes = 128 << 20
)

// doChores does a replica's periodic work until ctx ends or the disk fails.
func (r *replica) doChores(ctx context.Context) error {
	often, seldom := time.NewTicker(choreInterval), time.NewTicker(pruneInterval)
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
			approval.check(r)
			oldest, err = r.showSelf(oldest), cmp.Or(r.checkDiskSpace(), recovery.check(r))
		case <-seldom.C:
			err = r.prune()
		}
		if err != nil {
			return err
		}
	}
}

// showSelf offers own batches again if the oldest has not moved since last time, and asks for a
// place on the rota if the validator has lost it. It returns the oldest batch.
func (r *replica) showSelf(before uint64) uint64 {
	if r.mempool == nil {
		return 0
	}
	oldest := r.mempool.OldestSealed()
	if oldest != 0 && oldest == before {
		r.pool.Offer(r.role.id, p2p.Everyone)
	}
	if r.role.signs() && !r.catchingUp() && !slices.Contains(r.driver.Status().Rota, r.role.index) {
		r.mempool.SealEmpty()
	}
	return oldest
}

func (n *Node) checkDiskSpace() error {
	// Where the file system cannot say, a failed write stops the node instead.
	if usage, err := n.fs.GetDiskUsage(string(n.dir)); err == nil && usage.AvailBytes < minFreeBytes {
		return fmt.Errorf("the disk under %s is full (%d MB are free, and a node needs %d): make room and start the node again",
			n.dir, usage.AvailBytes>>20, minFreeBytes>>20)
	}
	return nil
}

// prune deletes the heights beyond retain_blocks, except those that a snapshot still needs.
func (r *replica) prune() error {
	retain, height, floor := uint64(r.config.RetainBlocks), r.executor.Tip().Height, r.snapshots.Floor()
	if retain == 0 || height <= retain {
		return nil
	}
	below := min(height-retain+1, floor)
	if below <= r.index.Earliest() {
		return nil
	}
	// The ledger may forget only what the state is sure to remember.
	if err := r.stateDB.LogData(nil, pebble.Sync); err != nil {
		return err
	}
	if err := r.pruneLedger(below); err != nil {
		return err
	}
	return errors.Join(r.vm.Prune(below), executor.PruneHistory(r.stateDB, below), r.index.Prune(below))
}

func (r *replica) pruneLedger(below uint64) error {
	header, err := r.index.Header(below - 1)
	if err != nil {
		return err
	}
	last, err := r.ledger.Entry(header.Epoch, header.Height)
	if last == nil {
		return err
	}
	if r.mempool != nil && r.role.id < len(last.Cursors) {
		unresolved, err := r.ledger.Unresolved()
		if err != nil {
			return err
		}
		last.Cursors[r.role.id] = min(last.Cursors[r.role.id], max(unresolved, 1)-1)
	}
	return r.ledger.Prune(header.Epoch, below, last.Cursors)
}

// earliestBlock returns the lowest height from which a peer can catch up here.
func (r *replica) earliestBlock() uint64 {
	if earliest := r.index.Earliest(); earliest > 0 {
		return earliest
	}
	return r.executor.Tip().Height + 1
}
