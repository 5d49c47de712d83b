package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/sdk/tx"
)

const (
	longPoll = 20 * time.Second
	// Retries start this fast and slow down to maxPause.
	firstPause = 4 * time.Millisecond
	maxPause   = 500 * time.Millisecond
)

var (
	// ErrInDoubt means that a transaction was sent and no answer came. It may still run: look up its hash
	// before sending its messages again.
	ErrInDoubt = errors.New("the node may or may not have the transaction")
	// ErrDropped means that the node accepted a transaction and then gave it up, for the reason that the
	// error adds. It has not run.
	ErrDropped = errors.New("the node dropped the transaction")

	errDuplicate = errors.New("the node has the transaction already")
)

// backoff is the last pause of a loop that retries.
type backoff time.Duration

func (b *backoff) wait(ctx context.Context) error {
	*b = min(max(*b*2, backoff(firstPause)), backoff(maxPause))
	return wait.Sleep(ctx, time.Duration(*b))
}

// Broadcast hands a signed transaction to the node and returns its hash. Without an error, the node has it
// on disk or has run it. While the node is busy or out of reach, Broadcast keeps trying with the same bytes.
func (c *Client) Broadcast(ctx context.Context, signed []byte) (hash string, err error) {
	if err = c.broadcast(ctx, signed, false); errors.Is(err, errDuplicate) {
		err = nil
	}
	return tx.Hash(signed), err
}

// broadcast returns errDuplicate only if the node cannot have got the transaction from us.
func (c *Client) broadcast(ctx context.Context, signed []byte, inDoubt bool) error {
	for pause := backoff(0); ; {
		err := public(c.node.Broadcast(ctx, signed))
		var refusal *Error
		switch {
		case err == nil, inDoubt && rpcclient.Says(err, rpcclient.Duplicate):
			return nil
		case rpcclient.Says(err, rpcclient.Duplicate):
			return errDuplicate
		case errors.As(err, &refusal) && inDoubt:
			return c.resolveDoubt(ctx, tx.Hash(signed), refusal)
		case errors.As(err, &refusal):
			return err
		case rpcclient.MayHaveWorked(err):
			inDoubt = true
		case !rpcclient.IsTransient(err) && !rpcclient.Says(err, rpcclient.Busy):
			return giveUp(signed, inDoubt, err)
		}
		if stop := pause.wait(ctx); stop != nil {
			if !errors.Is(err, stop) {
				err = fmt.Errorf("%w, after: %w", stop, err)
			}
			return giveUp(signed, inDoubt, err)
		}
	}
}

func giveUp(signed []byte, inDoubt bool, cause error) error {
	if inDoubt {
		return fmt.Errorf("%w %s: %w", ErrInDoubt, tx.Hash(signed), cause)
	}
	return cause
}

// resolveDoubt handles a refusal of a repeated broadcast, which may be due to the first one's having run.
// Its error is never an *Error, so that no caller signs the transaction again.
func (c *Client) resolveDoubt(ctx context.Context, hash string, refusal *Error) error {
	if found, err := c.Tx(ctx, hash); err == nil && found != nil {
		return nil
	}
	return fmt.Errorf("%w %s: it answered a second try with: %s", ErrInDoubt, hash, refusal.Log)
}

// Tx returns the result of a transaction that has run, whether it succeeded or not, and otherwise nil.
func (c *Client) Tx(ctx context.Context, hash string) (*Result, error) {
	fate, err := c.node.Fate(ctx, hash, 0)
	if err != nil || fate.Status != rpcclient.Committed {
		return nil, err
	}
	return newResult(&fate.Executed), nil
}

// Wait returns a transaction's result once it has run, and by then queries show its effects. If it failed,
// the error is the result's Failure. Wait outlasts a restart of the node.
func (c *Client) Wait(ctx context.Context, hash string) (*Result, error) {
	for pause := backoff(0); ; {
		fate, err := c.node.Fate(ctx, hash, longPoll)
		switch {
		case err == nil && fate.Status == rpcclient.Committed:
			result := newResult(&fate.Executed)
			if result.Failure != nil {
				return result, result.Failure
			}
			return result, nil
		case err == nil && fate.Status == rpcclient.Dropped:
			return nil, fmt.Errorf("%w %s: %s", ErrDropped, hash, fate.Reason)
		case err != nil && !rpcclient.IsTransient(err):
			return nil, err
		}
		if stop := pause.wait(ctx); stop != nil {
			return nil, fmt.Errorf("transaction %s has no result yet, and may still run: %w", hash, stop)
		}
	}
}
