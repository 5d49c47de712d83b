package exec

import (
	"crypto/sha256"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// moduleAccount returns the address that the Cosmos SDK gives to a module. Nobody holds its key.
func moduleAccount(prefix, name string) txn.Address {
	sum := sha256.Sum256([]byte(name))
	return txn.Address{Text: tx.EncodeAddress(prefix, sum[:20]), Raw: sum[:20]}
}

// Account returns an account, if it exists.
func (r *Runner) Account(address []byte) (schema.Account, bool) {
	r.key = schema.AppendAccountKey(r.key[:0], address)
	return load(r, schema.DecodeAccount)
}

func (r *Runner) setAccount(address []byte, account *schema.Account) {
	r.key = schema.AppendAccountKey(r.key[:0], address)
	r.Store.Set(r.key, account.Encode())
}

func (r *Runner) ensureAccount(address []byte) {
	if account, exists := r.Account(address); !exists {
		r.setAccount(address, &account)
	}
}

// Balance returns what an address holds of a denom.
func (r *Runner) Balance(address []byte, denom string) tx.Coin {
	if denom == r.Denom {
		account, _ := r.Account(address)
		return tx.Coin{Denom: denom, Amount: account.Balance}
	}
	r.key = schema.AppendBalanceKey(r.key[:0], address, denom)
	return tx.Coin{Denom: denom, Amount: r.amount()}
}

// Supply returns how much of a denom exists.
func (r *Runner) Supply(denom string) tx.Coin {
	r.key = schema.AppendSupplyKey(r.key[:0], denom)
	return tx.Coin{Denom: denom, Amount: r.amount()}
}

// amount reads the amount at r.key.
func (r *Runner) amount() uint256.Int {
	value, _ := r.Store.Get(r.key)
	return schema.DecodeAmount(value)
}

// setAmount writes the amount at r.key.
func (r *Runner) setAmount(amount *uint256.Int) {
	if amount.IsZero() {
		r.Store.Delete(r.key)
	} else {
		r.Store.Set(r.key, schema.EncodeAmount(amount))
	}
}

// coinsUnder returns the amounts whose keys are prefix and a denom. Only genesis makes denoms.
func (r *Runner) coinsUnder(prefix []byte) (coins tx.Coins, err error) {
	err = r.scan(prefix, kv.PrefixEnd(prefix), false, func(e kv.Entry) bool {
		coins = append(coins, tx.Coin{Denom: e.Key[len(prefix):], Amount: schema.DecodeAmount(e.Value)})
		return true
	})
	return coins, err
}

// TotalSupply returns all coins that exist, sorted by denom.
func (r *Runner) TotalSupply() (tx.Coins, error) {
	return r.coinsUnder(schema.AppendSupplyKey(nil, ""))
}

// AllBalances returns every coin that an address holds, sorted by denom.
func (r *Runner) AllBalances(address []byte) (tx.Coins, error) {
	coins, err := r.coinsUnder(schema.AppendBalanceKey(nil, address, ""))
	if own := r.Balance(address, r.Denom); !own.Amount.IsZero() {
		coins = append(coins, own)
	}
	sortCoins(coins)
	return coins, err
}

// credit cannot overflow, since all balances of a denom add up to its supply.
func (r *Runner) credit(address []byte, coin tx.Coin) {
	if coin.Denom == r.Denom {
		account, _ := r.Account(address)
		account.Balance.Add(&account.Balance, &coin.Amount)
		r.setAccount(address, &account)
		return
	}
	r.ensureAccount(address)
	balance := r.Balance(address, coin.Denom).Amount
	r.setAmount(balance.Add(&balance, &coin.Amount))
}

func (r *Runner) debit(address []byte, coin tx.Coin) error {
	if coin.Denom == r.Denom {
		account, _ := r.Account(address)
		if err := subtract(&account.Balance, coin); err != nil {
			return err
		}
		r.setAccount(address, &account)
		return nil
	}
	balance := r.Balance(address, coin.Denom).Amount
	if err := subtract(&balance, coin); err != nil {
		return err
	}
	r.setAmount(&balance)
	return nil
}

func subtract(balance *uint256.Int, coin tx.Coin) error {
	if balance.Lt(&coin.Amount) {
		return fault.InsufficientFunds.New("spendable balance %s is smaller than %s", tx.Coin{Denom: coin.Denom, Amount: *balance}, coin)
	}
	balance.Sub(balance, &coin.Amount)
	return nil
}

// Mint makes coins at genesis.
func (r *Runner) Mint(address []byte, coins tx.Coins) error {
	r.ensureAccount(address)
	for _, coin := range coins {
		supply := r.Supply(coin.Denom).Amount
		if _, overflow := supply.AddOverflow(&supply, &coin.Amount); overflow {
			return fault.InvalidCoins.New("the supply of %s does not fit in 256 bits", coin.Denom)
		}
		r.setAmount(&supply)
		r.credit(address, coin)
	}
	return nil
}

// CollectFees credits the fees of a whole block. Doing so in each transaction would make them all conflict.
func (r *Runner) CollectFees(fees *uint256.Int) {
	if !fees.IsZero() {
		r.credit(r.feeCollector.Raw, tx.Coin{Denom: r.Denom, Amount: *fees})
	}
}

func (r *Runner) chargeMove(coins tx.Coins) error {
	return r.charge(price.Move+price.MoveCoin*uint64(len(coins)), "bank")
}

// transfer moves coins, if there are any.
func (r *Runner) transfer(from, to txn.Address, coins tx.Coins) error {
	if len(coins) == 0 {
		return nil
	}
	if err := r.chargeMove(coins); err != nil {
		return err
	}
	if to.Text == r.feeCollector.Text || to.Text == r.burner.Text {
		return fault.Unauthorized.New("%s is not allowed to receive funds", to.Text)
	}
	for _, coin := range coins {
		if err := r.debit(from.Raw, coin); err != nil {
			return err
		}
		r.credit(to.Raw, coin)
	}
	r.emitMove(from.Text, to.Text, coinsText(coins))
	return nil
}

func (r *Runner) burn(from txn.Address, coins tx.Coins) error {
	if len(coins) == 0 {
		return fault.Empty.New("amount")
	}
	if err := r.chargeMove(coins); err != nil {
		return err
	}
	for _, coin := range coins {
		if err := r.debit(from.Raw, coin); err != nil {
			return fault.Wrap(err, "transfer to module")
		}
		supply := r.Supply(coin.Denom).Amount
		r.setAmount(supply.Sub(&supply, &coin.Amount))
	}
	amount := coinsText(coins)
	r.emitMove(from.Text, r.burner.Text, amount)
	r.emit("coin_spent", "spender", r.burner.Text, "amount", amount)
	r.emit("burn", "burner", r.burner.Text, "amount", amount)
	return nil
}

func coinsText(coins tx.Coins) string {
	if len(coins) == 1 {
		return coins[0].String()
	}
	return coins.String()
}
