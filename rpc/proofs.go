package rpc

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/proof"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

const (
	// certificateWait is several times the usual time between certificates.
	certificateWait = 5 * time.Second
	certificatePoll = 20 * time.Millisecond
)

// Prover is what the node adds to the Archive to serve light clients. Its methods are safe from many
// goroutines.
type Prover interface {
	// Certificate returns the latest one for a height that the node has executed, or nil.
	Certificate() *chain.Certificate
	// ProveKey proves a key of the state at a certificate's height.
	ProveKey(ctx context.Context, certificate *chain.Certificate, key []byte) (*proof.Key, error)
	// HistoryNode reads a node of the tree over every height's results root.
	HistoryNode(position merkle.Position) (chain.Hash, error)
}

// awaitCertificate returns the latest certificate once it has reached a height, or when the wait is over.
func (s *Server) awaitCertificate(ctx context.Context, height uint64) (*chain.Certificate, error) {
	if s.config.Prover == nil {
		return nil, errors.New("this node serves no proofs")
	}
	ctx, cancel := context.WithTimeout(ctx, certificateWait)
	defer cancel()
	for {
		latest := s.config.Prover.Certificate()
		switch {
		case latest != nil && (latest.Header.Height >= height || ctx.Err() != nil):
			return latest, nil
		case ctx.Err() != nil:
			return nil, errors.New("this node has no state certificate yet: try again shortly")
		}
		select {
		case <-time.After(certificatePoll):
		case <-ctx.Done():
		}
	}
}

func (c *call) proofResult(certificate *chain.Certificate, encoded []byte) (result, error) {
	return jsonrpc.ValueOf(jsontext.Object{"height": certificate.Header.Height, "proof": encoded}), c.memory.grow(len(encoded))
}

func (s *Server) dittoProveKey(c *call) (result, error) {
	key, minHeight := c.Hex("key"), c.Uint("min_height")
	if err := c.Err(); err != nil {
		return nil, err
	}
	if _, err := s.awaitCertificate(c.ctx, minHeight); err != nil {
		return nil, err
	}
	var p *proof.Key
	// The first proof at a height is the dear one. Taking turns, each with the latest certificate,
	// pays that once for each certificate however many ask.
	err := s.proofs.run(c.ctx, func(ctx context.Context) (err error) {
		certificate, err := s.awaitCertificate(ctx, 0)
		if err == nil {
			p, err = s.config.Prover.ProveKey(ctx, certificate, key)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return c.proofResult(&p.Certificate, p.Encode())
}

func (s *Server) dittoProveTx(c *call) (result, error) {
	hash := c.Hash("hash")
	if err := c.Err(); err != nil {
		return nil, err
	}
	tx, err := s.findTx(c, hash)
	if err != nil {
		return nil, err
	} else if tx == nil {
		return nil, fmt.Errorf("tx (%s) not found", hash)
	}
	certificate, err := s.awaitCertificate(c.ctx, tx.Height)
	if err != nil {
		return nil, err
	} else if certificate.Header.Height < tx.Height {
		return nil, fmt.Errorf("tx (%s) ran at height %d, which has no state certificate yet: try again shortly", hash, tx.Height)
	}
	p := &proof.Tx{Certificate: *certificate, Tx: tx.Tx, Result: tx.Result}
	err = s.proofs.run(c.ctx, func(context.Context) (err error) {
		if p.InBlock, err = s.proveInBlock(tx); err == nil {
			p.InHistory, err = merkle.ProveHistory(tx.Height-1, certificate.Header.Height, s.config.Prover.HistoryNode)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return c.proofResult(certificate, p.Encode())
}

func (s *Server) proveInBlock(tx *chain.TxRecord) (merkle.ListProof, error) {
	var digests []chain.Hash
	for other, err := range s.archive.Txs(tx.Height) {
		if err != nil {
			return merkle.ListProof{}, err
		}
		digests = append(digests, other.Result.Digest(other.Hash))
	}
	return merkle.ProveList(digests, tx.Index), nil
}
