package rpc

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"math"
	"time"

	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/rpc/internal/comet"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
	"github.com/dittochain/ditto/rpc/internal/plain"
)

const (
	usualTxBytes   = 1 << 10
	maxWaitSeconds = 30
	// fatePoll is how soon a waiting client hears of a drop when no block comes.
	fatePoll = 250 * time.Millisecond

	defaultPerPage = 30
	maxPerPage     = 100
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
		return func(w *jsonrpc.Writer) { comet.WriteBroadcast(w, hash, verdict) }, err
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
		return func(w *jsonrpc.Writer) { comet.WriteCommit(w, &chain.TxRecord{Hash: hash}, verdict) }, err
	}
	tx, fate, err := s.awaitFate(c, hash, maxWaitSeconds*time.Second)
	switch {
	case err != nil || tx != nil:
		return func(w *jsonrpc.Writer) { comet.WriteCommit(w, tx, verdict) }, err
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
		return func(w *jsonrpc.Writer) { plain.WriteCommitted(w, tx) }, err
	}
	answer := jsonrpc.Object{"hash": hash.String(), "status": "unknown"}
	if fate.Pending {
		answer["status"] = "pending"
	} else if fate.Dropped != "" {
		answer["status"], answer["reason"] = "dropped", fate.Dropped
	}
	return jsonrpc.ValueOf(answer), nil
}

func (c *call) refuseProof() {
	if c.Bool("prove") {
		c.Fail("prove", "is not supported: Ditto's proofs are not in CometBFT's format")
	}
}

func (s *Server) tx(c *call) (result, error) {
	hash := c.Hash("hash")
	if c.refuseProof(); c.Err() != nil {
		return nil, c.Err()
	}
	tx, err := s.findTx(c, hash)
	if tx == nil && err == nil {
		err = fmt.Errorf("tx (%s) not found", hash)
	}
	return func(w *jsonrpc.Writer) { comet.WriteTx(w, tx) }, err
}

// page reads page and per_page. As in CometBFT, per_page is cut down to its limit without a word.
func (c *call) page() eventquery.Page {
	number, size := c.Uint("page"), int(min(c.Uint("per_page"), maxPerPage))
	if size == 0 {
		size = defaultPerPage
	}
	if c.Has("page") && (number == 0 || number > math.MaxInt32) {
		c.Fail("page", "must be from 1 to 2^31-1")
		number = 1
	}
	return eventquery.Page{Skip: int(max(number, 1)-1) * size, Limit: size}
}

func checkPage(page eventquery.Page, total int) error {
	if page.Skip == 0 || page.Skip < total {
		return nil
	}
	return fmt.Errorf("page should be within [1, %d] range, given %d", max(1, (total+page.Limit-1)/page.Limit), page.Skip/page.Limit+1)
}

func (s *Server) txSearch(c *call) (result, error) {
	_, query := c.query()
	page, order := c.page(), c.Text("order_by")
	if page.Descending = order == "desc"; !page.Descending && order != "asc" && order != "" {
		c.Fail("order_by", `must be "asc" or "desc"`)
	}
	if c.refuseProof(); c.Err() != nil {
		return nil, c.Err()
	}
	gate := s.searches
	if query.Plan().Hash != nil { // this is how CosmJS waits for a transaction
		gate = s.reads
	}
	var txs iter.Seq2[*chain.TxRecord, error]
	var total int
	err := gate.run(c.ctx, func(ctx context.Context) (err error) {
		txs, total, err = s.archive.Search(ctx, query, page)
		return err
	})
	if err != nil {
		return nil, err
	}
	return func(w *jsonrpc.Writer) {
		jsonrpc.WriteList(w.Raw(`{"txs":`), txs, comet.WriteTx)
		w.Raw(`,"total_count":`).Quoted(uint64(total)).Raw("}")
	}, checkPage(page, total)
}

func (s *Server) numUnconfirmedTxs(*call) (result, error) {
	count, bytes := s.backend.Pending()
	return func(w *jsonrpc.Writer) {
		w.Raw(`{"n_txs":`).Quoted(uint64(count)).Raw(`,"total":`).Quoted(uint64(count))
		w.Raw(`,"total_bytes":`).Quoted(uint64(bytes)).Raw(`,"txs":null}`)
	}, nil
}
