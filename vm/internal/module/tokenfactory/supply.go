package tokenfactory

import (
	"cmp"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// supplyGas is the price of the supply's record and of the events beyond those of a send.
const supplyGas = price.Update

type msgMint struct {
	module.From
	amount tx.Coin
	holder module.Address // the sender, if it is empty
}

func (m *msgMint) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, module.Nested(func(encoded []byte) { m.amount = r.Coin(encoded) }), &m.holder})
}

func (m *msgMint) Check(c *module.Checker) error {
	err := cmp.Or(resolveSender(c, &m.From), resolveOptional(c, &m.holder, "address"), checkDenom(m.amount.Denom))
	if c.Moving(m.amount); m.holder.Text == "" {
		m.holder = m.Sender
	}
	return cmp.Or(err, module.CheckCoins(tx.Coins{m.amount}, fault.InvalidCoins))
}

func (k *Keeper) mint(m *msgMint) ([]byte, error) {
	if err := k.requireAdmin(m.Sender, m.amount.Denom, supplyGas); err != nil {
		return nil, err
	}
	err := k.bank.Issue(k.account, m.holder, m.amount)
	k.Emit("tf_mint", "mint_to_address", m.holder.Text, "amount", m.amount.String())
	return nil, err
}

type msgBurn struct{ msgMint }

func (m *msgBurn) Check(c *module.Checker) error {
	err := m.msgMint.Check(c)
	if err == nil && m.holder.Text != m.Sender.Text {
		return fault.NotSupported.New("an admin can burn only its own coins, and not those of %s", m.holder.Text)
	}
	return err
}

func (k *Keeper) burn(m *msgBurn) ([]byte, error) {
	if err := k.requireAdmin(m.Sender, m.amount.Denom, supplyGas); err != nil {
		return nil, err
	}
	err := k.bank.BurnThrough(k.account, m.Sender, tx.Coins{m.amount})
	k.Emit("tf_burn", "burn_from_address", m.Sender.Text, "amount", m.amount.String())
	return nil, err
}
