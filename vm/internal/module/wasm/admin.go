package wasm

import (
	"cmp"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// adminAction is what the messages of a contract's admin share.
type adminAction struct {
	module.From
	contract module.Address
}

func actionOf(from module.From, q *abi.Request) adminAction {
	return adminAction{from, module.Address{Text: q.Address}}
}

func (m *adminAction) Check(c *module.Checker) error {
	return cmp.Or(resolve(c, &m.Sender, "sender"), resolve(c, &m.contract, "contract"))
}

// administered returns the record of the contract that m names, if m comes from its admin.
func (k *Keeper) administered(m *adminAction, action string) (contractRecord, error) {
	record, exists := k.contractAt(m.contract.Raw)
	if !exists {
		return record, fault.InvalidRequest.New("unknown contract")
	}
	if record.Admin != m.Sender.Text {
		return record, fault.Unauthorized.New("can not %s", action)
	}
	return record, nil
}

func (k *Keeper) modify(m *adminAction, change func(*contractRecord)) error {
	if err := k.Charge(price.Update, "update"); err != nil {
		return err
	}
	record, err := k.administered(m, "modify contract")
	if err == nil {
		change(&record)
		k.setContract(m.contract.Raw, &record)
	}
	return err
}

func (k *Keeper) setAdmin(m *adminAction, admin string) error {
	return k.modify(m, func(record *contractRecord) {
		record.Admin = admin
		k.Emit("update_contract_admin", contractKey, m.contract.Text, "new_admin_address", admin)
	})
}

type msgUpdateAdmin struct {
	adminAction
	admin module.Address
}

func updateAdminOfJSON(from module.From, q *abi.Request, _ tx.Coins) module.Body {
	return &msgUpdateAdmin{actionOf(from, q), module.Address{Text: q.Admin}}
}

func (m *msgUpdateAdmin) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.admin, &m.contract})
}

func (m *msgUpdateAdmin) Check(c *module.Checker) error {
	if err := cmp.Or(resolve(c, &m.Sender, "sender"), resolve(c, &m.admin, "admin")); err != nil {
		return err
	}
	if m.admin.Text == m.Sender.Text {
		return fault.Invalid.New("new admin is the same as the old")
	}
	return m.adminAction.Check(c)
}

func (k *Keeper) updateAdmin(m *msgUpdateAdmin) ([]byte, error) {
	return nil, k.setAdmin(&m.adminAction, m.admin.Text)
}

type msgClearAdmin struct{ adminAction }

func clearAdminOfJSON(from module.From, q *abi.Request, _ tx.Coins) module.Body {
	return &msgClearAdmin{actionOf(from, q)}
}

func (m *msgClearAdmin) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, 3: &m.contract})
}

func (k *Keeper) clearAdmin(m *msgClearAdmin) ([]byte, error) {
	return nil, k.setAdmin(&m.adminAction, "")
}

type msgUpdateLabel struct {
	adminAction
	label string
}

func (m *msgUpdateLabel) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.label, &m.contract})
}

func (m *msgUpdateLabel) Check(c *module.Checker) error {
	return cmp.Or(resolve(c, &m.Sender, "sender"), checkLabel(m.label), m.adminAction.Check(c))
}

func (k *Keeper) updateLabel(m *msgUpdateLabel) ([]byte, error) {
	return nil, k.modify(&m.adminAction, func(record *contractRecord) {
		record.Label = m.label
		k.Emit("update_contract_label", contractKey, m.contract.Text, "new_label", m.label)
	})
}
