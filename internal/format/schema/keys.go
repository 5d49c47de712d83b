// Package schema says where the VM keeps what in the state, and how. Light clients need the same to read
// a proved value.
//
// Each Append function appends a key, or the part that a range of keys shares, to its first argument.
package schema

import "encoding/binary"

// The first byte of a key.
const (
	accounts   = 'a' // address -> Account
	balances   = 'b' // address, denom -> amount, for all but the fee denom
	codes      = 'c' // code id -> Code
	contracts  = 'd' // address -> Contract
	storage    = 'e' // address, the contract's key -> its value
	history    = 'h' // address, number -> protobuf ContractCodeHistoryEntry
	byCode     = 'i' // code id, position, address -> nothing
	byCreator  = 'j' // creator, position, address -> nothing
	loads      = 'l' // checksum -> Load
	singletons = 'm'
	supplies   = 's' // denom -> amount
	wasm       = 'w' // checksum -> uncompressed code
)

// Keys that stand alone.
const (
	ChainKey        = string(singletons) + "chain"     // Chain
	TimeKey         = string(singletons) + "time"      // the block's time in Unix nanoseconds, as a number
	TermsKey        = string(singletons) + "terms"     // Terms; absent under the first rules
	LastCodeKey     = string(singletons) + "codes"     // the last code id, as a number
	LastInstanceKey = string(singletons) + "instances" // the count behind the addresses that instantiate gives
	WarmKey         = string(singletons) + "warm"      // the checksums of the warm codes, the oldest first
)

// PositionBytes is the length of a Position in a key.
const PositionBytes = 16

// An address follows its length, so that none is the start of another.
func appendAddress(b []byte, table byte, address []byte) []byte {
	return append(append(b, table, byte(len(address))), address...)
}

// AppendAccountKey appends the key of an Account.
func AppendAccountKey(b, address []byte) []byte { return appendAddress(b, accounts, address) }

// AppendBalanceKey appends the key of an amount. Balances in the fee denom are in the Account instead.
func AppendBalanceKey(b, address []byte, denom string) []byte {
	return append(appendAddress(b, balances, address), denom...)
}

// AppendSupplyKey appends the key of the amount of denom that exists.
func AppendSupplyKey(b []byte, denom string) []byte { return append(append(b, supplies), denom...) }

// AppendCodesPrefix appends what the keys of all codes share.
func AppendCodesPrefix(b []byte) []byte { return append(b, codes) }

// AppendCodeKey appends the key of a Code.
func AppendCodeKey(b []byte, id uint64) []byte { return AppendNumber(AppendCodesPrefix(b), id) }

// AppendWasmKey appends the key of a code's bytes.
func AppendWasmKey(b []byte, checksum [32]byte) []byte {
	return append(append(b, wasm), checksum[:]...)
}

// AppendLoadKey appends the key of a Load.
func AppendLoadKey(b []byte, checksum [32]byte) []byte {
	return append(append(b, loads), checksum[:]...)
}

// AppendContractKey appends the key of a Contract.
func AppendContractKey(b, address []byte) []byte { return appendAddress(b, contracts, address) }

// AppendStorageKey appends the key under which a contract's own key is kept.
func AppendStorageKey(b, address, key []byte) []byte {
	return append(appendAddress(b, storage, address), key...)
}

// AppendHistoryPrefix appends what the keys of a contract's history share. A number follows.
func AppendHistoryPrefix(b, address []byte) []byte { return appendAddress(b, history, address) }

// AppendByCodePrefix appends what the keys that list a code's contracts share. AppendListing follows.
func AppendByCodePrefix(b []byte, id uint64) []byte { return AppendNumber(append(b, byCode), id) }

// AppendByCreatorPrefix appends what the keys that list a creator's contracts share. AppendListing follows.
func AppendByCreatorPrefix(b, creator []byte) []byte { return appendAddress(b, byCreator, creator) }

// AppendListing ends a key that lists a contract, so that older ones come first.
func AppendListing(b []byte, at Position, address []byte) []byte {
	return append(AppendNumber(AppendNumber(b, at.Height), at.Index), address...)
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
