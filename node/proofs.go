package node

import (
	"context"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/proof"
	"github.com/dittochain/ditto/node/internal/executor"
)

// prover is the node as light clients see it, through the RPC server.
type prover struct {
	stores  *stores
	current *currentReplica
}

func (p prover) Certificate() *chain.Certificate {
	if latest := p.current.get().certifier.Latest(); latest != nil {
		return new(latest.Certificate())
	}
	return nil
}

func (p prover) ProveKey(ctx context.Context, certificate *chain.Certificate, key []byte) (*proof.Key, error) {
	return p.stores.vm.Prove(ctx, certificate, key)
}

func (p prover) HistoryNode(position merkle.Position) (chain.Hash, error) {
	return executor.HistoryNode(p.stores.stateDB, position)
}
