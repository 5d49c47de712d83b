package bank

import (
	"cmp"
	"slices"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/wire"
)

// leg is an input or an output.
type leg struct {
	address module.Address
	coins   tx.Coins
}

type msgMultiSend struct{ inputs, outputs []leg }

func (m *msgMultiSend) Signer() module.Address { return m.inputs[0].address }

func (m *msgMultiSend) Read(r *module.Reader, f wire.Fields) {
	read := func(name string, legs *[]leg) module.Each {
		return func(encoded []byte) {
			var l leg
			if r.Fill(r.Open(name, encoded), module.Fields{1: &l.address, &l.coins}); len(l.coins) == 0 {
				r.Fail(fault.InvalidCoins.New("an %s has no coins", name))
			}
			*legs = append(*legs, l)
		}
	}
	r.Fill(f, module.Fields{1: read("Input", &m.inputs), read("Output", &m.outputs)})
}

func (l *leg) check(c *module.Checker, name string) error {
	return cmp.Or(c.Resolve(&l.address, name, fault.InvalidAddress), module.CheckCoins(l.coins, fault.InvalidCoins))
}

func (m *msgMultiSend) Check(c *module.Checker) error {
	switch {
	case len(m.inputs) == 0:
		return fault.NoInputs.New("there must be one")
	case len(m.inputs) > 1:
		return fault.MultipleSenders.New("there are %d inputs", len(m.inputs))
	case len(m.outputs) == 0:
		return fault.NoOutputs.New("there must be one at least")
	}
	c.Moving(m.inputs[0].coins...)
	err := m.inputs[0].check(c, "sender")
	for i := 0; err == nil && i < len(m.outputs); i++ {
		err = m.outputs[i].check(c, "recipient")
	}
	if err == nil && !m.balances() {
		return fault.Mismatch.New("the input is %.200s", m.inputs[0].coins)
	}
	return err
}

// balances reports whether the outputs add up to the input.
func (m *msgMultiSend) balances() bool {
	left := slices.Clone(m.inputs[0].coins)
	for _, output := range m.outputs {
		for _, coin := range output.coins {
			i, found := slices.BinarySearchFunc(left, coin.Denom, func(c tx.Coin, denom string) int { return cmp.Compare(c.Denom, denom) })
			if !found || module.Subtract(&left[i].Amount, coin) != nil {
				return false
			}
		}
	}
	return !slices.ContainsFunc(left, func(c tx.Coin) bool { return !c.Amount.IsZero() })
}

func (k *Keeper) multiSend(m *msgMultiSend) ([]byte, error) {
	for _, output := range m.outputs {
		if err := k.prepareMove(output.address, output.coins); err != nil {
			return nil, err
		}
	}
	input := m.inputs[0]
	for _, coin := range input.coins {
		held := k.Balance(input.address.Raw, coin.Denom)
		if err := module.Subtract(&held.Amount, coin); err != nil {
			return nil, err
		}
	}
	k.emitSender(input.address)
	k.Emit("coin_spent", "spender", input.address.Text, "amount", coinsText(input.coins))
	for _, output := range m.outputs {
		// One output at a time, so that a hook sees the balances that the earlier ones have left.
		if err := k.move(input.address, output.address, output.coins); err != nil {
			return nil, err
		}
		amount := coinsText(output.coins)
		k.Emit("coin_received", "receiver", output.address.Text, "amount", amount)
		k.Emit("transfer", "recipient", output.address.Text, "sender", input.address.Text, "amount", amount)
	}
	return nil, nil
}
