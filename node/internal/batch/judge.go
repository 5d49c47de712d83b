package batch

import (
	"errors"
	"fmt"
	"sync"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/vm"
)

// uploadWork is what an upload weighs beyond its gas. Gas must stay within what wasmd charges, which
// does not cover the time that compiling can take.
const uploadWork = 200_000_000

// ErrLaterEpoch means that a batch cannot be judged until this node has executed further.
var ErrLaterEpoch = errors.New("the batch is of a later epoch")

// Work is the most that executing tx can cost.
func Work(tx *vm.Tx) uint64 { return tx.Work() + uint64(tx.Uploads())*uploadWork }

// Load is the size of some transactions.
type Load struct {
	Count, Bytes int
	Work         uint64
}

// With returns l with tx added.
func (l Load) With(tx *vm.Tx) Load {
	return Load{Count: l.Count + 1, Bytes: l.Bytes + len(tx.Bytes()), Work: l.Work + Work(tx)}
}

// FitsBatch reports whether one batch may hold l. Any valid transaction may travel alone.
func (l Load) FitsBatch(p *chain.Params) bool {
	return l.Count <= 1 || (l.Count <= MaxTxs && l.Bytes <= p.MaxBatchBytes && l.Work <= p.MaxBlockGas/8)
}

// Contents is a batch with its transactions decoded.
type Contents struct {
	*Batch
	Decoded []*vm.Tx
	Load    Load
}

// Rules are one epoch's validator set and rules for transactions.
type Rules struct {
	chain.Epoch
	Tx *vm.Rules
}

// Judge decides external validity. It reads no state, so every validator reaches the same verdict.
type Judge struct {
	ChainID, Prefix, Denom string

	mu      sync.RWMutex
	epochs  []*Rules
	origins int
}

// Enter adds the next epoch.
func (j *Judge) Enter(epoch chain.Epoch) error {
	rules, err := vm.NewEpochRules(j.ChainID, j.Prefix, j.Denom, &epoch)
	if err != nil {
		return err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.epochs = append(j.epochs, &Rules{Epoch: epoch, Tx: rules})
	for _, validator := range epoch.Validators {
		j.origins = max(j.origins, validator.ID+1)
	}
	return nil
}

// Origins returns how many validators there have been, which is above every ID.
func (j *Judge) Origins() int {
	j.mu.RLock()
	defer j.mu.RUnlock()
	return j.origins
}

// Current returns the rules of the latest epoch.
func (j *Judge) Current() *Rules {
	j.mu.RLock()
	defer j.mu.RUnlock()
	return j.epochs[len(j.epochs)-1]
}

// Rules returns the rules of an epoch, or nil if it has not begun.
func (j *Judge) Rules(epoch uint64) *Rules {
	j.mu.RLock()
	defer j.mu.RUnlock()
	if epoch >= uint64(len(j.epochs)) {
		return nil
	}
	return j.epochs[epoch]
}

// Open decodes b and checks everything but signatures.
func (j *Judge) Open(b *Batch) (*Contents, error) {
	rules := j.Rules(b.Epoch)
	if rules == nil {
		return nil, ErrLaterEpoch
	}
	if rules.IndexOfID(b.Origin) < 0 {
		return nil, fmt.Errorf("origin %d is no validator in epoch %d", b.Origin, b.Epoch)
	}
	if len(b.Approval) > 0 && len(b.Txs) > 0 {
		return nil, errors.New("an approval must travel alone")
	}
	c, signatures := &Contents{Batch: b, Decoded: make([]*vm.Tx, len(b.Txs)), Load: Load{Bytes: len(b.Approval)}}, 0
	for i, raw := range b.Txs {
		tx, err := rules.Tx.Decode(raw)
		if err != nil {
			return nil, fmt.Errorf("transaction %d: %w", i, err)
		}
		c.Decoded[i], c.Load = tx, c.Load.With(tx)
		signatures += tx.Signatures()
		if !c.Load.FitsBatch(&rules.Params) {
			return nil, errors.New("the batch is above the limit for bytes or gas")
		}
	}
	if signatures != len(b.Hints) {
		return nil, fmt.Errorf("%d hints for %d signatures", len(b.Hints), signatures)
	}
	return c, nil
}

// Verify checks the signatures of batches that Open accepted, and returns a verdict for each. They
// are checked together, which is much cheaper, and singly only if that fails.
func (j *Judge) Verify(batches []*Contents) []error {
	verdicts := make([]error, len(batches))
	var txs []*vm.Tx
	var hints []byte
	for i, c := range batches {
		rules := j.Rules(c.Epoch)
		if !c.SignedBy(j.ChainID, rules.Validators[rules.IndexOfID(c.Origin)].Identity) {
			verdicts[i] = errors.New("its origin did not sign it")
			continue
		}
		txs, hints = append(txs, c.Decoded...), append(hints, c.Hints...)
	}
	signatures := j.Current().Tx // what a transaction signs is the same in every epoch
	if len(txs) == 0 || signatures.VerifyBatch(txs, hints) == nil {
		return verdicts
	}
	for i, c := range batches {
		if verdicts[i] == nil && len(c.Decoded) > 0 {
			verdicts[i] = signatures.VerifyBatch(c.Decoded, c.Hints)
		}
	}
	return verdicts
}
