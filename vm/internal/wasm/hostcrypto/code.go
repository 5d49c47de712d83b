// Package hostcrypto is the cryptography that contracts import, with CosmWasm's rules of acceptance.
package hostcrypto

// Code is what an import returns to the contract. The numbers are part of the ABI.
type Code uint32

// The codes.
const (
	OK      Code = 0
	Invalid Code = 1 // well formed, but the check fails

	BadHash          Code = 3
	BadSignature     Code = 4
	BadPublicKey     Code = 5
	BadRecoveryParam Code = 6
	BadBatch         Code = 7
	BadPoint         Code = 8
	BadHashFunction  Code = 9
	Generic          Code = 10
	RaggedG1         Code = 11
	RaggedG2         Code = 12
	UnequalPoints    Code = 13
	NoPoints         Code = 14
	RaggedPoints     Code = 15
)

func verdict(valid bool) Code {
	if valid {
		return OK
	}
	return Invalid
}
