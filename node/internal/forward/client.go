package forward

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/rpc"
)

const (
	submitTimeout = 15 * time.Second
	fateTimeout   = time.Second
	// maxResending is below how far a sequence may be ahead, so an account's transactions find their order.
	maxResending = 256
)

var (
	errNoAnswer    = errors.New("the validator that this follower forwarded the transaction to did not answer: look it up, or send it again")
	errNoValidator = fmt.Errorf("%w: this follower reaches no validator that takes transactions", rpc.ErrBusy)
)

// ClientConfig is what a Client works with.
type ClientConfig struct {
	Network     p2p.Sender
	Validators  func() []int // that can be reached, in order
	First       int          // the one to try first, which spreads nodes over them
	Outbox      *Outbox
	HasExecuted func(chain.Hash) (bool, error)
	// Live reports whether the chain moves and this node keeps up, so that a transaction should have run.
	Live func() bool
	Log  *slog.Logger
}

// Client is the forwarding side.
type Client struct {
	p2p.Caller
	cfg ClientConfig
	// It keeps to one validator while that works, so that an account's transactions stay in order.
	choice   atomic.Int64
	opinions *rate.Limiter
}

// NewClient returns a Client.
func NewClient(cfg ClientConfig) *Client {
	c := &Client{Caller: p2p.Caller{Network: cfg.Network, Kind: p2p.ForwardRequest}, cfg: cfg, opinions: rate.NewLimiter(1, 1)}
	c.choice.Store(int64(cfg.First))
	return c
}

func (c *Client) chosen(validators []int) int {
	i, _ := slices.BinarySearch(validators, int(c.choice.Load()))
	return validators[i%len(validators)]
}

// leave moves on from a validator, if it is the chosen one.
func (c *Client) leave(peer int) {
	if validators := c.cfg.Validators(); len(validators) > 0 && c.chosen(validators) == peer {
		c.choice.Store(int64(peer) + 1)
	}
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

// Submit passes tx on at once. answer returns nil once a validator has it on disk.
func (c *Client) Submit(ctx context.Context, tx []byte) (answer func() error) {
	answered := make(chan error, 1)
	go func() { answered <- contain(c.cfg.Log, func() error { return c.submit(ctx, tx) }) }()
	return func() error { return <-answered }
}

func (c *Client) submit(ctx context.Context, tx []byte) error {
	if c.cfg.Outbox.full() {
		return fmt.Errorf("%w: too many forwarded transactions have not run yet", rpc.ErrBusy)
	}
	peer, err := c.place(ctx, tx)
	if taken(err) || errors.Is(err, errNoAnswer) {
		c.cfg.Outbox.add(tx, peer)
	}
	return err
}

func taken(answer error) bool { return answer == nil || errors.Is(answer, rpc.ErrDuplicate) }

// place returns the validator whose answer stands, and that answer.
func (c *Client) place(ctx context.Context, tx []byte) (peer int, _ error) {
	validators := c.cfg.Validators()
	for range validators {
		peer = c.chosen(validators)
		switch err := c.offer(ctx, peer, tx); {
		case errors.Is(err, errNoValidator):
			c.leave(peer)
		case errors.Is(err, errNoAnswer):
			c.leave(peer)
			return peer, err
		case taken(err) || ctx.Err() != nil || len(validators) == 1 || !c.opinions.Allow():
			return peer, err
		default:
			return c.askAnother(ctx, tx, validators, peer, err)
		}
	}
	return peer, errNoValidator
}

// askAnother moves on to a validator that takes what the chosen one has refused.
func (c *Client) askAnother(ctx context.Context, tx []byte, validators []int, first int, refusal error) (int, error) {
	second := validators[(slices.Index(validators, first)+1+rand.N(len(validators)-1))%len(validators)]
	answer := c.offer(ctx, second, tx)
	if !taken(answer) {
		return first, refusal
	}
	c.choice.Store(int64(second))
	return second, answer
}

func (c *Client) offer(ctx context.Context, peer int, tx []byte) error {
	switch answer, err := c.ask(ctx, submitTimeout, peer, askSubmit, tx); {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, p2p.ErrTooManyCalls):
		return fmt.Errorf("%w: %w", rpc.ErrBusy, err)
	case err != nil:
		return errNoAnswer
	case answer.outcome == isAccepted:
		return nil
	case answer.outcome == isRefused && answer.Code != 0:
		return &answer.Error
	case answer.outcome == isDuplicate:
		return rpc.ErrDuplicate
	case answer.outcome == isBusy:
		return fmt.Errorf("%w%s", rpc.ErrBusy, answer.Log)
	}
	return errNoValidator
}

// Fate asks the validator that was given a transaction.
func (c *Client) Fate(hash chain.Hash) rpc.Fate {
	peer, fate := c.cfg.Outbox.fate(hash)
	if !fate.Pending {
		return fate
	}
	answer, err := c.ask(context.Background(), fateTimeout, peer, askFate, hash[:])
	if err != nil || answer.outcome != isNotPending || answer.Log == "" {
		return fate
	}
	// That may be a lie, so another validator has to refuse it too.
	c.cfg.Outbox.doubt(hash, peer)
	return fate
}

// Run gives the transactions that are overdue to another validator, until ctx ends.
func (c *Client) Run(ctx context.Context) {
	for wait.Sleep(ctx, time.Second) == nil {
		if !c.cfg.Live() {
			continue
		}
		var resending errgroup.Group
		resending.SetLimit(maxResending)
		for _, late := range c.cfg.Outbox.overdue() {
			if executed, _ := c.cfg.HasExecuted(late.hash); executed {
				c.cfg.Outbox.Forget(late.hash)
				continue
			}
			c.leave(late.peer)
			resending.Go(func() error { return contain(c.cfg.Log, func() error { c.resend(ctx, late); return nil }) })
		}
		_ = resending.Wait() // a panic is in the log
	}
}

// resend gives a transaction up once two validators in a row have refused it.
func (c *Client) resend(ctx context.Context, late forwarded) {
	peer, err := c.place(ctx, late.tx)
	switch refusal, refused := errors.AsType[*chain.Error](err); {
	case ctx.Err() != nil:
	case refused && late.refused:
		c.cfg.Outbox.drop(late.hash, fmt.Sprintf("it did not run, and was refused with code %d when it was forwarded again: %s", refusal.Code, refusal.Log))
	case late.tries == maxTries:
		c.cfg.Outbox.drop(late.hash, "none of the validators that it was forwarded to had it ordered: send it again")
	default:
		c.cfg.Outbox.resent(late.hash, peer, refused)
	}
}
