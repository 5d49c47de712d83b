package epoch

import (
	"time"

	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/mempool"
)

// batchWait is how long a recovery waits for the validator's old batches to be ordered. One that
// follows a batch which nobody holds never will be.
const batchWait = 30 * time.Second

// recoveryWatch ends a recovery once consensus has, and the batches that peers hold of ours have run.
type recoveryWatch struct {
	consensusDone time.Time
	height        uint64 // committed by then
}

func (w *recoveryWatch) check(e *Epoch) error {
	c := e.custody
	if !c.recovers() || e.Status().Recovering || e.CatchingUp() {
		return nil
	}
	if w.consensusDone.IsZero() {
		w.consensusDone, w.height = time.Now(), e.Status().Height
	}
	// Until that height has executed, the epoch may turn out to have ended, and the lost instance to
	// have signed in the next.
	tip := e.Tip()
	if tip.Height < w.height || tip.Governance.Current().Number != e.rules.Number {
		return nil
	}
	executed := tip.Cursors.Last(c.id)
	if executed < c.remindedOf.Load() && time.Since(w.consensusDone) < batchWait {
		return nil
	}
	record := ledger.Signing{Identity: c.home.PublicKey(), LostBatches: max(executed, c.remindedOf.Load()) + mempool.MaxSealed}
	if err := c.ledger.PutSigning(record); err != nil {
		return err
	}
	c.log.Info("recovered: this validator signs again")
	return ErrChanged
}
