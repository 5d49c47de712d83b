package wasm

import "github.com/dittochain/ditto/internal/format/schema"

// The first byte of a key. A contract's storage, which light clients read, is in package schema.
const (
	codeKeys      = 'c' // code id -> codeRecord
	contractKeys  = 'd' // address -> contractRecord
	historyKeys   = 'h' // address, number -> protobuf ContractCodeHistoryEntry
	byCodeKeys    = 'i' // code id, position, address -> nothing
	byCreatorKeys = 'j' // creator, position, address -> nothing
	loadKeys      = 'l' // checksum -> loadRecord
	pinKeys       = 'p' // code id -> nothing
	wasmKeys      = 'w' // checksum -> uncompressed code
)

// Keys that stand alone.
const (
	lastCodeKey     = "mcodes"     // the last code id, as a number
	lastInstanceKey = "minstances" // the count behind the addresses that instantiate gives
	paramsKey       = "mwasm"      // protobuf WasmParams; absent until the authority sets them
	loadsKey        = "mloads"     // when the allowance for loads is whole again, as a number
	WarmKey         = "mwarm"      // the checksums of the warm codes, the oldest first
)

var keys = []string{
	string(codeKeys), string(contractKeys), string(schema.Storage), string(historyKeys), string(byCodeKeys), string(byCreatorKeys),
	string(loadKeys), string(pinKeys), string(wasmKeys), lastCodeKey, lastInstanceKey, paramsKey, loadsKey, WarmKey,
}

// positionBytes is the length of a position in a key.
const positionBytes = 16

// appendCodesPrefix appends what the keys of all codes share.
func appendCodesPrefix(b []byte) []byte { return append(b, codeKeys) }

func appendCodeKey(b []byte, id uint64) []byte { return schema.AppendNumber(appendCodesPrefix(b), id) }

func appendWasmKey(b []byte, checksum [32]byte) []byte {
	return append(append(b, wasmKeys), checksum[:]...)
}

func appendLoadKey(b []byte, checksum [32]byte) []byte {
	return append(append(b, loadKeys), checksum[:]...)
}

func appendContractKey(b, address []byte) []byte {
	return schema.AppendAddress(b, contractKeys, address)
}

// appendHistoryPrefix appends what the keys of a contract's history share. A number follows.
func appendHistoryPrefix(b, address []byte) []byte {
	return schema.AppendAddress(b, historyKeys, address)
}

// appendByCodePrefix appends what the keys that list a code's contracts share. appendListing follows.
func appendByCodePrefix(b []byte, id uint64) []byte {
	return schema.AppendNumber(append(b, byCodeKeys), id)
}

// appendByCreatorPrefix appends what the keys that list a creator's contracts share. appendListing follows.
func appendByCreatorPrefix(b, creator []byte) []byte {
	return schema.AppendAddress(b, byCreatorKeys, creator)
}

// appendListing ends a key that lists a contract, so that older ones come first.
func appendListing(b []byte, at position, address []byte) []byte {
	return append(schema.AppendNumber(schema.AppendNumber(b, at.Height), at.Index), address...)
}

func appendPinKey(b []byte, id uint64) []byte { return schema.AppendNumber(append(b, pinKeys), id) }
