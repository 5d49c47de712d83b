package tx

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/dittochain/ditto/sdk/internal/bech32"
)

// EncodeAddress spells an address in bech32, such as "wasm1...".
func EncodeAddress(prefix string, address []byte) string { return bech32.Encode(prefix, address) }

// DecodeAddress returns the 20 bytes of an account's address or the 32 of a contract's. It accepts only
// what EncodeAddress writes, so an address has one spelling. The error says which part is wrong.
func DecodeAddress(prefix, text string) ([]byte, error) { return bech32.Decode(prefix, text) }

// ContractAddress returns the address that Instantiate gives to a chain's nth such contract, counting from 1.
func ContractAddress(codeID, n uint64) []byte {
	return moduleAddress(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, codeID), n))
}

// PredictAddress returns the address that Instantiate2 gives. The checksum is the SHA-256 of the
// uncompressed code; msg is nil unless FixMsg is set.
func PredictAddress(checksum, creator, salt, msg []byte) []byte {
	var key []byte
	for _, part := range [][]byte{checksum, creator, salt, msg} {
		key = append(binary.BigEndian.AppendUint64(key, uint64(len(part))), part...)
	}
	return moduleAddress(key)
}

func moduleAddress(key []byte) []byte {
	kind := sha256.Sum256([]byte("module"))
	sum := sha256.Sum256(append(append(kind[:], "wasm\x00"...), key...))
	return sum[:]
}
