package rpc

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

const (
	maxWaitingQueries = 256  // for a turn, of each kind
	maxExtraCalls     = 4096 // that run beside their connection's goroutine, over all batches, websockets and HTTP/2
	// Each request or reply may hold freeBytes. What larger ones hold beyond that comes out of sharedBytes.
	freeBytes   = 64 << 10
	sharedBytes = 128 << 20
)

var errTooManyCalls = jsonrpc.Errorf(jsonrpc.CodeLimit, "the node is at its limit of %d requests in flight: try again shortly", maxExtraCalls)

// quota is a count with a limit.
type quota struct {
	used  atomic.Int64
	limit int
}

func (q *quota) take(n int) bool {
	if q.used.Add(int64(n)) > int64(q.limit) {
		q.give(n)
		return false
	}
	return true
}

func (q *quota) give(n int) { q.used.Add(-int64(n)) }

// claim is the memory that one request or reply holds.
type claim struct {
	budget *quota
	bytes  int
}

func (c *claim) charged() int { return max(0, c.bytes-freeBytes) }

func (c *claim) grow(n int) error {
	if more := max(0, c.bytes+n-freeBytes) - c.charged(); more > 0 && !c.budget.take(more) {
		return jsonrpc.Errorf(jsonrpc.CodeLimit, "large requests and replies fill the limit of %d MiB: try again shortly", c.budget.limit>>20)
	}
	c.bytes += n
	return nil
}

func (c *claim) release() {
	c.budget.give(c.charged())
	c.bytes = 0
}

func bodyTooLarge(limit int) error {
	return jsonrpc.Errorf(jsonrpc.CodeLimit, "the request is larger than the limit of %d bytes", limit)
}

// read takes in a message of up to limit bytes. Beyond freeBytes it claims memory only as bytes arrive, whatever
// length the client has announced.
func (c *claim) read(r io.Reader, announced int64, limit int) ([]byte, error) {
	var message []byte
	least := int(min(max(announced+1, 1<<10), freeBytes))
	for {
		if len(message) == cap(message) {
			more := min(max(len(message), least), limit+1-len(message))
			if left := announced - int64(len(message)); left > 0 && left < int64(more) {
				more = int(left) + 1
			}
			if err := c.grow(more); err != nil {
				return nil, err
			}
			message = slices.Grow(message, more)
		}
		n, err := r.Read(message[len(message):cap(message)])
		switch message = message[:len(message)+n]; {
		case len(message) > limit:
			return nil, bodyTooLarge(limit)
		case errors.Is(err, io.EOF):
			return message, nil
		case err != nil:
			return nil, err
		}
	}
}

// gate lets a few queries of one kind run at once, and a few more wait for that.
type gate struct {
	what    string
	advice  string // for a query that runs out of time
	slots   chan struct{}
	waiting quota
	timeout time.Duration
}

func newGate(what, advice string, slots, waiting int, timeout time.Duration) *gate {
	return &gate{what: what, advice: advice, slots: make(chan struct{}, slots), waiting: quota{limit: waiting}, timeout: timeout}
}

func (g *gate) run(ctx context.Context, query func(context.Context) error) error {
	if err := g.enter(ctx); err != nil {
		return err
	}
	defer func() { <-g.slots }()
	ctx, cancel := context.WithTimeout(ctx, g.timeout)
	defer cancel()
	err := query(ctx)
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return jsonrpc.Errorf(jsonrpc.CodeLimit, "%s have a time limit of %v%s", g.what, g.timeout, g.advice)
	}
	return err
}

func (g *gate) enter(ctx context.Context) error {
	select {
	case g.slots <- struct{}{}:
		return nil
	default:
	}
	if g.waiting.take(1) {
		defer g.waiting.give(1)
		select {
		case g.slots <- struct{}{}:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(g.timeout):
		}
	}
	return jsonrpc.Errorf(jsonrpc.CodeLimit, "the node is at its limit of %d concurrent %s: try again shortly", cap(g.slots), g.what)
}

// turn is a goroutine's right to read and encode in bulk. There are few, so that many readers cannot
// crowd out the chain. It is always given back before waiting for a client.
type turn struct {
	slots chan struct{}
	held  bool
}

func (t *turn) take() {
	if !t.held {
		t.slots <- struct{}{}
		t.held = true
	}
}

func (t *turn) give() {
	if t.held {
		<-t.slots
		t.held = false
	}
}

// pacedSink takes a turn between the pieces of a long message. A short one never waits.
type pacedSink struct {
	*turn
	write func(piece []byte, last bool) error
}

func (p pacedSink) Send(piece []byte, last bool) error {
	p.give()
	err := p.write(piece, last)
	if err == nil && !last {
		p.take()
	}
	return err
}
