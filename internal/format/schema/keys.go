// Package schema says where and how the VM keeps what light clients read from the state. The modules have
// the other keys.
//
// Each Append function appends a key, or the part that a range of keys shares, to its first argument.
package schema

import "encoding/binary"

// The first byte of a key.
const (
	Accounts = 'a' // address -> Account
	Balances = 'b' // address, denom -> amount, for all but the fee denom
	Storage  = 'e' // address, the contract's key -> its value
	Supplies = 's' // denom -> amount
)

// Keys that stand alone.
const (
	ChainKey = "mchain" // Chain
	TimeKey  = "mtime"  // the block's time in Unix nanoseconds, as a number
	TermsKey = "mterms" // Terms; absent under the first rules
)

// AppendAddress starts a key with its first byte and an address, which follows its length so that none is
// the start of another.
func AppendAddress(b []byte, table byte, address []byte) []byte {
	return append(append(b, table, byte(len(address))), address...)
}

// AppendAccountKey appends the key of an Account.
func AppendAccountKey(b, address []byte) []byte { return AppendAddress(b, Accounts, address) }

// AppendBalanceKey appends the key of an amount. Balances in the fee denom are in the Account instead.
func AppendBalanceKey(b, address []byte, denom string) []byte {
	return append(AppendAddress(b, Balances, address), denom...)
}

// AppendSupplyKey appends the key of the amount of denom that exists.
func AppendSupplyKey(b []byte, denom string) []byte { return append(append(b, Supplies), denom...) }

// AppendStorageKey appends the key under which a contract's own key is kept.
func AppendStorageKey(b, address, key []byte) []byte {
	return append(AppendAddress(b, Storage, address), key...)
}

// AppendNumber appends a number in a key or a value.
func AppendNumber(b []byte, n uint64) []byte { return binary.BigEndian.AppendUint64(b, n) }

// Number reads what AppendNumber wrote. An absent value is 0.
func Number(value []byte) uint64 {
	if len(value) < 8 {
		return 0
	}
	return binary.BigEndian.Uint64(value)
}
