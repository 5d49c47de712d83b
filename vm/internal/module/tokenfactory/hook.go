package tokenfactory

import (
	"fmt"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
)

// HookGas bounds each call to a hook, as on Osmosis.
const HookGas = 500_000

func (k *Keeper) setHook(m *assignment) ([]byte, error) {
	if err := k.requireAdmin(m.Sender, m.denom, price.Read+m.gas()); err != nil {
		return nil, err
	}
	if m.to.Text == "" {
		k.Store.Delete([]byte(hookKeys + m.denom))
	} else if err := k.putHook(m.denom, m.to); err != nil {
		return nil, err
	}
	k.Emit("set_before_send_hook", "denom", m.denom, "before_send_hook_address", m.to.Text)
	return nil, nil
}

func (k *Keeper) putHook(denom string, contract module.Address) error {
	err := k.contracts.RequireContract(contract)
	if err == nil {
		k.Store.Set([]byte(hookKeys+denom), []byte(contract.Text))
	}
	return err
}

// hooked is a coin whose denom has a hook.
type hooked struct {
	tx.Coin
	contract module.Address
}

// BeforeSend lets the coins' hooks refuse a move, and then tells them of it. They see the balances before it.
func (k *Keeper) BeforeSend(from, to module.Address, coins tx.Coins) error {
	hooks, err := k.hooksOf(from, coins)
	if err != nil {
		return err
	}
	for _, entry := range [...]string{"block_before_send", "track_before_send"} {
		for _, hook := range hooks {
			msg := append(abi.AppendCoin(fmt.Appendf(nil, `{"%s":{"from":"%s","to":"%s","amount":`, entry, from.Text, to.Text), hook.Coin), "}}"...)
			refusal, err := k.contracts.Consult(hook.contract, msg, HookGas)
			// As on Osmosis, no hook stops a mint: the admin could as well remove it.
			if err == nil && entry == "block_before_send" && from.Text != k.account.Text {
				if err = refusal; fault.OutOfGas.Is(refusal) {
					err = fault.HookOutOfGas.New("it needs more than %d gas", HookGas)
				}
			}
			if err != nil {
				return fault.Wrap(err, "failed to call before send hook for denom "+hook.Denom)
			}
		}
	}
	return nil
}

// hooksOf finds the coins that have a hook. It refuses those that the sender lacks, of which no hook should hear.
func (k *Keeper) hooksOf(sender module.Address, coins tx.Coins) (hooks []hooked, _ error) {
	for _, coin := range coins {
		if !k.MayHaveHook(coin) {
			continue
		}
		if err := k.Spend(price.Read, "token factory"); err != nil {
			return nil, err
		}
		text, exists := k.address(hookKeys, coin.Denom)
		if !exists {
			continue
		}
		held := k.bank.Balance(sender.Raw, coin.Denom)
		if err := module.Subtract(&held.Amount, coin); err != nil {
			return nil, err
		}
		contract, _ := k.ParseAddress(text) // it was checked when it was set
		hooks = append(hooks, hooked{coin, contract})
	}
	return hooks, nil
}
