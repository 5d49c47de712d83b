package wasm

import (
	"cmp"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/wire"
)

type msgExecute struct {
	module.From
	contract module.Address
	msg      []byte
	funds    tx.Coins
}

func executeOfJSON(from module.From, q *abi.Request, coins tx.Coins) module.Body {
	return &msgExecute{from, module.Address{Text: q.Address}, q.Data, coins}
}

func (m *msgExecute) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.contract, &m.msg, 5: &m.funds})
}

func (m *msgExecute) Check(c *module.Checker) error {
	err := cmp.Or(resolve(c, &m.Sender, "sender"), resolve(c, &m.contract, "contract"), checkJSON(m.msg), checkFunds(m.funds))
	c.Calls = true
	c.Expect(m.contract)
	return err
}

func (k *Keeper) execute(m *msgExecute) ([]byte, error) {
	contract, err := k.instance(m.contract)
	if err != nil {
		return nil, err
	}
	if err := k.bank.Transfer(m.Sender, m.contract, m.funds); err != nil {
		return nil, err
	}
	response, err := k.invoke(contract, "execute", fault.ExecuteFailed, k.info(m.Sender, m.funds), m.msg)
	if err != nil {
		return nil, err
	}
	k.Emit("execute", contractKey, contract.Text)
	data, err := k.conclude(contract.Address, "execute", &response)
	return pb.Marshal(&pb.MsgExecuteContractResponse{Data: data}), err
}

func (k *Keeper) info(sender module.Address, funds tx.Coins) []byte {
	k.infoBuffer = abi.AppendInfo(k.infoBuffer[:0], sender.Text, funds)
	return k.infoBuffer
}
