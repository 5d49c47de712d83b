package forward

import (
	"context"
	"errors"
	"log/slog"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/rpc"
)

// All forwarded transactions in progress share serverBytes, and each counts as at least minBytes.
const (
	serverBytes = 16 << 20
	minBytes    = 16 << 10
)

// Mempool takes forwarded transactions.
type Mempool interface {
	Submit(ctx context.Context, tx []byte) error
	Fate(hash chain.Hash) rpc.Fate
}

// Server is the validator's side.
type Server struct {
	network p2p.Sender
	mempool Mempool
	has     func(chain.Hash) (bool, error)
	log     *slog.Logger
	room    *semaphore.Weighted
	running sync.WaitGroup
}

// NewServer returns a Server. mempool is nil on a node that seals no batches, and has says whether
// a transaction has executed.
func NewServer(network p2p.Sender, mempool Mempool, has func(chain.Hash) (bool, error), log *slog.Logger) *Server {
	return &Server{network: network, mempool: mempool, has: has, log: log, room: semaphore.NewWeighted(serverBytes)}
}

// Wait returns once every request has been answered.
func (s *Server) Wait() { s.running.Wait() }

// Receive answers a request. An error means that the peer misbehaved.
func (s *Server) Receive(ctx context.Context, peer int, body []byte) error {
	id, request, err := p2p.SplitNumber(body)
	if err != nil || len(request) == 0 {
		return errors.New("a malformed forwarded request")
	}
	send := func(r reply) { s.network.Send(peer, p2p.Bulk, p2p.ForwardReply.OfCall(id, r.encode())) }
	what, subject, size := request[0], request[1:], int64(max(len(request), minBytes))
	switch {
	case s.mempool == nil:
		send(reply{outcome: isUnable})
	case what == askFate && len(subject) == len(chain.Hash{}):
		send(s.fate(chain.Hash(subject)))
	case what != askSubmit:
		return errors.New("an unknown forwarded request")
	case !s.room.TryAcquire(size):
		send(replyTo(rpc.ErrBusy))
	default:
		s.running.Go(func() {
			defer s.room.Release(size)
			send(replyTo(contain(s.log, func() error { return s.mempool.Submit(ctx, subject) })))
		})
	}
	return nil
}

// fate calls an executed transaction pending, since the asker has not executed it yet.
func (s *Server) fate(hash chain.Hash) reply {
	fate := s.mempool.Fate(hash)
	if executed, _ := s.has(hash); executed || fate.Pending {
		return reply{outcome: isPending}
	}
	return reply{isNotPending, chain.Error{Log: fate.Dropped}}
}
