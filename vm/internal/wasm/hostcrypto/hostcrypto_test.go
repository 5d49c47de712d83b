package hostcrypto

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/hex"
	"slices"
	"testing"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	k1ecdsa "github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

// test/wasmvm compares these functions with wasmvm's on random input. The cases here need no cgo.

var hash, otherHash = bytes.Repeat([]byte{1}, 32), bytes.Repeat([]byte{2}, 32)

func expect(t *testing.T, what string, got, want Code) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got code %d, want %d", what, got, want)
	}
}

func codeOf(_ []byte, code Code) Code { return code }

func checkECDSA(t *testing.T, verify func(_, _, _ []byte) Code, recoverKey func(_, _ []byte, _ byte) ([]byte, Code), signature, key []byte) {
	compressed := append([]byte{2 + key[64]&1}, key[1:33]...)
	expect(t, "valid", verify(hash, signature, key), OK)
	expect(t, "compressed key", verify(hash, signature, compressed), OK)
	expect(t, "other hash", verify(otherHash, signature, key), Invalid)
	expect(t, "short hash", verify(hash[1:], nil, nil), BadHash)
	expect(t, "short signature", verify(hash, signature[1:], nil), BadSignature)
	expect(t, "hybrid key", verify(hash, signature, append([]byte{6 + key[64]&1}, key[1:]...)), BadPublicKey)
	expect(t, "key off the curve", verify(hash, signature, slices.Concat(key[:33], hash)), Generic)
	expect(t, "zero s", verify(hash, slices.Concat(signature[:32], make([]byte, 32)), key), Generic)
	expect(t, "r over the order", verify(hash, slices.Concat(bytes.Repeat([]byte{0xff}, 32), signature[32:]), key), Generic)
	even, _ := recoverKey(hash, signature, 0)
	odd, _ := recoverKey(hash, signature, 1)
	if bytes.Equal(even, key) == bytes.Equal(odd, key) {
		t.Errorf("recovered %x and %x, want one to be %x", even, odd, key)
	}
	expect(t, "recovery parameter", codeOf(recoverKey(hash, signature, 4)), BadRecoveryParam)
	expect(t, "recovery from zeros", codeOf(recoverKey(hash, make([]byte, 64), 0)), Generic)
}

func TestSecp256k1AcceptsAHighS(t *testing.T) {
	key := secp256k1.PrivKeyFromBytes(otherHash)
	signature := k1ecdsa.SignCompact(key, hash, false)[1:]
	var s secp256k1.ModNScalar
	s.SetByteSlice(signature[32:])
	s.Negate().PutBytesUnchecked(signature[32:])
	checkECDSA(t, Secp256k1Verify, Secp256k1Recover, signature, key.PubKey().SerializeUncompressed())
}

func TestSecp256r1(t *testing.T) {
	key := must(ecdsa.ParseRawPrivateKey(p256, otherHash))
	r, s, err := ecdsa.Sign(rand.Reader, key, hash)
	if err != nil {
		t.Fatal(err)
	}
	checkECDSA(t, Secp256r1Verify, Secp256r1Recover, uncompressed(r, s)[1:], must(key.PublicKey.Bytes()))
}

func TestEd25519(t *testing.T) {
	private := ed25519.NewKeyFromSeed(hash)
	key, signature := []byte(private[32:]), ed25519.Sign(private, hash)
	expect(t, "valid", Ed25519Verify(hash, signature, key), OK)
	expect(t, "other message", Ed25519Verify(otherHash, signature, key), Invalid)
	expect(t, "short key", Ed25519Verify(hash, signature, key[1:]), BadPublicKey)
	identity := slices.Concat([]byte{1}, make([]byte, 30), []byte{0x80}) // in a spelling that only ZIP 215 accepts
	expect(t, "small order", Ed25519Verify(hash, slices.Concat(identity, make([]byte, 32)), identity), OK)

	type list = [][]byte
	expect(t, "empty batch", Ed25519BatchVerify(nil, nil, nil), OK)
	expect(t, "one message", Ed25519BatchVerify(list{hash}, list{signature, signature}, list{key, key}), OK)
	expect(t, "one key", Ed25519BatchVerify(list{hash, otherHash}, list{signature, signature}, list{key}), Invalid)
	expect(t, "one of each", Ed25519BatchVerify(list{hash}, list{signature, signature}, list{key}), BadBatch)
	expect(t, "format before validity", Ed25519BatchVerify(list{otherHash}, list{signature, nil}, list{key, key}), BadSignature)
}

func TestBLS(t *testing.T) {
	// RFC 9380, J.9.1: the x of the empty message's point, under the flag for compression.
	const want = "852926add2207b76ca4fa57a8734416c8dc95e24501772c814278700eed6d1e4e8cf62d9c09db0fac349612b759e79a1"
	p, q := HashToG1(nil, []byte("QUUX-V01-CS02-with-BLS12381G1_XMD:SHA-256_SSWU_RO_")), HashToG2(hash, make([]byte, 300))
	if got := hex.EncodeToString(p); got != want {
		t.Errorf("hashed to %s", got)
	}
	twoP, _ := AggregateG1(slices.Concat(p, p))
	twoQ, _ := AggregateG2(slices.Concat(q, q))
	expect(t, "bilinear", PairingEquality(twoP, q, p, twoQ), OK)
	expect(t, "unequal", PairingEquality(twoP, q, p, q), Invalid)
	expect(t, "ragged G1", PairingEquality(p[1:], q, p, q), RaggedG1)
	expect(t, "ragged G2", PairingEquality(p, q[1:], p, q), RaggedG2)
	expect(t, "unpaired", PairingEquality(p, nil, p, q), UnequalPoints)
	expect(t, "no points", codeOf(AggregateG1(nil)), NoPoints)
	expect(t, "ragged points", codeOf(AggregateG2(p)), RaggedPoints)
	expect(t, "outside the subgroup", codeOf(AggregateG1(append([]byte{0x80}, make([]byte, 47)...))), BadPoint)
	expect(t, "uncompressed infinity", codeOf(AggregateG1(append([]byte{0x40}, make([]byte, 95)...))), BadPoint)
}
