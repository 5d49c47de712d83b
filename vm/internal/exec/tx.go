package exec

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// Admit takes a transaction's fee and advances its signers' sequences. If it cannot, it changes nothing
// and returns why the transaction is skipped.
func (r *Runner) Admit(t *txn.Tx) error {
	if t.TimeoutHeight != 0 && r.env.Height > t.TimeoutHeight {
		return fault.TimeoutHeight.New("block height: %d, timeout height: %d", r.env.Height, t.TimeoutHeight)
	}
	mark := r.Store.Mark()
	for i := range t.Signers {
		if err := r.admitSigner(t, i); err != nil {
			r.Store.Rollback(mark)
			return err
		}
	}
	return nil
}

func (r *Runner) admitSigner(t *txn.Tx, i int) error {
	signer := &t.Signers[i]
	account, exists := r.Account(signer.Address[:])
	switch {
	case !exists:
		return fault.UnknownAddress.New("account %s does not exist; send it some coins first", t.Credentials[i].Address.Text)
	case signer.Sequence != account.Sequence && !r.simulating:
		return fault.WrongSequence.New("account sequence mismatch, expected %d, got %d", account.Sequence, signer.Sequence)
	case i == 0:
		if err := subtract(&account.Balance, tx.Coin{Denom: r.Denom, Amount: t.Fee}); err != nil {
			return fault.Wrap(err, "cannot pay the fee")
		}
	}
	if account.Sequence++; !r.simulating {
		account.PubKey = t.Credentials[i].PubKey
	}
	r.setAccount(signer.Address[:], &account)
	return nil
}

// Deliver runs the messages of an admitted transaction, which is the block's index-th to run. They all
// take effect, or none does. An error is a failure of the node.
func (r *Runner) Deliver(t *txn.Tx, index int) (chain.TxResult, error) {
	return r.deliver(t, index, t.Gas)
}

// Simulate runs a transaction as if it were signed, had the right sequences and came first in the next block.
func (r *Runner) Simulate(t *txn.Tx, gas uint64) (chain.TxResult, error) {
	r.simulating, r.callsNothing = true, t.Uploads == len(t.Msgs)
	r.env.Height++
	r.env.Time++
	defer func() { r.simulating, r.callsNothing, r.drafts = false, false, nil }()
	if err := r.Admit(t); err != nil {
		return chain.TxResult{}, err
	}
	return r.deliver(t, 0, gas)
}

func (r *Runner) deliver(t *txn.Tx, index int, gas uint64) (chain.TxResult, error) {
	r.env.TxHash, r.env.TxIndex = &t.Hash, uint64(index)
	r.SetGas(gas)
	r.emitAdmission(t)
	mark, admission := r.Store.Mark(), len(r.events)
	data, err := r.runMessages(t)
	result := chain.TxResult{Data: data, GasWanted: gas, GasUsed: r.gasUsed(), Events: r.events}
	if failure := fault.As(err); failure != nil {
		r.Store.Rollback(mark)
		clear(r.events[admission:])
		result.Codespace, result.Code, result.Log, result.Events = failure.Codespace, failure.Code, failure.Error(), r.events[:admission]
		err = nil
	}
	r.events = nil
	return result, cmp.Or(r.Err(), err)
}

// runMessages returns a protobuf TxMsgData.
func (r *Runner) runMessages(t *txn.Tx) (data []byte, err error) {
	if err := r.charge(t.IntrinsicGas(), "txSize"); err != nil {
		return nil, err
	}
	for i := range t.Msgs {
		m, first := &t.Msgs[i], len(r.events)
		r.emitAction(m)
		response, err := r.run(m)
		if err != nil {
			return nil, fault.Wrap(err, "failed to execute message; message index: "+strconv.Itoa(i))
		}
		closeAction(r.events[first:], i)
		packed := append(codec.AppendInt(append(r.key[:0], 1<<3|2), len(m.Kind.URL())+len(responseSuffix)), m.Kind.URL()...)
		if packed = append(packed, responseSuffix...); len(response) > 0 {
			packed = codec.AppendBytes(append(packed, 2<<3|2), response)
		}
		if data == nil {
			data = make([]byte, 0, len(packed)+4)
		}
		data = codec.AppendBytes(append(data, 2<<3|2), packed)
	}
	return data, nil
}

// responseSuffix turns a message's type URL into its response's.
const responseSuffix = "Response"

// run carries out a checked message whose sender has agreed to it, and returns its response in protobuf.
// If it fails, the caller rolls back.
func (r *Runner) run(m *txn.Msg) ([]byte, error) {
	if err := r.charge(price.Message, "message"); err != nil {
		return nil, err
	}
	switch m.Kind {
	case txn.Send:
		return nil, r.send(m)
	case txn.Execute:
		return r.execute(m)
	case txn.StoreCode:
		return r.storeCode(m)
	case txn.Instantiate, txn.Instantiate2:
		return r.instantiate(m)
	case txn.Migrate:
		return r.migrate(m)
	case txn.UpdateAdmin, txn.ClearAdmin, txn.UpdateLabel:
		return nil, r.updateContract(m)
	case txn.UpdateAccess:
		return nil, r.updateAccess(m)
	}
	return nil, fmt.Errorf("no handler for %s", m.Kind.URL())
}

func (r *Runner) send(m *txn.Msg) error {
	err := r.transfer(m.Sender, m.Target, m.Funds)
	if r.depth == 0 {
		r.emit("message", "sender", m.Sender.Text)
	}
	return err
}

// next counts up the number under a key, and returns it.
func (r *Runner) next(key string) uint64 {
	value, _ := r.Store.Get([]byte(key))
	n := schema.Number(value) + 1
	r.Store.Set([]byte(key), schema.AppendNumber(nil, n))
	return n
}

func (r *Runner) position() schema.Position {
	return schema.Position{Height: r.env.Height, Index: r.env.TxIndex}
}
