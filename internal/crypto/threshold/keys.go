// Package threshold makes and checks BLS12-381 threshold signatures, with signatures in G1 and
// keys in G2.
//
// Validator i holds a secret polynomial's value at i+1, and the group key belongs to its value at
// zero. Any threshold of signature shares combine into the same signature, so that signature also
// serves as a common coin. Every value has one encoding, and every type is safe for concurrent use.
package threshold

import (
	"errors"
	"fmt"
	"math/big"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// Sizes of the encodings.
const (
	PublicKeyBytes = bls.SizeOfG2AffineCompressed
	ShareBytes     = fr.Bytes
)

// domain keeps our signatures apart from those of every other BLS user. It ends in the name that
// RFC 9380 gives to the hash.
const domain = "DITTO-V01-CS01-with-BLS12381G1_XMD:SHA-256_SSWU_RO_"

// Signature is a compressed G1 point: one validator's signature share, or a combined signature.
type Signature [48]byte

// lines is the part of a pairing that depends on its G2 argument alone.
type lines = [2][len(bls.LoopCounter) - 1]bls.LineEvaluationAff

var generatorLines = sync.OnceValue(func() *lines {
	_, _, _, generator := bls.Generators()
	computed := bls.PrecomputeLines(generator)
	return &computed
})

// PublicKey is the key of a group or of one share. It is in G2 and never at infinity.
type PublicKey struct {
	point bls.G2Affine
	lines func() *lines // 24 KB, computed on first use: most share keys never verify anything
}

func newPublicKey(point bls.G2Affine) *PublicKey {
	return &PublicKey{point: point, lines: sync.OnceValue(func() *lines {
		computed := bls.PrecomputeLines(point)
		return &computed
	})}
}

// ParsePublicKey reads what PublicKey.Bytes wrote.
func ParsePublicKey(b []byte) (*PublicKey, error) {
	if len(b) != PublicKeyBytes {
		return nil, fmt.Errorf("a BLS public key has %d bytes, not %d", PublicKeyBytes, len(b))
	}
	var point bls.G2Affine
	if _, err := point.SetBytes(b); err != nil {
		return nil, errors.New("the BLS public key is not a compressed point of G2")
	}
	if point.IsInfinity() {
		return nil, errors.New("the BLS public key is the point at infinity")
	}
	return newPublicKey(point), nil
}

// Bytes returns the compressed point.
func (k *PublicKey) Bytes() []byte {
	b := k.point.Bytes()
	return b[:]
}

// Equal reports whether two keys are the same.
func (k *PublicKey) Equal(other *PublicKey) bool { return k.point.Equal(&other.point) }

// Verify reports whether sig is this key's signature on msg.
func (k *PublicKey) Verify(msg []byte, sig Signature) bool {
	var point bls.G1Affine
	if _, err := point.SetBytes(sig[:]); err != nil || point.IsInfinity() { // SetBytes checks the subgroup
		return false
	}
	point.Neg(&point)
	// The lines go in as copies, because the pairing overwrites them.
	ok, err := bls.PairingCheckFixedQ([]bls.G1Affine{point, hashToPoint(msg)}, []lines{*generatorLines(), *k.lines()})
	return ok && err == nil
}

func hashToPoint(msg []byte) bls.G1Affine {
	point, err := bls.HashToG1(msg, []byte(domain))
	if err != nil {
		panic(err) // only a domain of over 255 bytes fails
	}
	return point
}

// Share is one validator's secret. It is never zero.
type Share struct {
	secret *big.Int
}

// ParseShare reads what Share.Bytes wrote.
func ParseShare(b []byte) (*Share, error) {
	if len(b) != ShareBytes {
		return nil, fmt.Errorf("a BLS key share has %d bytes, not %d", ShareBytes, len(b))
	}
	return newShare(new(big.Int).SetBytes(b))
}

func newShare(secret *big.Int) (*Share, error) {
	if secret.Sign() == 0 || secret.Cmp(fr.Modulus()) >= 0 {
		return nil, errors.New("the BLS key share is zero or not below the group order")
	}
	return &Share{secret: secret}, nil
}

// Bytes returns the secret, big-endian.
func (s *Share) Bytes() []byte { return s.secret.FillBytes(make([]byte, ShareBytes)) }

// PublicKey returns the key that verifies this share's signatures.
func (s *Share) PublicKey() *PublicKey {
	var point bls.G2Affine
	point.ScalarMultiplicationBase(s.secret)
	return newPublicKey(point)
}

// Sign returns a signature share on msg. Like all of gnark-crypto, it is not constant-time.
func (s *Share) Sign(msg []byte) Signature {
	point := hashToPoint(msg)
	return point.ScalarMultiplication(&point, s.secret).Bytes()
}
