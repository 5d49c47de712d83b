package node

import (
	"context"
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
)

const (
	// A node that has executed nothing for stallTime asks its peers whether they still have its next block.
	stallTime = 3 * time.Second
	// Execution this many blocks behind consensus, or consensus behind the peers, is catching up.
	catchUpLag = 64
)

func (r *replica) catchingUp() bool {
	status := r.driver.Status()
	return status.CatchingUp || max(status.Height, status.PeerHeight) > r.executor.Tip().Height+catchUpLag
}

// watchProgress reports on catching up, and ends the replica if only a snapshot can help it on.
func (r *replica) watchProgress(ctx context.Context) error {
	ticker := time.NewTicker(stallTime)
	defer ticker.Stop()
	for before, behind, stalls := r.tip.Height, false, 0; ; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
		height, status := r.executor.Tip().Height, r.driver.Status()
		if r.catchingUp() {
			behind = true
			r.log.Info("catching up", "height", height, "of", max(status.Height, status.PeerHeight),
				"blocks_per_second", (height-before)/uint64(stallTime/time.Second))
		} else if behind {
			behind = false
			r.log.Info("caught up", "height", height)
		}
		if stalls++; height != before {
			before, stalls = height, 0
		} else if err := r.diagnoseStall(ctx, height, stalls); err != nil {
			return err
		}
	}
}

// diagnoseStall believes that a height is pruned once an honest validator must be among those who say
// so. An empty node has nothing to lose, and believes anyone with a certificate.
func (r *replica) diagnoseStall(ctx context.Context, height uint64, stalls int) error {
	pruned, validators := 0, len(r.rules.Validators)
	for _, offer := range r.offers.Offers(ctx) {
		if offer.Certified.Height > height && (offer.Earliest > height+1 || r.ledgerSkips(height)) {
			pruned++
		}
	}
	switch {
	case r.executor.Tip().Height != height:
	case pruned > 0 && height == 0, pruned > validators-threshold.Quorum(validators) && r.config.RetainBlocks > 0:
		return errNeedsSnapshot
	case pruned > validators-threshold.Quorum(validators) && stalls > 3:
		return fmt.Errorf("the peers no longer hold block %d, and an archive skips none: set retain_blocks to go on from a snapshot", height+1)
	case stalls%20 == 5:
		r.log.Warn("no new blocks", "height", height, "validators_reached", len(reachableValidators(r.network, "")()), "validators", validators)
	}
	return nil
}

// ledgerSkips reports whether consensus has gone on from a later height than the one after the state's.
func (r *replica) ledgerSkips(height uint64) bool {
	next, err := r.ledger.Entry(r.rules.Number, height+1)
	return err == nil && next == nil && r.executor.Lag() > 0
}
