package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/mempool"
)

// batchWait is how long a recovery waits for the validator's old batches to be ordered. One that
// follows a batch which nobody holds never will be.
const batchWait = 30 * time.Second

// Recover lets a stopped validator that has lost its signing record make a new one. At its next
// start it stays silent until a quorum of the others has answered, and the chain is past all that
// it could have signed. No other instance with its keys may run, then or later.
func Recover(ctx context.Context, options Options) error {
	return withStores(ctx, options, func(n *Node, s *stores) error {
		record, err := s.ledger.Signing()
		if err != nil {
			return err
		} else if record != nil && n.publicKey().Equal(record.Identity) && !record.Recovering {
			return errors.New("this node has its signing record: there is nothing to recover")
		}
		if epoch := s.judge.Current(); epoch.IndexOf(n.publicKey()) >= 0 && !canRecover(len(epoch.Validators)) {
			return fmt.Errorf("one of %d validators cannot recover: the others must make a quorum without it", len(epoch.Validators))
		}
		return s.ledger.PutSigning(ledger.Signing{Identity: n.publicKey(), Recovering: true})
	})
}

func canRecover(validators int) bool { return threshold.Quorum(validators) < validators }

// recoveryWatch ends a recovery once consensus has, and the batches that peers hold of ours have run.
type recoveryWatch struct {
	consensusDone time.Time
	height        uint64 // committed by then
}

func (w *recoveryWatch) check(r *replica) error {
	if !r.role.recovers() || r.driver.Status().Recovering || r.catchingUp() {
		return nil
	}
	if w.consensusDone.IsZero() {
		w.consensusDone, w.height = time.Now(), r.driver.Status().Height
	}
	// Until that height has executed, the epoch may turn out to have ended, and the lost instance to
	// have signed in the next.
	tip := r.executor.Tip()
	if tip.Height < w.height || tip.Governance.Current().Number != r.rules.Number {
		return nil
	}
	executed := tip.Cursors.Last(r.role.id)
	if executed < r.remindedOf.Load() && time.Since(w.consensusDone) < batchWait {
		return nil
	}
	record := ledger.Signing{Identity: r.publicKey(), LostBatches: max(executed, r.remindedOf.Load()) + mempool.MaxSealed}
	if err := r.ledger.PutSigning(record); err != nil {
		return err
	}
	r.log.Info("recovered: this validator signs again")
	return errNewReplica
}
