package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"time"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/sdk/tx"
)

// DefaultGasAdjustment leaves room for state to change between a simulation and the run. On unchanged
// state, 1 is enough.
const DefaultGasAdjustment = 1.3

// maxResyncs bounds how often one transaction is signed again because another process took its sequence.
const maxResyncs = 50

var expectedSequence = regexp.MustCompile(`expected (\d+)`)

// Wallet sends the transactions of one account. Set its fields before the first one.
//
// Goroutines that share a Wallet take turns only until the node has accepted each transaction, so many
// can be pending at once.
type Wallet struct {
	GasPrice      tx.GasPrice // at first the chain's minimum
	GasAdjustment float64     // multiplies simulated gas; at first DefaultGasAdjustment
	Amino         bool        // sign amino JSON in place of protobuf
	FeeGranter    string      // pays the fees, under the allowance that it has given

	// BeforeResign, if set, is asked before a transaction is signed with the other sequence that a node's refusal names.
	// A node that lies could run both. An error ends Submit.
	BeforeResign func(sequence uint64) error

	client  *Client
	key     *tx.Key
	address string

	turn    chan struct{} // a lock that a context can give up on; it guards the rest
	synced  bool
	next    uint64
	inDoubt string // the hash of the last transaction, if the node may have it without having said so
}

// Wallet returns a wallet for key. Use one for each key, however many goroutines send.
func (c *Client) Wallet(key *tx.Key) *Wallet {
	return &Wallet{
		GasPrice: c.gasPrice, GasAdjustment: DefaultGasAdjustment,
		client: c, key: key, address: key.Address(c.prefix), turn: make(chan struct{}, 1),
	}
}

// Address returns the account's address.
func (w *Wallet) Address() string { return w.address }

func (w *Wallet) signer(sequence uint64) tx.Signer {
	return tx.Signer{Key: w.key, Sequence: sequence, Amino: w.Amino}
}

// Simulate returns exactly the gas that t would use on the latest state, or the error that it would fail with.
func (c *Client) Simulate(ctx context.Context, t tx.Tx, signers ...tx.Signer) (uint64, error) {
	var response pb.SimulateResponse
	err := c.query(ctx, pb.PathSimulate, &pb.SimulateRequest{TxBytes: t.Unsigned(signers...)}, &response)
	return response.GasInfo.GetGasUsed(), err
}

// GasPrice returns the chain's minimum price.
func (c *Client) GasPrice() tx.GasPrice { return c.gasPrice }

// Estimate returns a gas limit for t: what Simulate gives, times an adjustment such as DefaultGasAdjustment.
// A multisig account must be among the signers, since each of its members costs gas.
func (c *Client) Estimate(ctx context.Context, t tx.Tx, adjustment float64, signers ...tx.Signer) (uint64, error) {
	if !(adjustment > 0 && adjustment <= 1000) {
		return 0, fmt.Errorf("invalid gas adjustment %v: it is a factor such as %v", adjustment, DefaultGasAdjustment)
	}
	used, err := c.Simulate(ctx, t, signers...)
	return uint64(math.Ceil(float64(used) * adjustment)), err
}

// Prepare fills in what t lacks: its fee granter, its gas by simulation, and then its fee at GasPrice.
func (w *Wallet) Prepare(ctx context.Context, t tx.Tx) (_ tx.Tx, err error) {
	t.FeeGranter = cmp.Or(t.FeeGranter, w.FeeGranter)
	if t.Gas == 0 {
		if t.Gas, err = w.client.Estimate(ctx, t, w.GasAdjustment, w.signer(0)); err != nil {
			return t, err
		}
	}
	if len(t.Fee) == 0 {
		t.Fee = tx.Coins{w.GasPrice.Fee(t.Gas)}
	}
	return t, nil
}

// Submit prepares and signs t, and returns its hash once the node has accepted it. Client.Wait tells the rest.
//
// If the error is ErrInDoubt, the hash is returned too. Submitting the same transaction next, with its gas
// set, then sends the same bytes, which run at most once.
func (w *Wallet) Submit(ctx context.Context, t tx.Tx) (hash string, err error) {
	if t, err = w.Prepare(ctx, t); err != nil {
		return "", err
	}
	select {
	case w.turn <- struct{}{}:
		defer func() { <-w.turn }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	if !w.synced {
		if w.next, err = w.client.Sequence(ctx, w.address); err != nil {
			return "", err
		}
		w.synced = true
	}
	for resyncs := 0; ; resyncs++ {
		hash, err = w.offer(ctx, t)
		expected, ok := wantedSequence(err)
		if !ok || resyncs == maxResyncs {
			return hash, err
		}
		if w.BeforeResign != nil {
			if stop := w.BeforeResign(expected); stop != nil {
				return "", stop
			}
		}
		w.next = expected
		// Processes that share a key would otherwise keep colliding.
		if err := wait.Sleep(ctx, rand.N(time.Duration(resyncs+1)*firstPause)); err != nil {
			return "", err
		}
	}
}

// offer signs t with the next sequence and broadcasts it.
func (w *Wallet) offer(ctx context.Context, t tx.Tx) (string, error) {
	signed, err := t.Sign(w.client.chainID, w.signer(w.next))
	if err != nil {
		return "", err
	}
	hash := tx.Hash(signed)
	err = w.client.broadcast(ctx, signed, hash == w.inDoubt)
	w.inDoubt = ""
	switch {
	case errors.Is(err, ErrInDoubt):
		w.inDoubt = hash
		return hash, err
	case errors.Is(err, errDuplicate):
		// Signing it again unasked could pay twice for what the user sent once.
		w.next++
		return "", fmt.Errorf("another client has just sent this very transaction, %s; send it again if it should run twice", hash)
	case err != nil:
		return "", err
	}
	w.next++
	return hash, nil
}

// wantedSequence reads the sequence that a refusal asks for.
func wantedSequence(err error) (uint64, bool) {
	var refusal *Error
	if !errors.As(err, &refusal) || refusal.Codespace != "sdk" || refusal.Code != rpcclient.CodeWrongSequence {
		return 0, false
	}
	match := expectedSequence.FindStringSubmatch(refusal.Log)
	if match == nil {
		return 0, false
	}
	sequence, err := strconv.ParseUint(match[1], 10, 64)
	return sequence, err == nil
}

// Do sends the messages as one transaction and waits for its result, as Client.Wait does.
func (w *Wallet) Do(ctx context.Context, msgs ...tx.Msg) (*Result, error) {
	hash, err := w.Submit(ctx, tx.Tx{Msgs: msgs})
	if err != nil {
		return nil, err
	}
	return w.client.Wait(ctx, hash)
}
