// Package exec takes a transaction through admission and its messages, which the modules carry out.
package exec

import (
	"cmp"
	"encoding/base64"
	"slices"
	"strconv"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/module/all"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// Runner runs one transaction or query at a time.
type Runner struct {
	*module.Context
	all.Keepers
}

// NewRunner returns a runner that has yet to Begin.
func NewRunner(runtime *module.Runtime) *Runner {
	c := &module.Context{Runtime: runtime}
	return &Runner{c, all.NewKeepers(c)}
}

// Admit takes a transaction's fee and advances its signers' sequences. If it cannot, it changes nothing
// and returns why the transaction is skipped.
func (r *Runner) Admit(t *txn.Tx) (err error) {
	if t.TimeoutHeight != 0 && r.Height > t.TimeoutHeight {
		return fault.TimeoutHeight.New("block height: %d, timeout height: %d", r.Height, t.TimeoutHeight)
	}
	if r.Past(t.TimeoutTime) {
		return fault.TimeoutTime.New("block time: %s, timeout timestamp: %s", r.Now(), t.TimeoutTime.Time())
	}
	mark := r.Store.Mark()
	for i := 0; err == nil && i < len(t.Signers); i++ {
		var fee *uint256.Int
		if i == t.Payer && t.Granter == nil {
			fee = &t.Fee
		}
		err = r.Auth.Admit(t.Credentials[i].Address, t.Signers[i].Sequence, t.Credentials[i].PubKey, fee)
	}
	if err == nil && t.Granter != nil {
		err = r.ChargeGranter(t, &t.Fee, &t.Fee)
	}
	if err != nil {
		r.Store.Rollback(mark)
	}
	return err
}

// ChargeGranter takes one amount off the allowance that a transaction uses, and another off its granter's balance.
func (r *Runner) ChargeGranter(t *txn.Tx, ofAllowance, ofBalance *uint256.Int) error {
	if err := r.Feegrant.Use(*t.Granter, t.Credentials[t.Payer].Address, ofAllowance, t.Msgs); err != nil {
		return err
	}
	return fault.Wrap(r.Auth.Debit(t.Granter.Raw, *ofBalance), "the granter cannot pay the fee")
}

// Deliver runs the messages of an admitted transaction, which is the block's index-th to run. They all
// take effect, or none does. An error is a failure of the node.
func (r *Runner) Deliver(t *txn.Tx, index int) (chain.TxResult, error) {
	r.TxHash, r.TxIndex = &t.Hash, uint64(index)
	r.SetBudget(t.Gas, t.Work, t.Tariff())
	r.emitAdmission(t)
	mark, admission := r.Store.Mark(), len(r.Events)
	data, err := r.runMessages(t)
	result := chain.TxResult{Data: data, GasWanted: t.Gas, GasUsed: r.GasUsed(), Events: r.Events}
	if failure := fault.As(err); failure != nil {
		r.Store.Rollback(mark)
		clear(r.Events[admission:])
		result.Codespace, result.Code, result.Log, result.Events = failure.Codespace, failure.Code, failure.Error(), r.Events[:admission]
		err = nil
	}
	r.Events = nil
	r.Wasm.SettleLoads()
	return result, cmp.Or(r.Err(), err)
}

// Simulate runs a transaction as if it were signed, had the right sequences and came first in the next block.
func (r *Runner) Simulate(t *txn.Tx) (chain.TxResult, error) {
	r.Simulation = &module.Simulation{OnlyUploads: len(t.Uploads) == t.Messages}
	r.Height++
	r.Time++
	defer func() { r.Simulation = nil }()
	if err := r.Admit(t); err != nil {
		return chain.TxResult{}, err
	}
	return r.Deliver(t, 0)
}

// runMessages returns a protobuf TxMsgData.
func (r *Runner) runMessages(t *txn.Tx) (data []byte, err error) {
	if err := r.Charge(t.IntrinsicGas(), "txSize"); err != nil {
		return nil, err
	}
	for i := range t.Msgs {
		m, first := t.Msgs[i], len(r.Events)
		r.Emit("message", "action", m.URL, "sender", m.Signer().Text, "module", m.Module)
		response, err := r.Run(m)
		if err != nil {
			return nil, fault.Wrap(err, "failed to execute message; message index: "+strconv.Itoa(i))
		}
		closeAction(r.Events[first:], i)
		packed := append(codec.AppendInt(append(r.Key[:0], 1<<3|2), len(m.URL)+len(module.ResponseSuffix)), m.URL...)
		if packed = append(packed, module.ResponseSuffix...); len(response) > 0 {
			packed = codec.AppendBytes(append(packed, 2<<3|2), response)
		}
		if data == nil {
			data = make([]byte, 0, len(packed)+4)
		}
		data = codec.AppendBytes(append(data, 2<<3|2), packed)
	}
	return data, nil
}

// emitAdmission starts a transaction's events with those that remain if it fails.
func (r *Runner) emitAdmission(t *txn.Tx) {
	r.StartEvents()
	payer := t.Credentials[t.Payer].Address.Text
	if t.Granter != nil {
		r.Emit("use_feegrant", "granter", t.Granter.Text, "grantee", payer)
		payer = t.Granter.Text
	}
	r.Auth.EmitFee(payer, &t.Fee)
	var buffer [160]byte
	for i := range t.Credentials {
		c := &t.Credentials[i]
		r.Emit("tx", "acc_seq", string(strconv.AppendUint(append(append(buffer[:0], c.Address.Text...), '/'), t.Signers[i].Sequence, 10)))
		r.Emit("tx", "signature", string(base64.StdEncoding.AppendEncode(buffer[:0], c.Signature)))
	}
}

// closeAction numbers a message's events. As in the Cosmos SDK, the first one names no module if another does.
func closeAction(events []chain.Event, index int) {
	for _, event := range events[1:] {
		if slices.ContainsFunc(event.Attributes, func(a chain.Attribute) bool { return a.Key == "module" }) {
			events[0].Attributes = events[0].Attributes[:2]
		}
	}
	number := chain.Attribute{Key: "msg_index", Value: strconv.Itoa(index)}
	for i := range events {
		events[i].Attributes = append(events[i].Attributes, number)
	}
}
