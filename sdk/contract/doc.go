// Package contract is for writing CosmWasm contracts in plain Go. It needs the
// standard library and the stock toolchain, and nothing else.
//
// A contract is a main package that routes typed messages to functions:
//
//	var count = contract.NewItem[uint64]("count")
//
//	func increment(ctx *contract.Context, _ struct{}) error {
//		count.Set(ctx, count.Get(ctx)+1)
//		return nil
//	}
//
//	var counter = contract.New(contract.OnExecute("increment", increment))
//
//	func init() { contract.Serve(counter) }
//	func main() {}
//
// A handler that returns an error or panics fails, and all that it did is undone.
//
// Only an [Item] or a [Map] lasts. Package variables go back, before every call,
// to what they were when initialization ended.
//
// # JSON
//
// Types are tagged as for encoding/json, and are read as Rust contracts read
// theirs. A field is required unless it is a pointer or is tagged omitempty or
// omitzero. A message with an unknown, missing or repeated field, or with an
// [Address] that is not valid, is refused before its handler runs. A nil slice
// is written as an empty one.
//
// Package contracttest runs contracts under go test, and package cw20 has the
// messages of fungible tokens.
package contract
