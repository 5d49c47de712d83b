package session

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
)

// TxOptions are the flags of a transaction command, as they were typed.
type TxOptions struct {
	From            string
	Gas             string // a number or "auto"
	GasAdjustment   float64
	Fees, GasPrices string
	Note            string
	TimeoutHeight   uint64
	TimeoutDuration time.Duration
	FeeGranter      string
	Sequence        *uint64 // nil asks the node
	Amino           bool
	Wait            bool // for the result, and not only until the node has the transaction
	Timeout         time.Duration
	Yes, DryRun     bool
}

// Send builds a message for the --from key, then prices, confirms, signs and broadcasts it and waits.
// A transaction that ran and failed has a result beside the error. Without Wait, the result has only a hash.
func (s *Session) Send(ctx context.Context, o TxOptions, build func(sender string) (tx.Msg, error)) (gas uint64, _ *client.Result, _ error) {
	t, err := o.template()
	if err != nil {
		return 0, nil, err
	}
	entry, err := s.keys.Find(strings.TrimSpace(o.From), s.Prefix())
	if err != nil {
		return 0, nil, err
	}
	msg, err := build(entry.Address(s.Prefix()))
	if err != nil {
		return 0, nil, err
	}
	if t.Msgs = []tx.Msg{msg}; o.FeeGranter != "" {
		if t.FeeGranter, err = s.Address(o.FeeGranter); err != nil {
			return 0, nil, fmt.Errorf("--fee-granter: %w", err)
		}
	}
	key, err := s.keys.Unlock(entry.Name)
	if err != nil {
		return 0, nil, err
	}
	wallet, err := o.wallet(s.Client, key)
	if err != nil {
		return 0, nil, err
	}
	if t, err = wallet.Prepare(ctx, t); err != nil {
		return 0, nil, fmt.Errorf("nothing was sent, because simulation failed: %w", err)
	}
	if o.DryRun {
		return t.Gas, nil, nil
	}
	if !o.Yes {
		if err := s.Console.Confirm(render.Proposal(s.ChainID(), t.Unsigned()) + "Sign and send this transaction?"); err != nil {
			return 0, nil, err
		}
	}
	result, err := s.deliver(ctx, o, wallet, key, t)
	return t.Gas, result, err
}

func (s *Session) deliver(ctx context.Context, o TxOptions, wallet *client.Wallet, key *tx.Key, t tx.Tx) (_ *client.Result, err error) {
	ctx, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	var hash string
	if o.Sequence == nil {
		hash, err = wallet.Submit(ctx, t)
	} else {
		var signed []byte
		if signed, err = t.Sign(s.ChainID(), tx.Signer{Key: key, Sequence: *o.Sequence, Amino: wallet.Amino}); err == nil {
			hash, err = s.Broadcast(ctx, signed)
		}
	}
	if err != nil {
		return nil, err
	}
	if !o.Wait {
		return &client.Result{Hash: hash}, nil
	}
	result, err := s.Wait(ctx, hash)
	if result != nil && err != nil {
		err = fmt.Errorf("the transaction failed, and its fee was paid: %w", err)
	}
	return result, err
}

// template checks the flags, and returns a transaction that lacks only its message.
func (o TxOptions) template() (t tx.Tx, err error) {
	t = tx.Tx{Memo: o.Note, TimeoutHeight: o.TimeoutHeight}
	switch {
	case strings.TrimSpace(o.From) == "":
		return t, errors.New("--from is missing: name a key, such as dev0 on the development chain")
	case o.Fees != "" && o.GasPrices != "":
		return t, errors.New("give --fees or --gas-prices, not both")
	case o.Timeout <= 0:
		return t, errors.New("--timeout must be positive, such as 30s")
	case o.TimeoutDuration != 0:
		t.TimeoutTime = time.Now().Add(o.TimeoutDuration)
	}
	if gas := strings.TrimSpace(o.Gas); gas != "auto" {
		if t.Gas, err = strconv.ParseUint(gas, 10, 64); err != nil || t.Gas == 0 {
			return t, fmt.Errorf("invalid --gas %q: it is auto, or a positive whole number", o.Gas)
		}
	}
	if t.Fee, err = tx.ParseCoins(o.Fees); err != nil {
		return t, fmt.Errorf("--fees: %w", err)
	}
	if o.DryRun {
		t.Gas = 0
	}
	return t, nil
}

func (o TxOptions) wallet(c *client.Client, key *tx.Key) (w *client.Wallet, err error) {
	w = c.Wallet(key)
	w.GasAdjustment, w.Amino = o.GasAdjustment, o.Amino
	switch {
	case o.Fees != "":
		w.GasPrice = tx.GasPrice{} // so that a fee of zero stays zero
	case o.GasPrices != "":
		w.GasPrice, err = tx.ParseGasPrice(o.GasPrices)
	}
	return w, err
}
