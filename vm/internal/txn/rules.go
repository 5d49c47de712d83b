package txn

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/module/all"
	"github.com/dittochain/ditto/vm/internal/price"
)

// Rules are what a chain asks of every transaction.
type Rules struct {
	schema.Chain
	Params   chain.Params
	Version  rules.Version
	Table    *module.Table
	minPrice tx.GasPrice
}

// NewRules checks its arguments.
func NewRules(chainID, prefix, denom string, params chain.Params, version rules.Version) (*Rules, error) {
	if err := version.Check(); err != nil {
		return nil, err
	}
	if chainID == "" {
		return nil, errors.New("the chain id is empty")
	}
	if _, err := tx.DecodeAddress(prefix, tx.EncodeAddress(prefix, make([]byte, 32))); err != nil || prefix == "" {
		return nil, fmt.Errorf("%q cannot be the prefix of addresses", prefix)
	}
	if err := tx.CheckDenom(denom); err != nil {
		return nil, err
	}
	minPrice, err := tx.ParseGasPrice(params.MinGasPrice + denom)
	if err != nil || minPrice.Fee(0).Denom != denom {
		return nil, fmt.Errorf("min_gas_price %q is not a decimal number such as 0.025", params.MinGasPrice)
	}
	if params.MaxTxBytes <= 0 || params.MaxTxGas == 0 {
		return nil, errors.New("max_tx_bytes and max_tx_gas must be positive")
	}
	return &Rules{schema.Chain{ID: chainID, Prefix: prefix, Denom: denom}, params, version, all.Table, minPrice}, nil
}

// IntrinsicGas returns what a transaction uses before its first message runs.
func (t *Tx) IntrinsicGas() uint64 {
	gas := price.Tx + price.Signer*uint64(t.keys()) + price.TxByte*uint64(t.Size)
	if t.Granter != nil {
		gas += price.FeeGrant
	}
	return gas
}

// Tariff returns what the transaction's gas buys. It goes by the rules under which it was ordered.
func (t *Tx) Tariff() price.Tariff {
	if t.Calls && t.Rules.Has(rules.DiscountedWork) {
		return price.Discounted
	}
	return price.Flat
}

// SetGas gives a decoded transaction a gas limit.
func (r *Rules) SetGas(t *Tx, gas uint64) {
	t.Gas, t.Work = gas, min(t.Tariff().Work(gas), r.Params.MaxTxGas)
}

// Decode reads raw into t and checks everything but the signatures.
func (r *Rules) Decode(t *Tx, raw []byte) error {
	p := parts{Tx: t}
	if err := r.read(&p, raw); err != nil {
		return err
	}
	if err := p.checkCredentials(); err != nil {
		return err
	}
	switch required := r.minPrice.Fee(t.Gas); {
	case t.Gas > r.Params.MaxTxGas:
		return fault.InvalidGasLimit.New("tx gas limit %d exceeds the maximum of %d", t.Gas, r.Params.MaxTxGas)
	case t.Fee.Lt(&required.Amount):
		return fault.InsufficientFee.New("insufficient fees; got: %s required: %s", p.fee, required)
	case t.Gas < t.IntrinsicGas():
		return fault.OutOfGas.New("out of gas in location: txSize; gasWanted: %d, gasUsed: %d", t.Gas, t.IntrinsicGas())
	}
	return nil
}

// DecodeUnsigned reads a transaction to simulate, which may lack signer infos, signatures, gas and a fee.
func (r *Rules) DecodeUnsigned(t *Tx, raw []byte) error {
	return r.read(&parts{Tx: t, unsigned: true}, raw)
}

func (r *Rules) read(p *parts, raw []byte) error {
	if len(raw) > r.Params.MaxTxBytes {
		return fault.TxTooLarge.New("the transaction has %d bytes, and the maximum is %d", len(raw), r.Params.MaxTxBytes)
	}
	p.Raw, p.Hash, p.Tx.Rules = raw, sha256.Sum256(raw), r.Version
	p.Reader, p.checker = module.Reader{Table: r.Table, Rules: r.Version}, module.Checker{Prefix: r.Prefix, Rules: r.Version}
	if p.readRaw(); p.Loose {
		p.Fail(fault.TxParse.New("TxRaw is not encoded canonically"))
	}
	p.readBody()
	p.readAuthInfo()
	switch {
	case p.Err != nil:
		return p.Err
	case len(p.body) == 0:
		return fault.TxParse.New("the transaction has no body")
	case len(p.Msgs) == 0:
		return fault.InvalidRequest.New("must contain at least one message")
	case len(p.fee) > 0 && p.fee[0].Denom != r.Denom:
		return fault.InsufficientFee.New("insufficient fees; got: %s required: %s", p.fee, r.minPrice.Fee(p.Gas))
	case len(p.fee) > 0:
		p.Fee = p.fee[0].Amount
	}
	r.SetGas(p.Tx, p.Gas)
	return p.matchSigners()
}

// matchSigners pairs the signer infos with the messages' senders and then the fee payer, each once, in the order they appear.
func (p *parts) matchSigners() (err error) {
	for i := 0; err == nil && i < len(p.Msgs); i++ {
		_, err = p.matchSigner(p.Msgs[i].Signer())
	}
	if err == nil && p.payer+p.granter != "" {
		err = p.matchPayer()
	}
	if err == nil && p.matched != len(p.Signers) {
		return fault.Unauthorized.New("wrong number of signers; expected %d, got %d", p.matched, len(p.Signers))
	}
	return err
}

// matchSigner returns the index of the signer with an address, which is the next one if it is new.
func (p *parts) matchSigner(sender module.Address) (int, error) {
	if i := slices.IndexFunc(p.Credentials[:p.matched], func(c Credential) bool { return c.Address.Text == sender.Text }); i >= 0 {
		return i, nil
	}
	next := p.matched
	if p.unsigned && next == len(p.Signers) && next < maxSigners {
		p.Signers, p.Credentials = append(p.Signers, Signer{}), append(p.Credentials, Credential{})
	}
	switch {
	case next == len(p.Signers):
		return 0, fault.Unauthorized.New("wrong number of signers; %s must sign too", sender.Text)
	case len(sender.Raw) != len(Signer{}.Address):
		return 0, fault.Unauthorized.New("%s is a contract's address, and cannot sign", sender.Text)
	}
	p.Signers[next].Address, p.Credentials[next].Address, p.matched = [20]byte(sender.Raw), sender, next+1
	return next, nil
}

func (p *parts) matchPayer() (err error) {
	payer, granter := module.Address{Text: cmp.Or(p.payer, p.Credentials[0].Address.Text)}, module.Address{Text: p.granter}
	if err := p.checker.Resolve(&payer, "fee payer", fault.InvalidAddress); err != nil {
		return err
	}
	if p.Payer, err = p.matchSigner(payer); err != nil || p.granter == "" {
		return err
	}
	if err = p.checker.Resolve(&granter, "fee granter", fault.InvalidAddress); granter.Text != payer.Text {
		p.Granter = &granter
	}
	return err
}
