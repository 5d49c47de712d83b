package wasm

import (
	"crypto/ed25519"
	"math"

	"github.com/dittochain/ditto/vm/internal/wasm/hostcrypto"
)

// Limits on the input of cryptographic imports, as in CosmWasm.
const (
	maxSignedBytes = 128 << 10
	maxBatch       = 256
	maxPointsBytes = 2 << 20
	maxHashedBytes = 5 << 20
	maxTagBytes    = 5 << 10
)

// A curve has two imports for ECDSA.
type curve struct {
	verifyGas, recoverGas uint64
	check                 func(hash, signature, key []byte) hostcrypto.Code
	signer                func(hash, signature []byte, param byte) ([]byte, hostcrypto.Code)
}

var (
	secp256k1 = curve{gasSecp256k1Verify, gasSecp256k1Recover, hostcrypto.Secp256k1Verify, hostcrypto.Secp256k1Recover}
	secp256r1 = curve{gasSecp256r1Verify, gasSecp256r1Recover, hostcrypto.Secp256r1Verify, hostcrypto.Secp256r1Recover}
)

func (in *instance) readSigned(args []uint64, what string, most uint64) (signed, signature []byte) {
	return in.read(args[0], what, most), in.read(args[1], "signature", hostcrypto.SignatureBytes)
}

func (c curve) verify(in *instance, args []uint64) uint64 {
	hash, signature := in.readSigned(args, "hash", hostcrypto.HashBytes)
	key := in.read(args[2], "public key", hostcrypto.MaxPublicKeyBytes)
	in.charge(c.verifyGas)
	return uint64(c.check(hash, signature, key))
}

// recoverKey returns a region in the low half, or a code in the high half.
func (c curve) recoverKey(in *instance, args []uint64) uint64 {
	hash, signature := in.readSigned(args, "hash", hostcrypto.HashBytes)
	if uint32(args[2]) > math.MaxUint8 {
		return uint64(hostcrypto.BadRecoveryParam) << 32
	}
	in.charge(c.recoverGas)
	key, code := c.signer(hash, signature, byte(args[2]))
	if code != hostcrypto.OK {
		return uint64(code) << 32
	}
	return in.give(key)
}

func ed25519Gas(message []byte) uint64 {
	return gasEd25519Verify + uint64(len(message))/hashedBytesPerGas
}

func (in *instance) ed25519Verify(args []uint64) uint64 {
	message, signature := in.readSigned(args, "signed message", maxSignedBytes)
	key := in.read(args[2], "public key", ed25519.PublicKeySize)
	in.charge(ed25519Gas(message))
	return uint64(hostcrypto.Ed25519Verify(message, signature, key))
}

func (in *instance) ed25519BatchVerify(args []uint64) uint64 {
	messages := in.readList(args[0], "list of messages", (maxSignedBytes+sectionBytes)*maxBatch)
	signatures := in.readList(args[1], "list of signatures", (hostcrypto.SignatureBytes+sectionBytes)*maxBatch)
	keys := in.readList(args[2], "list of public keys", (ed25519.PublicKeySize+sectionBytes)*maxBatch)
	if len(messages) > 0 {
		for i := range signatures { // a shared message is hashed for each signature
			in.charge(ed25519Gas(messages[i%len(messages)]))
		}
	}
	return uint64(hostcrypto.Ed25519BatchVerify(messages, signatures, keys))
}

// A group of BLS12-381 has two imports.
type group struct {
	pointBytes        int
	pointGas, hashGas uint64
	sum               func(points []byte) ([]byte, hostcrypto.Code)
	hash              func(message, tag []byte) []byte
}

var (
	g1 = group{hostcrypto.G1Bytes, gasG1Point, gasHashToG1, hostcrypto.AggregateG1, hostcrypto.HashToG1}
	g2 = group{hostcrypto.G2Bytes, gasG2Point, gasHashToG2, hostcrypto.AggregateG2, hostcrypto.HashToG2}
)

func (g group) aggregate(in *instance, args []uint64) uint64 {
	points := in.read(args[0], "list of points", maxPointsBytes)
	in.charge(g.pointGas * uint64(len(points)/g.pointBytes))
	sum, code := g.sum(points)
	if code == hostcrypto.OK {
		in.write(args[1], sum)
	}
	return uint64(code)
}

func (g group) hashTo(in *instance, args []uint64) uint64 {
	const sha256 = 0
	message, tag := in.read(args[1], "hashed message", maxHashedBytes), in.read(args[2], "domain tag", maxTagBytes)
	in.charge(g.hashGas + uint64(len(message)+len(tag))/hashedBytesPerGas)
	if uint32(args[0]) != sha256 {
		return uint64(hostcrypto.BadHashFunction)
	}
	in.write(args[3], g.hash(message, tag))
	return uint64(hostcrypto.OK)
}

func (in *instance) pairingEquality(args []uint64) uint64 {
	ps, qs := in.read(args[0], "list of points", maxPointsBytes), in.read(args[1], "list of points", maxPointsBytes)
	r, s := in.read(args[2], "point", hostcrypto.G1Bytes), in.read(args[3], "point", hostcrypto.G2Bytes)
	in.charge(gasPairing + gasPair*uint64(len(ps)/hostcrypto.G1Bytes+1))
	return uint64(hostcrypto.PairingEquality(ps, qs, r, s))
}
