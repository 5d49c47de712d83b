package vm

import (
	"time"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// Rules decide whether a transaction is externally valid. They read no state, so all validators agree,
// and they are safe from many goroutines. Every refusal is a *chain.Error.
type Rules struct{ rules *txn.Rules }

// NewRules returns version 1 of the rules of a chain with this address prefix and fee denom.
func NewRules(chainID, prefix, denom string, params chain.Params) (*Rules, error) {
	return NewEpochRules(chainID, prefix, denom, &chain.Epoch{Params: params})
}

// NewEpochRules returns the rules for the transactions that are sealed in an epoch. They may execute in that
// epoch or a later one, and the rules of any epoch can verify their signatures. A version that this program
// lacks gives a rules.UnknownError.
func NewEpochRules(chainID, prefix, denom string, epoch *chain.Epoch) (*Rules, error) {
	rules, err := txn.NewRules(chainID, prefix, denom, epoch.Params, epoch.Rules)
	if err != nil {
		return nil, err
	}
	return &Rules{rules}, nil
}

// Decode checks everything but the signatures. The result refers to raw, which must not change afterwards.
func (r *Rules) Decode(raw []byte) (*Tx, error) {
	t := new(Tx)
	if err := r.rules.Decode(&t.tx, raw); err != nil {
		return nil, fault.Public(err)
	}
	return t, nil
}

// Verify checks the signatures. It returns a hint for each, with which others can use VerifyBatch.
func (r *Rules) Verify(t *Tx) (hints []byte, err error) {
	hints, err = r.rules.Verify(&t.tx)
	return hints, fault.Public(err)
}

// VerifyBatch succeeds exactly when Verify accepts every transaction and gives these hints, in this
// order. It takes a fraction of the time.
func (r *Rules) VerifyBatch(txs []*Tx, hints []byte) error {
	return fault.Public(r.rules.VerifyBatch(unwrap(txs), hints))
}

// Tx is a decoded transaction. It never changes, and neither may what its methods return.
type Tx struct{ tx txn.Tx }

// Signer is an account that signs a transaction: its Address, and the Sequence that it signs at.
type Signer = txn.Signer

// Hash returns the SHA-256 of Bytes.
func (t *Tx) Hash() chain.Hash { return t.tx.Hash }

// Bytes returns the transaction as it was broadcast.
func (t *Tx) Bytes() []byte { return t.tx.Raw }

// Gas returns the most gas that the transaction may use.
func (t *Tx) Gas() uint64 { return t.tx.Gas }

// Work returns the most that its gas buys, in units that stand for a bounded time.
func (t *Tx) Work() uint64 { return t.tx.Work }

// CallsContracts reports whether a contract may run in it.
func (t *Tx) CallsContracts() bool { return t.tx.Calls }

// Fee returns the fee, in the fee denom.
func (t *Tx) Fee() *uint256.Int { return &t.tx.Fee }

// Payer returns the signer who pays the fee, or whose allowance does. Under rules version 1 that is the first.
func (t *Tx) Payer() Signer { return t.tx.Signers[t.tx.Payer] }

// Granter returns the address that pays in the payer's place, or nil.
func (t *Tx) Granter() []byte {
	if t.tx.Granter == nil {
		return nil
	}
	return t.tx.Granter.Raw
}

// Signatures returns how many hints the transaction has: one for each key that signs.
func (t *Tx) Signatures() int { return t.tx.Signatures() }

// Signers returns at least one signer, and none twice.
func (t *Tx) Signers() []Signer { return t.tx.Signers }

// Uploads returns how many codes the transaction stores. Compiling them takes longer than their gas suggests.
func (t *Tx) Uploads() int { return len(t.tx.Uploads) }

// TimeoutHeight returns the last height at which the transaction may run, or 0 for any.
func (t *Tx) TimeoutHeight() uint64 { return t.tx.TimeoutHeight }

// TimeoutTime returns the last block time at which the transaction may run, or the zero time for any.
func (t *Tx) TimeoutTime() time.Time {
	if t.tx.TimeoutTime == nil {
		return time.Time{}
	}
	return t.tx.TimeoutTime.Time()
}

func unwrap(txs []*Tx) []*txn.Tx {
	inner := make([]*txn.Tx, len(txs))
	for i, t := range txs {
		inner[i] = &t.tx
	}
	return inner
}
