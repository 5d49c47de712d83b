// Package devnet describes the development chain that `dittod dev` and `dittod testnet` run.
package devnet

import (
	"strconv"
	"sync"

	"github.com/dittochain/ditto/sdk/tx"
)

const (
	ChainID    = "ditto-dev"
	Prefix     = "wasm"
	Denom      = "ustake"
	RPCAddress = "127.0.0.1:26657"

	// Mnemonic is public: anyone can spend what its accounts hold.
	Mnemonic = "test test test test test test test test test test test junk"
	// Accounts is how many of the mnemonic's accounts are funded, each with Funds.
	Accounts = 10
	Amount   = "1000000000000000"
	Funds    = Amount + Denom
)

var keys = func() (keys [Accounts]func() *tx.Key) {
	for i := range keys {
		keys[i] = sync.OnceValue(func() *tx.Key { return derive(i) })
	}
	return keys
}()

func derive(account int) *tx.Key {
	key, err := tx.KeyFromMnemonic(Mnemonic, tx.HDPath(uint32(account)))
	if err != nil {
		panic(err)
	}
	return key
}

// PayoutKey returns where the fees of validator i go: an account of the mnemonic, apart from the funded ones.
func PayoutKey(i int) *tx.Key { return derive(1000 + i) }

// Payout returns the address of PayoutKey.
func Payout(i int) string { return PayoutKey(i).Address(Prefix) }

// Key returns the key of funded account i, which is below Accounts.
func Key(i int) *tx.Key { return keys[i]() }

// Address returns the address of funded account i.
func Address(i int) string { return Key(i).Address(Prefix) }

// Name returns what the CLI calls funded account i.
func Name(i int) string { return "dev" + strconv.Itoa(i) }
