package hostcrypto

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"math/big"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	k1ecdsa "github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

// Sizes in ECDSA, on both curves.
const (
	HashBytes         = 32
	SignatureBytes    = 64 // Ed25519's too
	MaxPublicKeyBytes = 65
	compressedBytes   = 33
)

func checkLengths(hash, signature []byte) Code {
	switch {
	case len(hash) != HashBytes:
		return BadHash
	case len(signature) != SignatureBytes:
		return BadSignature
	}
	return OK
}

func checkFormats(hash, signature, key []byte) Code {
	if code := checkLengths(hash, signature); code != OK {
		return code
	}
	if len(key) == compressedBytes && key[0]&^1 == 2 || len(key) == MaxPublicKeyBytes && key[0] == 4 {
		return OK
	}
	return BadPublicKey
}

// Secp256k1Verify checks a signature r‖s. A high s is accepted.
func Secp256k1Verify(hash, signature, key []byte) Code {
	if code := checkFormats(hash, signature, key); code != OK {
		return code
	}
	var r, s secp256k1.ModNScalar
	if r.SetByteSlice(signature[:32]) || s.SetByteSlice(signature[32:]) || r.IsZero() || s.IsZero() {
		return Generic
	}
	public, err := secp256k1.ParsePubKey(key)
	if err != nil {
		return Generic
	}
	return verdict(k1ecdsa.NewSignature(&r, &s).Verify(hash, public))
}

// Secp256k1Recover returns the uncompressed key that made a signature. param is 0 or 1.
func Secp256k1Recover(hash, signature []byte, param byte) ([]byte, Code) {
	if code := checkLengths(hash, signature); code != OK {
		return nil, code
	}
	if param > 1 {
		return nil, BadRecoveryParam
	}
	const compactOffset = 27
	public, _, err := k1ecdsa.RecoverCompact(append([]byte{compactOffset + param}, signature...), hash)
	if err != nil {
		return nil, Generic
	}
	return public.SerializeUncompressed(), OK
}

var p256 = elliptic.P256()

func p256Scalars(signature []byte) (r, s *big.Int, ok bool) {
	r, s = new(big.Int).SetBytes(signature[:32]), new(big.Int).SetBytes(signature[32:])
	order := p256.Params().N
	return r, s, r.Sign() > 0 && s.Sign() > 0 && r.Cmp(order) < 0 && s.Cmp(order) < 0
}

func uncompressed(x, y *big.Int) []byte {
	key := make([]byte, MaxPublicKeyBytes)
	key[0] = 4
	x.FillBytes(key[1:33])
	y.FillBytes(key[33:])
	return key
}

// Secp256r1Verify checks a signature r‖s. A high s is accepted.
func Secp256r1Verify(hash, signature, key []byte) Code {
	if code := checkFormats(hash, signature, key); code != OK {
		return code
	}
	if x, y := elliptic.UnmarshalCompressed(p256, key); x != nil {
		key = uncompressed(x, y)
	}
	r, s, ok := p256Scalars(signature)
	public, err := ecdsa.ParseUncompressedPublicKey(p256, key)
	if !ok || err != nil {
		return Generic
	}
	return verdict(ecdsa.Verify(public, hash, r, s))
}

// Secp256r1Recover returns the uncompressed key that made a signature.
// Bit 0 of param is the parity of the nonce point's y, and bit 1 says that its x is r plus the order.
func Secp256r1Recover(hash, signature []byte, param byte) ([]byte, Code) {
	if code := checkLengths(hash, signature); code != OK {
		return nil, code
	}
	if param > 3 {
		return nil, BadRecoveryParam
	}
	r, s, ok := p256Scalars(signature)
	order, x := p256.Params().N, r
	if param&2 != 0 {
		x = new(big.Int).Add(r, order)
	}
	if !ok || x.BitLen() > 256 {
		return nil, Generic
	}
	x, y := elliptic.UnmarshalCompressed(p256, append([]byte{2 + param&1}, x.FillBytes(make([]byte, 32))...))
	if x == nil {
		return nil, Generic
	}
	// The key is (s·R − hash·G) / r.
	inverse := new(big.Int).ModInverse(r, order)
	overR := func(n *big.Int) []byte { return n.Mod(n.Mul(n, inverse), order).Bytes() }
	z := new(big.Int).SetBytes(hash)
	if x, y = p256Combine(overR(z.Neg(z)), x, y, overR(s)); x.Sign() == 0 && y.Sign() == 0 {
		return nil, Generic
	}
	return uncompressed(x, y), OK
}

// p256Combine returns a·G + b·(x, y), and (0, 0) for infinity.
//
//nolint:staticcheck // the standard library has no other way to add points
func p256Combine(a []byte, x, y *big.Int, b []byte) (*big.Int, *big.Int) {
	ax, ay := p256.ScalarBaseMult(a)
	bx, by := p256.ScalarMult(x, y, b)
	return p256.Add(ax, ay, bx, by)
}
