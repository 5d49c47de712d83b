package rpc

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/comet"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

// blockStream stands for ditto_subscribe among a socket's subscriptions. It is no valid query.
const blockStream = ""

// tendermintEvents never happen here. Monitors ask for them beside blocks, and give up at an error.
var tendermintEvents = []string{
	"NewEvidence", "NewRound", "NewRoundStep", "CompleteProposal", "ValidBlock", "Vote",
	"Polka", "Lock", "Relock", "Unlock", "TimeoutPropose", "TimeoutWait",
}

// subscription is a cursor that walks the archive and then waits at its end. Nothing is queued for it.
type subscription struct {
	socket *socket
	key    string
	id     []byte // of the request, which every message repeats
	ctx    context.Context
	cancel context.CancelFunc
	turn   turn
}

// open registers a subscription. After the reply to c, announce is called for each height in turn.
func (ws *socket) open(c *call, key string, from uint64, announce func(sub *subscription, height uint64) error) error {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	if ws.subscriptions[key] != nil {
		return errors.New("already subscribed")
	}
	if limit := ws.server.limits.MaxSubscriptions; len(ws.subscriptions) >= limit {
		return jsonrpc.Errorf(jsonrpc.CodeLimit, "this websocket is at its limit of %d subscriptions", limit)
	}
	sub := &subscription{socket: ws, key: key, id: bytes.Clone(c.request.ID), turn: turn{slots: ws.server.turns}}
	sub.ctx, sub.cancel = context.WithCancel(ws.ctx)
	ws.subscriptions[key] = sub
	c.follow = func() { sub.follow(from, announce) }
	return nil
}

// drop ends the subscriptions that are chosen, and counts them.
func (ws *socket) drop(chosen func(*subscription) bool) (dropped int) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	for key, sub := range ws.subscriptions {
		if chosen(sub) {
			sub.cancel()
			delete(ws.subscriptions, key)
			dropped++
		}
	}
	return dropped
}

func (sub *subscription) follow(height uint64, announce func(*subscription, uint64) error) {
	ws := sub.socket
	defer ws.server.contain(ws.cancel)
	defer sub.turn.give()
	for ; ws.server.archive.Await(sub.ctx, height) == nil && sub.ctx.Err() == nil; height++ {
		sub.turn.take()
		err := announce(sub, height)
		sub.turn.give()
		if err != nil && ws.drop(func(other *subscription) bool { return other == sub }) > 0 {
			err = fmt.Errorf("subscription was canceled (reason: %w)", err)
			ws.send(ws.ctx, &sub.turn, func(w *jsontext.Writer) { jsonrpc.Reply(w, sub.id, nil, err) })
		}
	}
}

// send writes one event. If that cannot be read to its end, the client gets an error in its place.
func (sub *subscription) send(event result) {
	sub.socket.send(sub.ctx, &sub.turn, func(w *jsontext.Writer) {
		jsonrpc.Reply(w, sub.id, func(w *jsontext.Writer) {
			if event(w); w.Fail(nil) { // going on would leave a gap
				sub.socket.drop(func(other *subscription) bool { return other == sub })
			}
		}, nil)
	})
}

func (c *call) query() (text string, query *eventquery.Query) {
	text = c.Text("query")
	query, err := eventquery.Parse(text)
	if err != nil {
		c.Fail("query", "is malformed: "+err.Error())
	}
	return text, query
}

func (s *Server) subscribe(c *call) (result, error) {
	text, query := c.query()
	if err := c.Err(); err != nil {
		return nil, err
	}
	latest := s.archive.Latest()
	var announce func(*subscription, uint64) error
	switch kind := cmp.Or(query.Kind(), eventquery.KindTx); kind {
	case eventquery.KindTx:
		announce = func(sub *subscription, height uint64) error { return s.announceTxs(sub, query, height) }
	case eventquery.KindBlock, eventquery.KindHeader, eventquery.KindBlockEvents:
		if tag := query.FirstTxTag(); tag != "" {
			return nil, jsonrpc.Errorf(jsonrpc.CodeInvalidParams, "a block has no %s: subscribe to tm.event='Tx' for that", tag)
		}
		announce = func(sub *subscription, height uint64) error { return s.announceBlock(sub, query, height) }
	case eventquery.KindValidators:
		announce = s.validatorsAnnouncer(query, latest.Epoch)
	default:
		if !slices.Contains(tendermintEvents, kind) {
			return nil, jsonrpc.Errorf(jsonrpc.CodeInvalidParams,
				"tm.event is %.40q, and must be NewBlock, NewBlockHeader, NewBlockEvents, ValidatorSetUpdates or Tx", kind)
		}
		announce = func(*subscription, uint64) error { return nil }
	}
	return empty, c.socket.open(c, text, s.nextHeight(), announce)
}

func (s *Server) announceTxs(sub *subscription, query *eventquery.Query, height uint64) error {
	for tx, err := range s.archive.Txs(height) {
		if err != nil || sub.ctx.Err() != nil {
			return err
		}
		if query.MatchesTx(tx) {
			sub.send(func(w *jsontext.Writer) { comet.WriteTxEvent(w, sub.key, tx) })
			sub.turn.take()
		}
	}
	return nil
}

func (s *Server) announceBlock(sub *subscription, query *eventquery.Query, height uint64) error {
	if !query.MatchesBlock(query.Kind(), height) {
		return nil
	}
	block, err := s.cometBlock(height)
	if err == nil {
		sub.send(func(w *jsontext.Writer) { block.WriteEvent(w, sub.key, query.Kind()) })
	}
	return err
}

// validatorsAnnouncer tells who has joined and left, at the first block of each epoch after the known one.
func (s *Server) validatorsAnnouncer(query *eventquery.Query, known uint64) func(*subscription, uint64) error {
	return func(sub *subscription, height uint64) error {
		summary, err := s.archive.Summary(height)
		if err != nil || summary.Epoch == known {
			return err
		}
		before, after := s.epoch(known), s.epoch(summary.Epoch)
		known = summary.Epoch
		updates := append(onlyIn(after, before, comet.VotingPower), onlyIn(before, after, "0")...)
		if len(updates) > 0 && query.MatchesBlock(eventquery.KindValidators, height) {
			sub.send(func(w *jsontext.Writer) { comet.WriteValidatorsEvent(w, sub.key, height, updates) })
		}
		return nil
	}
}

func onlyIn(epoch, other *chain.Epoch, power string) (validators []jsontext.Object) {
	for _, v := range epoch.Validators {
		if other.IndexOf(v.Identity) < 0 {
			validators = append(validators, comet.Validator(v.Identity, power))
		}
	}
	return validators
}

func (s *Server) dittoSubscribe(c *call) (result, error) {
	from, headersOnly := c.Uint("from"), c.Bool("headers_only")
	if err := c.Err(); err != nil {
		return nil, err
	}
	if !c.Has("from") {
		from = s.nextHeight()
	} else if from == 0 {
		return nil, jsonrpc.Errorf(jsonrpc.CodeInvalidParams, "from must be at least 1: leave it out for the next block")
	} else if from < s.archive.Earliest() {
		_, err := s.archive.Summary(from)
		return nil, err
	}
	return jsonrpc.ValueOf(jsontext.Object{"from": from}), c.socket.open(c, blockStream, from, func(sub *subscription, height uint64) error {
		block, err := s.plainBlock(height, headersOnly)
		if err == nil {
			sub.send(func(w *jsontext.Writer) {
				block(w.Raw(`{"block":`))
				w.Raw("}")
			})
		}
		return err
	})
}

func (ws *socket) unsubscribe(key string) (result, error) {
	if ws.drop(func(sub *subscription) bool { return sub.key == key }) == 0 {
		return nil, errors.New("subscription not found")
	}
	return empty, nil
}

func (s *Server) unsubscribe(c *call) (result, error) {
	text, _ := c.query()
	if err := c.Err(); err != nil {
		return nil, err
	}
	return c.socket.unsubscribe(text)
}

func (s *Server) dittoUnsubscribe(c *call) (result, error) { return c.socket.unsubscribe(blockStream) }

func (s *Server) unsubscribeAll(c *call) (result, error) {
	c.socket.drop(func(*subscription) bool { return true })
	return empty, nil
}
