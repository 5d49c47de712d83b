package rpc

import (
	"errors"
	"fmt"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/comet"
	"github.com/dittochain/ditto/rpc/internal/plain"
)

const maxBlockchainEntries = 20

// height reads the parameter of that name, which is the latest by default, and checks all of c's.
func (s *Server) height(c *call) (uint64, error) {
	height := c.Uint("height")
	switch {
	case c.Err() != nil:
		return 0, c.Err()
	case !c.Has("height"):
		return s.archive.Latest().Height, nil
	case height == 0:
		return 0, errors.New("height must be greater than 0, but got 0")
	}
	return height, nil
}

// proposer is the zero value if the node does not know the block's epoch.
func (s *Server) proposer(header *chain.Header) chain.Validator {
	if epoch := s.backend.Epoch(header.Epoch); epoch != nil && header.Proposer < len(epoch.Validators) {
		return epoch.Validators[header.Proposer]
	}
	return chain.Validator{}
}

func (s *Server) cometBlock(height uint64) (*comet.Block, error) {
	summary, err := s.archive.Summary(height)
	if err != nil {
		return nil, err
	}
	proposer := comet.Address(s.proposer(&summary.Header).Identity)
	return &comet.Block{
		Summary: summary, ChainID: s.config.ChainID, Proposer: proposer, First: height == s.config.GenesisHeight+1,
		Txs: s.archive.Txs(height), RawTxs: s.archive.RawTxs(height),
	}, nil
}

type blockView func(*comet.Block, *jsontext.Writer)

func (s *Server) showBlock(height uint64, view blockView) (result, error) {
	block, err := s.cometBlock(height)
	return func(w *jsontext.Writer) { view(block, w) }, err
}

func (s *Server) showByHeight(c *call, view blockView) (result, error) {
	height, err := s.height(c)
	if err != nil {
		return nil, err
	}
	return s.showBlock(height, view)
}

// showByHash answers an unknown hash with the JSON absent, and not with an error.
func (s *Server) showByHash(c *call, view blockView, absent string) (result, error) {
	hash := c.Hash("hash")
	if err := c.Err(); err != nil {
		return nil, err
	}
	height, err := s.archive.HeightOf(hash)
	if height == 0 || err != nil {
		return func(w *jsontext.Writer) { w.Raw(absent) }, err
	}
	return s.showBlock(height, view)
}

func (s *Server) block(c *call) (result, error) { return s.showByHeight(c, (*comet.Block).Write) }

func (s *Server) blockByHash(c *call) (result, error) {
	return s.showByHash(c, (*comet.Block).Write, comet.NoBlock)
}

func (s *Server) blockResults(c *call) (result, error) {
	return s.showByHeight(c, (*comet.Block).WriteResults)
}

func (s *Server) commit(c *call) (result, error) {
	return s.showByHeight(c, (*comet.Block).WriteCommit)
}

func (s *Server) header(c *call) (result, error) {
	return s.showByHeight(c, (*comet.Block).WriteHeader)
}

func (s *Server) headerByHash(c *call) (result, error) {
	return s.showByHash(c, (*comet.Block).WriteHeader, comet.NoHeader)
}

func (s *Server) blockchain(c *call) (result, error) {
	low, high, latest := c.Uint("minHeight"), c.Uint("maxHeight"), s.archive.Latest().Height
	if err := c.Err(); err != nil {
		return nil, err
	}
	if high == 0 || high > latest {
		high = latest
	}
	if low > high {
		return nil, fmt.Errorf("min height %d can't be greater than max height %d", low, high)
	}
	// The highest is always read, so that asking for pruned heights alone is an error.
	low = min(high, max(low, s.archive.Earliest(), high-min(high, maxBlockchainEntries-1)))
	return func(w *jsontext.Writer) {
		w.Raw(`{"last_height":`).Quoted(latest).Raw(`,"block_metas":[`)
		for i := range int(high - low + 1) {
			block, err := s.cometBlock(high - uint64(i))
			if w.Fail(err) {
				return
			}
			block.WriteMeta(w.Comma(i))
		}
		w.Raw("]}")
	}, nil
}

func (s *Server) plainBlock(height uint64, headersOnly bool) (result, error) {
	summary, err := s.archive.Summary(height)
	txs := s.archive.Txs(height)
	if headersOnly {
		txs = nil
	}
	return func(w *jsontext.Writer) { plain.WriteBlock(w, &summary, s.proposer(&summary.Header).Name, txs) }, err
}

func (s *Server) dittoBlock(c *call) (result, error) {
	headersOnly := c.Bool("headers_only")
	height, err := s.height(c)
	if err != nil {
		return nil, err
	}
	return s.plainBlock(height, headersOnly)
}
