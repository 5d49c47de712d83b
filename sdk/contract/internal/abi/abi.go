// Package abi is the border between a contract and what runs it: CosmWasm's
// imports and exports in a Wasm build, and package contracttest otherwise.
package abi

// An Entry is one of CosmWasm's entry points.
type Entry uint8

// The entry points that a Go contract has.
const (
	Instantiate Entry = iota
	Execute
	Query
	Reply
	Migrate
	Sudo
)

// A Call holds the JSON arguments of an entry point. Query, Reply and Sudo have no Info.
type Call struct {
	Entry          Entry
	Env, Info, Msg []byte
}

// A Program answers calls with a response, or a query's answer, in JSON.
// Its field is hidden so that a public type can be defined as a Program.
type Program struct {
	run func(Host, Call) ([]byte, error)
}

// NewProgram returns the program that answers with run.
func NewProgram(run func(Host, Call) ([]byte, error)) *Program { return &Program{run} }

// Run makes one call.
func (p *Program) Run(host Host, call Call) ([]byte, error) { return p.run(host, call) }

// A Curve is an elliptic curve for ECDSA.
type Curve uint8

// The curves that the host knows.
const (
	Secp256k1 Curve = iota
	Secp256r1
)

// A Verdict is the outcome of a signature check, in CosmWasm's numbers.
type Verdict uint32

// The verdicts that have a meaning of their own.
const (
	Valid         Verdict = 0
	Invalid       Verdict = 1
	BadHash       Verdict = 3
	BadSignature  Verdict = 4
	BadPublicKey  Verdict = 5
	BadRecoveryID Verdict = 6
	BadBatch      Verdict = 7
	OffCurve      Verdict = 10
)

// A Host is what the chain offers to one call of one contract.
type Host interface {
	// Read returns nil for a key that is absent. Values are never empty.
	Read(key []byte) []byte
	Write(key, value []byte)
	Remove(key []byte)
	// Scan opens an iterator over the keys from start up to, and without, end.
	Scan(start, end []byte, descending bool) (iterator uint32)
	// Next returns an empty key at the end.
	Next(iterator uint32) (key, value []byte)

	ValidateAddress(address string) error
	// Query answers a QueryRequest with a SystemResult, both in JSON.
	Query(request []byte) []byte

	VerifyECDSA(curve Curve, hash, signature, publicKey []byte) Verdict
	RecoverECDSA(curve Curve, hash, signature []byte, recoveryID byte) ([]byte, Verdict)
	VerifyEd25519(message, signature, publicKey []byte) Verdict
	VerifyEd25519Batch(messages, signatures, publicKeys [][]byte) Verdict
}
