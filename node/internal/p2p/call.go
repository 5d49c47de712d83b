package p2p

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"

	"github.com/dittochain/ditto/internal/format/codec"
)

const maxCalls = 4096

// ErrTooManyCalls means that maxCalls requests wait for replies.
var ErrTooManyCalls = errors.New("too many requests wait for a peer's reply")

// Caller pairs requests on the Bulk lane with their replies. A reply counts only from the peer that was asked.
type Caller struct {
	Network Sender
	Kind    Kind

	mu    sync.Mutex
	calls map[call]chan []byte
}

type call struct {
	peer int
	id   uint64
}

// Call sends a request and waits for the reply until ctx ends.
func (c *Caller) Call(ctx context.Context, peer int, request []byte) ([]byte, error) {
	// Random, so that a reply meant for this node before a restart fits nothing.
	key, reply := call{peer, rand.Uint64()}, make(chan []byte, 1)
	c.mu.Lock()
	if len(c.calls) >= maxCalls {
		c.mu.Unlock()
		return nil, ErrTooManyCalls
	} else if c.calls == nil {
		c.calls = map[call]chan []byte{}
	}
	c.calls[key] = reply
	c.mu.Unlock()
	defer c.take(key)
	c.Network.Send(peer, Bulk, c.Kind.OfCall(key.id, request))
	select {
	case body := <-reply:
		return body, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (c *Caller) take(key call) chan []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	reply := c.calls[key]
	delete(c.calls, key)
	return reply
}

// ReceiveReply hands a reply to its caller, if one still waits.
func (c *Caller) ReceiveReply(peer int, body []byte) error {
	id, rest, err := SplitNumber(body)
	if reply := c.take(call{peer, id}); reply != nil && err == nil {
		reply <- rest
	}
	return err
}

// SplitNumber returns the number that a message starts with, such as the id of its call, and the rest.
func SplitNumber(body []byte) (number uint64, rest []byte, err error) {
	r := codec.NewReader(body)
	number = r.Uint()
	rest = r.Take(r.Len())
	return number, rest, r.Done()
}

// OfCall makes a message of this kind that belongs to the call with id.
func (k Kind) OfCall(id uint64, body []byte) []byte {
	return append(codec.AppendUint(append(make([]byte, 0, 11+len(body)), byte(k)), id), body...)
}
