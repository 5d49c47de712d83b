package rpc

import (
	"context"
	"errors"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/comet"
)

var errNoMempool = errors.New("this node does not show its mempool")

func (s *Server) checkTx(c *call) (result, error) {
	tx := c.Base64(nil, "tx")
	if err := c.Err(); err != nil {
		return nil, err
	}
	pool, has := s.backend.(mempool)
	if !has {
		return nil, errNoMempool
	}
	var gas uint64
	verdict, err := verdictOf(s.contracts.run(c.ctx, func(context.Context) (err error) {
		gas, err = pool.CheckTx(tx)
		return err
	}))
	return func(w *jsontext.Writer) { comet.WriteCheck(w, gas, verdict) }, err
}

func (s *Server) unconfirmedTxs(c *call) (result, error) {
	limit := c.pageSize("limit")
	if err := c.Err(); err != nil {
		return nil, err
	}
	pool, has := s.backend.(mempool)
	if !has {
		return nil, errNoMempool
	}
	txs := pool.PendingTxs(limit)
	for _, tx := range txs { // a slow client keeps them in memory after they have run
		if err := c.memory.grow(len(tx)); err != nil {
			return nil, err
		}
	}
	count, bytes := s.backend.Pending()
	return func(w *jsontext.Writer) {
		w.Raw(`{"n_txs":`).Quoted(uint64(len(txs))).Raw(`,"total":`).Quoted(uint64(count)).Raw(`,"total_bytes":`).Quoted(uint64(bytes)).Raw(`,"txs":[`)
		for i, tx := range txs {
			w.Comma(i).Base64(tx)
		}
		w.Raw("]}")
	}, nil
}

func (s *Server) numUnconfirmedTxs(*call) (result, error) {
	count, bytes := s.backend.Pending()
	return func(w *jsontext.Writer) {
		w.Raw(`{"n_txs":`).Quoted(uint64(count)).Raw(`,"total":`).Quoted(uint64(count))
		w.Raw(`,"total_bytes":`).Quoted(uint64(bytes)).Raw(`,"txs":null}`)
	}, nil
}
