// Package price lists the work of everything outside a contract's own Wasm, and what gas buys of it. Prices aim at 7 ns for each
// unit in the worst case, which BenchmarkStorage in module/wasm measures; bytes that nodes keep cost more
// than their time. Changing a price changes results, and so needs a feature in package rules.
package price

import "bytes"

// A transaction.
const (
	Tx     = 6_000  // the result, the fee's events and their index
	Signer = 18_000 // a signature check and the account's update
	TxByte = 7      // of the messages and the memo

	FeeGrant = 40_000 // reading and writing an allowance of the largest size, and its granter's account
)

// A message, from a transaction or a contract. Each price covers the records and events that go with it.
const (
	Message     = 2_000
	Move        = 2_000 // of coins, plus MoveCoin for each denom
	MoveCoin    = 12_000
	Store       = 20_000
	UnzipByte   = 1 // of the uncompressed code
	StoreByte   = 1 // likewise
	Instantiate = 30_000
	Migrate     = 25_000
	Update      = 8_000   // of an admin, a label, a permission or metadata
	Grant       = 20_000  // or its revocation: the record, its index and the grantee's account
	GrantByte   = 10      // of a grant that is decoded
	Pin         = 100_000 // for each code, which is weighed against all that are warm

	Submessage     = 500
	HeldMessage    = 300
	SubmessageByte = 3 // of the JSON or protobuf inside it

	// ContractUpload multiplies the price of code that a contract stores. A transaction's own uploads have
	// a budget beside gas, which a contract's would evade.
	ContractUpload = 40
)

// A call into a contract.
const (
	Call     = 2_000
	EnvSpace = 256 // more than a contract takes to read a digit, also at the price of a large memory

	Event     = 500
	Attribute = 300
	EventByte = 3

	Query      = 2_500
	AnswerByte = 1
	GRPC       = 2_200 // beyond Query
	GRPCByte   = 3     // of the answer in protobuf
	Address    = 150
	BadAddress = 1_000
)

// A contract's storage.
const (
	Read       = 2_200
	ReadByte   = 1
	Write      = 6_000 // or a removal
	WriteByte  = 20
	RemoveByte = 2
	Scan       = 1_000
	Seek       = 3_000 // the first step of an iterator
	Step       = 200   // also over a key that this block has removed
)

// The part of those prices that is footprint, at no more than wasmd's own.
const (
	WriteFootprint      = 2_000 // and all of WriteByte
	EventFootprintByte  = 1
	ResultFootprintByte = 1 // since a response's data is stored
)

// JSON returns the price of reading a contract's result or query. Long strings are cheap; many values or
// escapes are not.
func JSON(text []byte) uint64 {
	const perByte, perMark = 4, 30
	marks := 0
	for _, mark := range []byte(`{[,\`) {
		marks += bytes.Count(text, []byte{mark})
	}
	return uint64(perByte*len(text) + perMark*marks)
}
