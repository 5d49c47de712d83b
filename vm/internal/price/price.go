// Package price lists the gas for everything outside a contract's own Wasm. One unit stands for about 7 ns
// in the worst case; bytes that nodes keep cost more than their time. Changing a price changes results.
package price

// A transaction.
const (
	Tx     = 6_000  // the result, the fee's events and their index
	Signer = 16_000 // a signature check and the account's update
	TxByte = 10     // of the messages and the memo
)
