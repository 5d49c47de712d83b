package bank

import (
	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
)

// Balance returns what an address holds of a denom.
func (k *Keeper) Balance(address []byte, denom string) tx.Coin {
	if denom == k.Denom {
		account, _ := k.accounts.Account(address)
		return tx.Coin{Denom: denom, Amount: account.Balance}
	}
	k.Key = schema.AppendBalanceKey(k.Key[:0], address, denom)
	return tx.Coin{Denom: denom, Amount: k.amount()}
}

// Supply returns how much of a denom exists.
func (k *Keeper) Supply(denom string) tx.Coin {
	k.Key = schema.AppendSupplyKey(k.Key[:0], denom)
	return tx.Coin{Denom: denom, Amount: k.amount()}
}

// amount reads the amount at k.Key.
func (k *Keeper) amount() uint256.Int {
	value, _ := k.Store.Get(k.Key)
	return schema.DecodeAmount(value)
}

// setAmount writes the amount at k.Key.
func (k *Keeper) setAmount(amount *uint256.Int) {
	if amount.IsZero() {
		k.Store.Delete(k.Key)
	} else {
		k.Store.Set(k.Key, schema.EncodeAmount(amount))
	}
}

// AllBalances returns every coin that an address holds, sorted by denom.
func (k *Keeper) AllBalances(address []byte) (coins tx.Coins, err error) {
	prefix := schema.AppendBalanceKey(nil, address, "")
	err = k.Scan(prefix, kv.PrefixEnd(prefix), false, func(e kv.Entry) bool {
		coins = append(coins, tx.Coin{Denom: e.Key[len(prefix):], Amount: schema.DecodeAmount(e.Value)})
		return true
	})
	if own := k.Balance(address, k.Denom); !own.Amount.IsZero() {
		coins = append(coins, own)
	}
	module.SortCoins(coins)
	return coins, err
}

// credit cannot overflow, since all balances of a denom add up to its supply.
func (k *Keeper) credit(address []byte, coin tx.Coin) {
	if coin.Denom == k.Denom {
		k.accounts.Credit(address, coin.Amount)
		return
	}
	k.accounts.EnsureAccount(address)
	k.add(address, coin)
}

// add credits a coin that is not of the fee denom, and makes no account.
func (k *Keeper) add(address []byte, coin tx.Coin) {
	balance := k.Balance(address, coin.Denom).Amount
	k.setAmount(balance.Add(&balance, &coin.Amount))
}

func (k *Keeper) debit(address []byte, coin tx.Coin) error {
	if coin.Denom == k.Denom {
		return k.accounts.Debit(address, coin.Amount)
	}
	balance := k.Balance(address, coin.Denom).Amount
	if err := module.Subtract(&balance, coin); err != nil {
		return err
	}
	k.setAmount(&balance)
	return nil
}

func coinsText(coins tx.Coins) string {
	if len(coins) == 1 {
		return coins[0].String()
	}
	return coins.String()
}
