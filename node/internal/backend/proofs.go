package backend

import (
	"context"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/proof"
	"github.com/dittochain/ditto/node/internal/executor"
)

// Certificate implements rpc.Prover.
func (b *Backend) Certificate() *chain.Certificate {
	if latest := b.Current.Get().Certified(); latest != nil {
		return new(latest.Certificate())
	}
	return nil
}

// ProveKey implements rpc.Prover.
func (b *Backend) ProveKey(ctx context.Context, certificate *chain.Certificate, key []byte) (*proof.Key, error) {
	return b.Stores.VM.Prove(ctx, certificate, key)
}

// HistoryNode implements rpc.Prover.
func (b *Backend) HistoryNode(position merkle.Position) (chain.Hash, error) {
	return executor.HistoryNode(b.Stores.StateDB, position)
}
