package rpc

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/comet"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
	"github.com/dittochain/ditto/rpc/internal/plain"
)

const (
	usualTxBytes   = 1 << 10
	maxWaitSeconds = 30
	// fatePoll is how soon a waiting client hears of a drop when no block comes.
	fatePoll = 250 * time.Millisecond
)

// verdictOf splits an error into a refusal with a Cosmos code, which goes into a result, and any other.
func verdictOf(err error) (chain.Error, error) {
	if refusal, ok := errors.AsType[*chain.Error](err); ok {
		return *refusal, nil
	}
	return chain.Error{}, err
}

func (s *Server) submit(c *call) (hash chain.Hash, answer func() error, err error) {
	var buffer [usualTxBytes]byte // so that a refusal leaves no garbage
	tx := c.Base64(buffer[:], "tx")
	hash = sha256.Sum256(tx)
	if err := cmp.Or(c.Err(), s.backend.Busy(hash)); err != nil {
		return hash, nil, err
	}
	return hash, s.backend.Submit(c.ctx, append([]byte{}, tx...)), nil
}

// broadcast serves broadcast_tx_async too: an answer that came before the verdict would let a
// transaction vanish.
func (s *Server) broadcast(c *call) (result, error) {
	hash, answer, err := s.submit(c)
	if err != nil {
		return nil, err
	}
	c.conclude = func() (result, error) {
		verdict, err := verdictOf(answer())
		return func(w *jsontext.Writer) { comet.WriteBroadcast(w, hash, verdict) }, err
	}
	return nil, nil
}

func (s *Server) broadcastCommit(c *call) (result, error) {
	hash, answer, err := s.submit(c)
	if err != nil {
		return nil, err
	}
	verdict, err := verdictOf(answer())
	if err != nil || verdict.Code != 0 {
		return func(w *jsontext.Writer) { comet.WriteCommit(w, &chain.TxRecord{Hash: hash}, verdict) }, err
	}
	tx, fate, err := s.awaitFate(c, hash, maxWaitSeconds*time.Second)
	switch {
	case err != nil || tx != nil:
		return func(w *jsontext.Writer) { comet.WriteCommit(w, tx, verdict) }, err
	case fate.Dropped != "":
		return nil, fmt.Errorf("tx (%s) was dropped: %s", hash, fate.Dropped)
	}
	return nil, fmt.Errorf("timed out waiting for tx to be included in a block: it may still be, so ask ditto_tx for %s", hash)
}

// findTx claims the memory of what it finds.
func (s *Server) findTx(c *call, hash chain.Hash) (*chain.TxRecord, error) {
	tx, err := s.archive.Tx(hash)
	if tx != nil {
		err = c.memory.grow(len(tx.Tx) + len(tx.Result.Data))
	}
	return tx, err
}

func (s *Server) fate(c *call, hash chain.Hash) (tx *chain.TxRecord, fate Fate, err error) {
	if tx, err = s.findTx(c, hash); tx != nil || err != nil {
		return tx, fate, err
	}
	if fate = s.backend.Fate(hash); !fate.Pending { // it may have executed since the first look
		tx, err = s.findTx(c, hash)
	}
	return tx, fate, err
}

// awaitFate returns once the transaction has executed or was dropped, or when the wait is over.
func (s *Server) awaitFate(c *call, hash chain.Hash, wait time.Duration) (*chain.TxRecord, Fate, error) {
	for deadline := time.Now().Add(wait); ; {
		height := s.archive.Latest().Height
		tx, fate, err := s.fate(c, hash)
		if tx != nil || err != nil || fate.Dropped != "" || !time.Now().Before(deadline) || c.ctx.Err() != nil {
			return tx, fate, err
		}
		ctx, cancel := context.WithTimeout(c.ctx, min(fatePoll, time.Until(deadline)))
		_ = s.archive.Await(ctx, height+1) // either way it is time for another look
		cancel()
	}
}

func (s *Server) dittoTx(c *call) (result, error) {
	hash, wait := c.Hash("hash"), c.Uint("wait")
	if wait > maxWaitSeconds {
		c.Fail("wait", fmt.Sprintf("is above the limit of %d seconds", maxWaitSeconds))
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	tx, fate, err := s.awaitFate(c, hash, time.Duration(wait)*time.Second)
	if tx != nil || err != nil {
		return func(w *jsontext.Writer) { plain.WriteCommitted(w, tx) }, err
	}
	answer := jsontext.Object{"hash": hash.String(), "status": "unknown"}
	if fate.Pending {
		answer["status"] = "pending"
	} else if fate.Dropped != "" {
		answer["status"], answer["reason"] = "dropped", fate.Dropped
	}
	return jsonrpc.ValueOf(answer), nil
}

// tx ignores prove, as tx_search and abci_query do: no proof of Ditto's has CometBFT's format.
func (s *Server) tx(c *call) (result, error) {
	hash := c.Hash("hash")
	if c.Err() != nil {
		return nil, c.Err()
	}
	tx, err := s.findTx(c, hash)
	if tx == nil && err == nil {
		err = fmt.Errorf("tx (%s) not found", hash)
	}
	return func(w *jsontext.Writer) { comet.WriteTx(w, tx) }, err
}
