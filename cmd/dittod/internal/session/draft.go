package session

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/keyring"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/sdk/txfile"
)

// The words of --sign-mode.
const (
	Direct = "direct"
	Amino  = "amino-json"
)

// TxOptions are the flags of a transaction command, as they were typed.
type TxOptions struct {
	From                 string
	Gas                  string // a number or "auto"
	GasAdjustment        float64
	Fees, GasPrices      string
	Note                 string
	TimeoutHeight        uint64
	TimeoutDuration      time.Duration
	FeePayer, FeeGranter string
	Sequence             *uint64 // nil asks the node
	SignMode             string  // "" is Direct wherever that can work
	Wait                 bool    // for the result, and not only until the node has the transaction
	Timeout              time.Duration
	Yes                  bool
}

// Builder makes the message of a command.
type Builder func(sender string) (tx.Msg, error)

// account is one that must sign. Its Entry is empty if the keyring does not know it, and missing says so.
type account struct {
	keyring.Entry
	address string
	missing error
}

func (s *Session) account(nameOrAddress string) (a account, err error) {
	nameOrAddress = strings.TrimSpace(nameOrAddress)
	if s.offline() && keyring.IsAddress(nameOrAddress) {
		if s.prefix, _, err = input.AnyAddress(nameOrAddress); err != nil {
			return a, err
		}
	}
	a.Entry, err = s.keys.Find(nameOrAddress, s.prefix)
	switch {
	case errors.Is(err, keyring.ErrNotFound) && keyring.IsAddress(nameOrAddress):
		return account{address: schema.LowerAddress(nameOrAddress), missing: err}, nil
	case err != nil:
		return a, err
	}
	a.address = a.Address(s.prefix)
	return a, nil
}

func (s *Session) sender(o TxOptions) (account, error) {
	if strings.TrimSpace(o.From) == "" {
		return account{}, errors.New("--from is missing: name a key, such as dev0 on the development chain")
	}
	return s.account(o.From)
}

func (s *Session) unlock(a account) (*tx.Key, error) {
	if a.missing != nil {
		return nil, fmt.Errorf("%w; --generate-only writes the transaction for signing elsewhere", a.missing)
	}
	return s.keys.Unlock(a.Name)
}

// draft returns a transaction that may lack its gas and its fee, and who must sign it.
func (s *Session) draft(o TxOptions, build Builder) (t tx.Tx, accounts []account, err error) {
	if t, err = o.template(); err != nil {
		return t, nil, err
	}
	sender, err := s.sender(o)
	if err != nil {
		return t, nil, err
	}
	msg, err := build(sender.address)
	if err != nil {
		return t, nil, err
	}
	t.Msgs, accounts = []tx.Msg{msg}, []account{sender}
	if o.FeeGranter != "" {
		if t.FeeGranter, err = s.Address(o.FeeGranter); err != nil {
			return t, nil, fmt.Errorf("--fee-granter: %w", err)
		}
	}
	if o.FeePayer != "" {
		payer, err := s.account(o.FeePayer)
		if err != nil {
			return t, nil, fmt.Errorf("--fee-payer: %w", err)
		} else if payer.address != sender.address {
			t.FeePayer, accounts = payer.address, append(accounts, payer)
		}
	}
	return t, accounts, nil
}

// template checks the flags, and returns a transaction that lacks only its message.
func (o TxOptions) template() (t tx.Tx, err error) {
	t = tx.Tx{Memo: o.Note, TimeoutHeight: o.TimeoutHeight}
	if o.Fees != "" && o.GasPrices != "" {
		return t, errors.New("give --fees or --gas-prices, not both")
	} else if o.TimeoutDuration != 0 {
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
	return t, nil
}

// Priced reports whether the flags leave nothing about the fee to ask of a node.
func (o TxOptions) Priced() bool {
	return strings.TrimSpace(o.Gas) != "auto" && o.Fees+o.GasPrices != ""
}

// price fills in the gas and the fee.
func (s *Session) price(ctx context.Context, o TxOptions, t tx.Tx, signers []tx.Signer) (_ tx.Tx, err error) {
	if s.offline() && !o.Priced() {
		return t, errors.New("without a node, give a number for --gas, and --fees or --gas-prices")
	}
	if t.Gas == 0 {
		if t.Gas, err = s.Estimate(ctx, t, o.GasAdjustment, signers...); err != nil {
			return t, fmt.Errorf("nothing was sent, because simulation failed: %w", err)
		}
	}
	var gasPrice tx.GasPrice
	switch {
	case o.Fees != "":
		return t, nil
	case o.GasPrices != "":
		gasPrice, err = tx.ParseGasPrice(o.GasPrices)
	default:
		gasPrice = s.GasPrice()
	}
	t.Fee = tx.Coins{gasPrice.Fee(t.Gas)}
	return t, err
}

// Generate returns the transaction that Send would sign, and needs no private key.
func (s *Session) Generate(ctx context.Context, o TxOptions, build Builder) (file *txfile.File, gas uint64, err error) {
	t, accounts, err := s.draft(o, build)
	if err != nil {
		return nil, 0, err
	}
	signers := s.standIns(ctx, accounts, t.Gas == 0)
	signers[0].Amino = o.SignMode == Amino
	if t, err = s.price(ctx, o, t, signers); err != nil {
		return nil, 0, err
	}
	file, err = txfile.New(t)
	return file, t.Gas, err
}

// standIns returns signers that cost what the accounts will, if a simulation needs them.
func (s *Session) standIns(ctx context.Context, accounts []account, needed bool) []tx.Signer {
	signers := make([]tx.Signer, len(accounts))
	for i := 0; i < len(accounts) && needed && !s.offline(); i++ {
		a := accounts[i]
		if a.missing != nil {
			if a.PublicKey = s.keyOnChain(ctx, a.address); a.PublicKey == nil {
				s.Console.Note("The gas assumes that " + a.address + " has one key. If it is a multisig account, add it to the keyring first.")
			}
		}
		signers[i].Multisig = a.Multisig()
	}
	return signers
}

// keyOnChain returns nil unless the account has signed before.
func (s *Session) keyOnChain(ctx context.Context, address string) []byte {
	stored, _ := s.Node.Account(ctx, address, 0)
	key, _ := schema.UnpackKey(stored.GetPubKey())
	return key
}

// SimulateFile runs a transaction on the latest state, whoever has signed it.
func (s *Session) SimulateFile(ctx context.Context, file *txfile.File) (response *pb.SimulateResponse, err error) {
	if s.offline() {
		return nil, errors.New("a simulation needs a node: leave out --offline")
	}
	accounts := make([]account, len(file.Signers()))
	for i, address := range file.Signers() {
		if accounts[i], err = s.account(address); err != nil {
			return nil, err
		}
	}
	request, response := &pb.SimulateRequest{TxBytes: file.Outline().Unsigned(s.standIns(ctx, accounts, true)...)}, new(pb.SimulateResponse)
	_, err = s.Node.Query(ctx, pb.PathSimulate, 0, request, response)
	return response, err
}
