package bank

import (
	"cmp"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/wire"
)

type msgSend struct {
	module.From
	to     module.Address
	amount tx.Coins
}

func sendOfJSON(from module.From, q *abi.Request, coins tx.Coins) module.Body {
	return &msgSend{from, module.Address{Text: q.Address}, coins}
}

func (m *msgSend) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.to, &m.amount})
}

func (m *msgSend) Check(c *module.Checker) error {
	if err := cmp.Or(c.Resolve(&m.Sender, "sender", fault.InvalidAddress), c.Resolve(&m.to, "recipient", fault.InvalidAddress)); err != nil {
		return err
	}
	if len(m.amount) == 0 {
		return fault.InvalidCoins.New("there is nothing to send")
	}
	c.Expect(m.to)
	c.Moving(m.amount...)
	return module.CheckCoins(m.amount, fault.InvalidCoins)
}

func (k *Keeper) send(m *msgSend) ([]byte, error) {
	err := k.Transfer(m.Sender, m.to, m.amount)
	k.emitSender(m.Sender)
	return nil, err
}
