package rpc

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/rpc/internal/comet"
)

// eventBytes is about what an attribute of an event takes in memory while a reply is put together.
const eventBytes = 128

func (s *Server) broadcastTx(c *call, q *pb.BroadcastTxRequest) (pb.Message, error) {
	if len(q.TxBytes) == 0 {
		return nil, invalid("invalid empty tx")
	}
	if q.Mode != pb.BroadcastMode_BROADCAST_MODE_SYNC && q.Mode != pb.BroadcastMode_BROADCAST_MODE_ASYNC {
		return nil, invalid("mode must be BROADCAST_MODE_SYNC or BROADCAST_MODE_ASYNC")
	}
	hash := chain.Hash(sha256.Sum256(q.TxBytes))
	err := s.backend.Busy(hash)
	if err == nil {
		err = s.backend.Submit(c.ctx, q.TxBytes)()
	}
	if errors.Is(err, ErrDuplicate) {
		err = &chain.Error{Codespace: "sdk", Code: codeInMempool, Log: err.Error()}
	} else if errors.Is(err, ErrBusy) {
		err = &chain.Error{Codespace: "sdk", Code: codeMempoolFull, Log: err.Error()}
	}
	verdict, err := verdictOf(err)
	return &pb.BroadcastTxResponse{TxResponse: &pb.TxResponse{
		Txhash: hash.String(), Codespace: verdict.Codespace, Code: verdict.Code, RawLog: comet.ValidText(verdict.Log),
	}}, err
}

// holdTx claims the memory of a transaction and its result.
func (c *call) holdTx(tx *chain.TxRecord) error {
	size := len(tx.Tx) + len(tx.Result.Data) + len(tx.Result.Log)
	for _, event := range tx.Result.Events {
		for _, attribute := range event.Attributes {
			size += eventBytes + len(attribute.Value)
		}
	}
	return c.memory.grow(size)
}

func (s *Server) txResponse(c *call, tx *chain.TxRecord) (*pb.TxResponse, error) {
	summary, err := s.archive.Summary(tx.Height)
	if err := cmp.Or(err, c.holdTx(tx)); err != nil {
		return nil, err
	}
	return comet.TxResponse(tx, summary.Time), nil
}

func (s *Server) getTx(c *call, q *pb.GetTxRequest) (pb.Message, error) {
	hash, err := hex.DecodeString(strings.TrimPrefix(q.Hash, "0x"))
	if err != nil || len(hash) != len(chain.Hash{}) {
		return nil, invalid("the hash must be 64 hexadecimal digits")
	}
	tx, err := s.archive.Tx(chain.Hash(hash))
	if tx == nil || err != nil {
		return nil, cmp.Or(err, notFound("tx not found: %s", q.Hash))
	}
	response, err := s.txResponse(c, tx)
	return &pb.GetTxResponse{Tx: tx.Tx, TxResponse: response}, err
}

// pageBy reads a page that is given by offset. No list here has keys to go on from.
func pageBy(request *pb.PageRequest) eventquery.Page {
	return eventquery.Page{Skip: int(min(request.GetOffset(), math.MaxInt32)), Limit: int(min(cmp.Or(request.GetLimit(), maxPerPage), maxPerPage))}
}

func (s *Server) getTxsEvent(c *call, q *pb.GetTxsEventRequest) (pb.Message, error) {
	text := cmp.Or(q.Query, strings.Join(q.Events, " AND "))
	if text == "" {
		return nil, invalid("query cannot be empty")
	}
	query, err := eventquery.Parse(text)
	if err != nil {
		return nil, invalid("the query is malformed: %v", err)
	}
	page := pageBy(&pb.PageRequest{Offset: q.Pagination.GetOffset(), Limit: cmp.Or(q.Limit, q.Pagination.GetLimit())})
	if page.Descending = q.OrderBy == pb.OrderBy_ORDER_BY_DESC; q.Page > 0 {
		page.Skip = int(min(q.Page, math.MaxInt32)-1) * page.Limit
	}
	txs, total, err := s.findTxs(c, query, page)
	if err != nil {
		return nil, err
	}
	if err := checkPage(page, total); err != nil {
		return nil, invalid("%v", err)
	}
	found := &pb.GetTxsEventResponse{Total: uint64(total)}
	return found, s.inTurn(func() error {
		for tx, err := range txs {
			if err != nil {
				return err
			}
			response, err := s.txResponse(c, tx)
			if err != nil {
				return err
			}
			found.Txs, found.TxResponses = append(found.Txs, tx.Tx), append(found.TxResponses, response)
		}
		return nil
	})
}

func (s *Server) getBlockWithTxs(c *call, q *pb.GetBlockWithTxsRequest) (pb.Message, error) {
	id, block, err := s.wholeBlock(c, q.Height)
	if err != nil {
		return nil, err
	}
	txs, page := block.Data.Txs, pageBy(q.Pagination)
	if page.Skip >= len(txs) && len(txs) > 0 {
		return nil, invalid("the offset is %d, and the block has %d transactions", page.Skip, len(txs))
	}
	if q.Pagination.GetReverse() {
		txs = slices.Clone(txs)
		slices.Reverse(txs)
	}
	return &pb.GetBlockWithTxsResponse{Txs: pageOf(txs, page), BlockId: id, Block: block, Pagination: &pb.PageResponse{Total: uint64(len(txs))}}, nil
}

// checkForm asks only whether a transaction can be shown. It need not be signed, or valid on this chain.
func (s *Server) checkForm(c *call, tx []byte) error {
	if len(tx) == 0 || len(tx) > chain.TxBytesCeiling {
		return invalid("a transaction must have from 1 to %d bytes", chain.TxBytesCeiling)
	}
	return s.contracts.run(c.ctx, func(context.Context) error {
		if err := cosmos.TypeOf(new(pb.Tx)).Check(tx); err != nil {
			return invalid("it is not a transaction: %v", err)
		}
		return nil
	})
}

func (s *Server) txDecode(c *call, q *pb.TxDecodeRequest) (pb.Message, error) {
	return &pb.TxDecodeResponse{Tx: q.TxBytes}, s.checkForm(c, q.TxBytes)
}

func (s *Server) txEncode(c *call, q *pb.TxEncodeRequest) (pb.Message, error) {
	return &pb.TxEncodeResponse{TxBytes: q.Tx}, s.checkForm(c, q.Tx)
}
