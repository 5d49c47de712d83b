package node

import (
	"errors"
	"fmt"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/p2p"
)

// role is what a node is in an epoch: a follower, a validator that signs, or one that must not.
type role struct {
	index  int              // in the set; -1 on a follower
	id     int              // -1 unless it is or was a validator
	share  *threshold.Share // nil unless it signs or recovers
	record *ledger.Signing
}

func (r role) signs() bool    { return r.share != nil && !r.record.Recovering }
func (r role) recovers() bool { return r.share != nil && r.record.Recovering }

func (r role) String() string {
	switch {
	case r.signs():
		return "validator"
	case r.recovers():
		return "validator in recovery"
	case r.index >= 0:
		return "validator that does not sign"
	}
	return "follower"
}

func (r *replica) chooseRole() error {
	r.role = role{index: r.rules.IndexOf(r.publicKey()), id: r.governance.IDOf(r.publicKey())}
	var key *threshold.PublicKey
	if r.role.index >= 0 {
		key = r.group.ShareKey(r.role.index)
	}
	share, shareErr := r.dir.AdoptShare(r.rules.Number, key)
	record, recordErr := r.ledger.Signing()
	switch {
	case shareErr != nil || recordErr != nil || r.role.index < 0:
		return errors.Join(shareErr, recordErr)
	case share == nil:
		r.log.Error("this validator only follows: it does not hold its key share", "epoch", r.rules.Number)
	case record == nil || !record.Identity.Equal(r.publicKey()) || (record.Recovering && !canRecover(len(r.rules.Validators))):
		r.log.Error("this validator only follows: it has no record of what it has signed; " +
			"make sure that no other copy of it runs, then run 'dittod recover'")
	default:
		r.role.share, r.role.record = share, record
	}
	return nil
}

// stopSigning is for good: the disk is an old copy, or a second instance holds the same keys.
func (r *replica) stopSigning(evidence string) error {
	r.log.Error("stopped signing: peers hold a signature of this validator that its disk does not know", "evidence", evidence)
	if err := r.ledger.DeleteSigning(); err != nil {
		return err
	}
	return errNewReplica
}

// checkOwnCursor notices that the chain has ordered an own batch that we never sealed.
func (r *replica) checkOwnCursor(cursors batch.Cursors) error {
	if !r.role.signs() {
		return nil
	}
	if ordered := cursors.Last(r.role.id); ordered > max(r.mempool.LastSealed(), r.role.record.LostBatches) {
		return r.stopSigning(fmt.Sprint("batch ", ordered))
	}
	return nil
}

// checkOwnBatch takes a correctly signed batch that a peer holds.
func (r *replica) checkOwnBatch(b *batch.Batch) {
	for last := r.remindedOf.Load(); r.role.recovers() && b.Origin == r.role.id && last < b.Number; last = r.remindedOf.Load() {
		r.remindedOf.CompareAndSwap(last, b.Number)
	}
	if !r.role.signs() || b.Origin != r.role.id || b.Number <= r.role.record.LostBatches {
		return
	}
	forgotten, err := r.ledger.RulesOut(b.BatchRef)
	if err != nil {
		r.endOn(err)
	} else if forgotten && b.Number > r.executor.Tip().Cursors.Last(b.Origin) {
		r.endOn(r.stopSigning(fmt.Sprint("batch ", b.Number)))
	}
}

// remind shows a validator the last of its batches that we hold.
func (r *replica) remind(peer int) {
	last, err := r.ledger.LastBatch(r.rules.Validators[peer].ID)
	if err != nil {
		r.endOn(err)
	} else {
		r.links.Send(peer, p2p.Bulk, p2p.BatchReminder.Message(last))
	}
}

func (r *replica) receiveReminder(peer int, body []byte) error {
	if len(body) == 0 || r.role.id < 0 || peer >= len(r.rules.Validators) {
		return nil
	}
	b, err := batch.Parse(body)
	if err == nil && b.SignedBy(r.genesis.ChainID, r.publicKey()) {
		r.checkOwnBatch(b)
	}
	return err
}
