package wasm

import (
	"cmp"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/wire"
)

type msgSudo struct {
	module.From
	contract module.Address
	msg      []byte
}

func (m *msgSudo) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.contract, &m.msg})
}

func (m *msgSudo) Check(c *module.Checker) error {
	c.Calls = true
	return cmp.Or(resolve(c, &m.Sender, "authority"), resolve(c, &m.contract, "contract"), checkJSON(m.msg))
}

func (k *Keeper) sudo(m *msgSudo) ([]byte, error) {
	if err := k.RequireAuthority(m.Sender); err != nil {
		return nil, err
	}
	contract, err := k.instance(m.contract)
	if err != nil {
		return nil, err
	}
	response, err := k.invoke(contract, "sudo", fault.ExecuteFailed, m.msg)
	if err != nil {
		return nil, err
	}
	k.Emit("sudo", contractKey, contract.Text)
	data, err := k.conclude(contract.Address, "sudo", &response)
	return pb.Marshal(&pb.MsgExecuteContractResponse{Data: data}), fault.Wrap(err, "dispatch")
}
