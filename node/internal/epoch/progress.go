package epoch

import (
	"context"
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/p2p"
)

const (
	// A node that has executed nothing for stallTime asks its peers whether they still have its next block.
	stallTime = 3 * time.Second
	// Execution this many blocks behind consensus, or consensus behind the peers, is catching up.
	catchUpLag = 64
	// A node is ready only if it executed a block within readyTimeouts consensus timeouts plus readyGrace.
	readyGrace    = 10 * time.Second
	readyTimeouts = 5
)

// CatchingUp reports whether the node knows that it is well behind.
func (e *Epoch) CatchingUp() bool {
	status := e.Status()
	return status.CatchingUp || max(status.Height, status.PeerHeight) > e.Tip().Height+catchUpLag
}

// NotReady says why clients should use another node, or nothing.
func (e *Epoch) NotReady() string {
	switch tip := e.Tip(); {
	case e.beforeGenesis():
		return "waiting for the genesis time, " + tip.Time.Format(time.RFC3339)
	case tip.Height == e.cfg.Home.Genesis.Height():
		return "waiting for the first block"
	case e.CatchingUp():
		return "catching up"
	case time.Since(tip.Time) > readyGrace+readyTimeouts*e.cfg.Home.Config.Timeout:
		return fmt.Sprintf("the last block is %s old", time.Since(tip.Time).Round(time.Second))
	}
	return ""
}

func (e *Epoch) beforeGenesis() bool {
	return e.Status().Height <= e.cfg.Home.Genesis.Height() && time.Now().Before(e.cfg.Home.Genesis.Time)
}

// watchProgress reports on waiting and catching up, and ends the epoch if only a snapshot can help it on.
func (e *Epoch) watchProgress(ctx context.Context) error {
	e.awaitGenesis(ctx)
	ticker := time.NewTicker(stallTime)
	defer ticker.Stop()
	for before, behind, stalls := e.Tip().Height, false, 0; ; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
		height, status := e.Tip().Height, e.Status()
		if e.CatchingUp() {
			behind = true
			e.cfg.Log.Info("catching up", "height", height, "of", max(status.Height, status.PeerHeight),
				"blocks_per_second", (height-before)/uint64(stallTime/time.Second))
		} else if behind {
			behind = false
			e.cfg.Log.Info("caught up", "height", height)
		}
		if stalls++; height != before {
			before, stalls = height, 0
		} else if err := e.diagnoseStall(ctx, height, stalls); err != nil {
			return err
		}
	}
}

func (e *Epoch) awaitGenesis(ctx context.Context) {
	for genesis := e.cfg.Home.Genesis.Time; ctx.Err() == nil && e.beforeGenesis(); {
		e.cfg.Log.Info("waiting for the genesis time", "genesis_time", genesis.UTC(), "in", time.Until(genesis).Round(time.Second),
			"validators_reached", len(p2p.Reachable(e.links, "")()))
		_ = wait.Sleep(ctx, min(time.Until(genesis), 10*time.Minute))
	}
}

// diagnoseStall believes that a height is pruned once an honest validator must be among those who say
// so. An empty node has only history to lose, and believes any of them unless another has its next block.
func (e *Epoch) diagnoseStall(ctx context.Context, height uint64, stalls int) error {
	pruned, kept, validators := 0, 0, len(e.rules.Validators)
	for _, offer := range e.offers.Offers(ctx) {
		switch {
		case offer.Certified.Height <= height:
		case offer.Earliest > height+1 || e.ledgerSkips(height):
			pruned++
		default:
			kept++
		}
	}
	certain := pruned > validators-threshold.Quorum(validators)
	switch {
	case e.Tip().Height != height:
	case height == e.cfg.Home.Genesis.Height() && pruned > 0 && (certain || kept == 0 || stalls > 3), certain && e.cfg.Home.Config.RetainBlocks > 0:
		return ErrNeedsSnapshot
	case certain && stalls > 3:
		return fmt.Errorf("the peers no longer hold block %d, and an archive skips none: set retain_blocks to go on from a snapshot", height+1)
	case stalls%20 == 5:
		e.cfg.Log.Warn("no new blocks", "height", height, "validators_reached", len(p2p.Reachable(e.links, "")()), "validators", validators)
	}
	return nil
}

// ledgerSkips reports whether consensus has gone on from a later height than the one after the state's.
func (e *Epoch) ledgerSkips(height uint64) bool {
	behind := e.Lag() > 0 // first, or a block that commits meanwhile would look like a gap
	next, err := e.cfg.Stores.Ledger.Entry(e.rules.Number, height+1)
	return err == nil && next == nil && behind
}
