// Package forward lets a node that seals no batches hand its clients' transactions to a validator.
// The validator's answer is the client's answer, so an acknowledgement means the same everywhere.
package forward

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/rpc"
)

const (
	submitTimeout = 15 * time.Second
	fateTimeout   = time.Second
	memory        = 1 << 16 // transactions whose validator is remembered
	maxTextBytes  = 4096
)

// What a request asks.
const (
	askSubmit byte = iota
	askFate
)

// What a reply says.
const (
	isAccepted byte = iota
	isRefused
	isDuplicate
	isBusy
	isUnable // this validator takes no transactions now
	isPending
	isNotPending
)

type reply struct {
	outcome byte
	chain.Error
}

func (r reply) encode() []byte {
	b := codec.AppendBytes(codec.AppendUint([]byte{r.outcome}, uint64(r.Code)), r.Codespace)
	return codec.AppendBytes(b, r.Log[:min(len(r.Log), maxTextBytes)])
}

func decodeReply(body []byte) (reply, error) {
	r := codec.NewReader(body)
	decoded := reply{r.Byte(), chain.Error{Code: uint32(r.Int(math.MaxInt32)), Codespace: r.Text(maxTextBytes), Log: r.Text(maxTextBytes)}}
	return decoded, r.Done()
}

// Client is the forwarding side.
type Client struct {
	p2p.Caller
	validators func() []int
	// It keeps to one validator while that works, so that an account's transactions stay in order.
	choice atomic.Uint32
	sentTo *lru.Cache[chain.Hash, int]
}

// NewClient returns a Client. validators lists those that can be reached, and choice spreads nodes over them.
func NewClient(network p2p.Sender, validators func() []int, choice uint32) *Client {
	sentTo, _ := lru.New[chain.Hash, int](memory) // fails only for a size below 1
	c := &Client{Caller: p2p.Caller{Network: network, Kind: p2p.ForwardRequest}, validators: validators, sentTo: sentTo}
	c.choice.Store(choice)
	return c
}

func (c *Client) ask(ctx context.Context, timeout time.Duration, peer int, what byte, subject []byte) (reply, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	body, err := c.Call(ctx, peer, append([]byte{what}, subject...))
	if err != nil {
		return reply{}, err
	}
	return decodeReply(body)
}

// Submit returns nil once a validator has tx on disk.
func (c *Client) Submit(ctx context.Context, tx []byte) error {
	validators := c.validators()
	for range validators {
		choice := c.choice.Load()
		peer := validators[choice%uint32(len(validators))]
		c.sentTo.Add(sha256.Sum256(tx), peer)
		answer, err := c.ask(ctx, submitTimeout, peer, askSubmit, tx)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, p2p.ErrTooManyCalls):
			return fmt.Errorf("%w: %w", rpc.ErrBusy, err)
		case err != nil:
			c.choice.CompareAndSwap(choice, choice+1)
			return errors.New("the validator that this follower forwarded the transaction to did not answer: look it up, or send it again")
		case answer.outcome == isAccepted:
			return nil
		case answer.outcome == isRefused && answer.Code != 0:
			return &answer.Error
		case answer.outcome == isDuplicate:
			return rpc.ErrDuplicate
		case answer.outcome == isBusy:
			return fmt.Errorf("%w%s", rpc.ErrBusy, answer.Log)
		}
		c.choice.CompareAndSwap(choice, choice+1)
	}
	return fmt.Errorf("%w: this follower reaches no validator that takes transactions", rpc.ErrBusy)
}

// Fate asks the validator that was given a transaction.
func (c *Client) Fate(hash chain.Hash) rpc.Fate {
	peer, known := c.sentTo.Get(hash)
	if !known {
		return rpc.Fate{}
	}
	answer, err := c.ask(context.Background(), fateTimeout, peer, askFate, hash[:])
	if err != nil {
		return rpc.Fate{}
	}
	return rpc.Fate{Pending: answer.outcome == isPending, Dropped: answer.Log}
}

func replyTo(submitted error) reply {
	var refusal *chain.Error
	switch {
	case submitted == nil:
		return reply{outcome: isAccepted}
	case errors.As(submitted, &refusal):
		return reply{isRefused, *refusal}
	case errors.Is(submitted, rpc.ErrDuplicate):
		return reply{outcome: isDuplicate}
	case errors.Is(submitted, rpc.ErrBusy):
		return reply{isBusy, chain.Error{Log: strings.TrimPrefix(submitted.Error(), rpc.ErrBusy.Error())}}
	}
	return reply{outcome: isUnable}
}
