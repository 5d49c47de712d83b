package epoch

import (
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/governance"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/signer"
)

// custody decides a node's role in an epoch: a follower, a validator that signs, or one that must not.
// It gives up signing on any sign that the ledger is not the validator's whole past.
type custody struct {
	home   *home.Node
	ledger *ledger.Ledger
	log    *slog.Logger

	index  int              // in the set; -1 on a follower
	id     int              // -1 unless it is or was a validator
	signer consensus.Signer // nil unless it signs or recovers
	secret []byte
	record *ledger.Signing

	remindedOf atomic.Uint64 // the last own batch that a peer has shown, during a recovery
}

// CanRecover reports whether the others of so many validators make a quorum without one.
func CanRecover(validators int) bool { return threshold.Quorum(validators) < validators }

func (c *custody) signs() bool    { return c.signer != nil && !c.record.Recovering }
func (c *custody) recovers() bool { return c.signer != nil && c.record.Recovering }

func (c *custody) role() string {
	switch {
	case c.signs():
		return "validator"
	case c.recovers():
		return "validator in recovery"
	case c.index >= 0:
		return "validator that does not sign"
	}
	return "follower"
}

func (c *custody) chooseRole(terms *governance.State, group *threshold.Group, scheme signer.Scheme) error {
	epoch, identity := terms.Current(), c.home.PublicKey()
	c.index, c.id = epoch.IndexOf(identity), terms.IDOf(identity)
	var key *threshold.PublicKey
	if c.index >= 0 {
		key = group.ShareKey(c.index)
	}
	share, shareErr := c.home.Dir.AdoptShare(epoch.Number, key)
	record, recordErr := c.ledger.Signing()
	switch {
	case shareErr != nil || recordErr != nil || c.index < 0:
		return errors.Join(shareErr, recordErr)
	case share == nil:
		c.log.Error("this validator only follows: it does not hold its key share", "epoch", epoch.Number)
	case record == nil || !record.Identity.Equal(identity) || (record.Recovering && !CanRecover(len(epoch.Validators))):
		c.log.Error("this validator only follows: it has no record of what it has signed; " +
			"make sure that no other copy of it runs, then run 'dittod recover'")
	default:
		c.signer, c.secret, c.record = scheme.Signer(share), share.Bytes(), record
	}
	return nil
}

// stopSigning is for good: the disk is an old copy, or a second instance holds the same keys.
func (c *custody) stopSigning(evidence string) error {
	c.log.Error("stopped signing: peers hold a signature of this validator that its disk does not know", "evidence", evidence)
	if err := c.ledger.DeleteSigning(); err != nil {
		return err
	}
	return ErrChanged
}

// checkCursor notices that the chain has ordered an own batch that we never sealed.
func (c *custody) checkCursor(cursors batch.Cursors, lastSealed uint64) error {
	if ordered := cursors.Last(c.id); ordered > max(lastSealed, c.record.LostBatches) {
		return c.stopSigning(fmt.Sprint("batch ", ordered))
	}
	return nil
}

// checkBatch takes a correctly signed batch that a peer holds. An error ends the epoch.
func (c *custody) checkBatch(b *batch.Batch, executed batch.Cursors) error {
	if b.Origin != c.id {
		return nil
	}
	for last := c.remindedOf.Load(); c.recovers() && last < b.Number; last = c.remindedOf.Load() {
		c.remindedOf.CompareAndSwap(last, b.Number)
	}
	if !c.signs() || b.Number <= c.record.LostBatches {
		return nil
	}
	forgotten, err := c.ledger.RulesOut(b.BatchRef)
	if forgotten && b.Number > executed.Last(b.Origin) {
		return c.stopSigning(fmt.Sprint("batch ", b.Number))
	}
	return err
}
