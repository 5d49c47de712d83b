package bank

import (
	"slices"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
)

func (k *Keeper) chargeMove(coins tx.Coins) error {
	return k.Charge(price.Move+price.MoveCoin*uint64(len(coins)), "bank")
}

// prepareMove charges for coins that go to an address, and refuses that of a module.
func (k *Keeper) prepareMove(to module.Address, coins tx.Coins) error {
	err := k.chargeMove(coins)
	if err == nil && (to.Text == k.feeCollector.Text || to.Text == k.burner.Text || to.Text == k.factory.Text && k.Has(rules.TokenFactory)) {
		return fault.Unauthorized.New("%s is not allowed to receive funds", to.Text)
	}
	return err
}

func (k *Keeper) askHooks(from, to module.Address, coins tx.Coins) error {
	if !slices.ContainsFunc(coins, k.MayHaveHook) {
		return nil
	}
	return k.Hooks.BeforeSend(from, to, coins)
}

// move is the one way from one holder to another, so that no hook can be passed by.
func (k *Keeper) move(from, to module.Address, coins tx.Coins) error {
	if err := k.askHooks(from, to, coins); err != nil {
		return err
	}
	for _, coin := range coins {
		if err := k.debit(from.Raw, coin); err != nil {
			return err
		}
		k.credit(to.Raw, coin)
	}
	return nil
}

// Transfer moves coins, if there are any.
func (k *Keeper) Transfer(from, to module.Address, coins tx.Coins) error {
	if len(coins) == 0 {
		return nil
	}
	err := k.prepareMove(to, coins)
	if err == nil {
		err = k.move(from, to, coins)
	}
	if err == nil {
		k.EmitMove(from.Text, to.Text, coinsText(coins))
	}
	return err
}

// emitSender follows the events of a move, except within a contract's message, where wasmd drops it.
func (k *Keeper) emitSender(sender module.Address) {
	if k.Depth == 0 {
		k.Emit("message", "sender", sender.Text)
	}
}

// PayValidators adds a coin of the fee denom to the fees.
func (k *Keeper) PayValidators(from module.Address, fee tx.Coin) error {
	err := k.chargeMove(tx.Coins{fee})
	if err == nil {
		err = k.move(from, k.feeCollector, tx.Coins{fee})
	}
	k.EmitMove(from.Text, k.feeCollector.Text, fee.String())
	k.emitSender(from)
	return err
}

func (k *Keeper) raiseSupply(coin tx.Coin) error {
	supply := k.Supply(coin.Denom).Amount
	if _, overflow := supply.AddOverflow(&supply, &coin.Amount); overflow {
		return fault.InvalidCoins.New("the supply of %s does not fit in 256 bits", coin.Denom)
	}
	k.setAmount(&supply)
	return nil
}

// Mint makes coins at genesis.
func (k *Keeper) Mint(address []byte, coins tx.Coins) error {
	k.accounts.EnsureAccount(address)
	for _, coin := range coins {
		if err := k.raiseSupply(coin); err != nil {
			return err
		}
		k.credit(address, coin)
	}
	return nil
}

// Issue makes a coin that is not of the fee denom in a module's account, and sends it on. So its hook sees the new supply.
func (k *Keeper) Issue(issuer, to module.Address, coin tx.Coin) error {
	if err := k.raiseSupply(coin); err != nil {
		return err
	}
	k.add(issuer.Raw, coin)
	k.Emit("coin_received", "receiver", issuer.Text, "amount", coin.String())
	k.Emit("coinbase", "minter", issuer.Text, "amount", coin.String())
	err := k.Transfer(issuer, to, tx.Coins{coin})
	k.emitSender(issuer)
	return err
}

// Burn destroys the coins that a contract gives up.
func (k *Keeper) Burn(from module.Address, coins tx.Coins) error {
	return k.BurnThrough(k.burner, from, coins)
}

// BurnThrough destroys coins. Hooks and events have them go to a module's account first.
func (k *Keeper) BurnThrough(burner, from module.Address, coins tx.Coins) error {
	if len(coins) == 0 {
		return fault.Empty.New("amount")
	}
	if err := k.chargeMove(coins); err != nil {
		return err
	}
	if err := k.askHooks(from, burner, coins); err != nil {
		return err
	}
	for _, coin := range coins {
		if err := k.debit(from.Raw, coin); err != nil {
			return fault.Wrap(err, "transfer to module")
		}
		supply := k.Supply(coin.Denom).Amount
		k.setAmount(supply.Sub(&supply, &coin.Amount))
	}
	amount := coinsText(coins)
	k.EmitMove(from.Text, burner.Text, amount)
	k.emitSender(from)
	k.Emit("coin_spent", "spender", burner.Text, "amount", amount)
	k.Emit("burn", "burner", burner.Text, "amount", amount)
	return nil
}
