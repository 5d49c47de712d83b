package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/sdk/txfile"
)

// Send builds a message for the --from key, then prices, confirms, signs and broadcasts it and waits.
// A transaction that ran and failed has a result beside the error. Without Wait, the result has only a hash.
func (s *Session) Send(ctx context.Context, o TxOptions, build Builder) (*client.Result, error) {
	if s.offline() {
		return nil, errors.New("--offline sends nothing: add --generate-only and sign the result, or give --sequence alone")
	}
	t, accounts, err := s.draft(o, build)
	if err != nil {
		return nil, err
	}
	signers := make([]tx.Signer, len(accounts))
	for i, account := range accounts {
		if signers[i].Key, err = s.unlock(account); err != nil {
			return nil, err
		}
		signers[i].Amino = o.SignMode == Amino
	}
	if t, err = s.price(ctx, o, t, signers); err != nil {
		return nil, err
	}
	if !o.Yes {
		if err := s.Console.Confirm(render.Proposal(s.ChainID(), t.Unsigned()) + "Sign and send this transaction?"); err != nil {
			return nil, err
		}
	}
	return s.deliver(ctx, o, func(ctx context.Context) (string, error) { return s.submit(ctx, o, t, signers) })
}

func (s *Session) submit(ctx context.Context, o TxOptions, t tx.Tx, signers []tx.Signer) (_ string, err error) {
	if o.Sequence == nil && len(signers) == 1 {
		wallet := s.Wallet(signers[0].Key)                              // it finds a free sequence beside other commands
		wallet.Amino, wallet.GasPrice = signers[0].Amino, tx.GasPrice{} // so that a fee of zero stays zero
		if !o.Yes && s.Console.Interactive() {
			wallet.BeforeResign = s.confirmResign
		}
		return wallet.Submit(ctx, t)
	}
	for i := range signers {
		if signers[i].Sequence, err = s.sequence(ctx, o, signers[i].Key.Address(s.prefix)); err != nil {
			return "", err
		}
		o.Sequence = nil // it is the sender's
	}
	signed, err := t.Sign(s.ChainID(), signers...)
	if err != nil {
		return "", err
	}
	return s.Broadcast(ctx, signed)
}

func (s *Session) confirmResign(sequence uint64) error {
	question := "The node says that another transaction of this account came first. If you know of none, it may be lying, and could run this one twice.\n"
	if s.Console.Confirm(question+fmt.Sprintf("Sign it again, with the sequence %d?", sequence)) != nil {
		return errors.New("it was not signed again; the node has the first signature, so ask another node whether it ran")
	}
	return nil
}

// CheckSendable finds what is wrong with a transaction's signatures, in better words than a node's.
func (s *Session) CheckSendable(file *txfile.File) error {
	if s.offline() {
		return errors.New("--offline sends nothing")
	}
	return cmp.Or(s.Verify(file), CheckComplete(file))
}

// SendFile broadcasts a transaction that has passed CheckSendable, and returns what Send does.
func (s *Session) SendFile(ctx context.Context, o TxOptions, file *txfile.File) (*client.Result, error) {
	return s.deliver(ctx, o, func(ctx context.Context) (string, error) { return s.Broadcast(ctx, file.Bytes()) })
}

// CheckComplete returns an error that names who has yet to sign.
func CheckComplete(file *txfile.File) error {
	if missing := file.Missing(); len(missing) > 0 {
		return fmt.Errorf("%s has not signed; see 'dittod tx sign --help'", missing[0])
	}
	return nil
}

func (s *Session) deliver(ctx context.Context, o TxOptions, submit func(context.Context) (string, error)) (*client.Result, error) {
	if o.Timeout <= 0 {
		return nil, errors.New("--timeout must be positive, such as 30s")
	}
	ctx, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	hash, err := submit(ctx)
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
