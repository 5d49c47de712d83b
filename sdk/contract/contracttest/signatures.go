package contracttest

import (
	"bytes"
	"crypto/ed25519"
	"crypto/elliptic"
	"math/big"

	"github.com/dittochain/ditto/sdk/contract/internal/abi"
)

// signatures checks signatures whose lengths package contract has checked. The
// standard library has neither secp256k1 nor key recovery, so both curves use
// the textbook arithmetic below, which is slow and handles no secrets.
type signatures struct{}

func (signatures) VerifyEd25519(message, signature, publicKey []byte) abi.Verdict {
	if ed25519.Verify(publicKey, message, signature) {
		return abi.Valid
	}
	return abi.Invalid
}

func (s signatures) VerifyEd25519Batch(messages, signatures, publicKeys [][]byte) abi.Verdict {
	for i, signature := range signatures {
		if s.VerifyEd25519(messages[i%len(messages)], signature, publicKeys[i%len(publicKeys)]) != abi.Valid {
			return abi.Invalid
		}
	}
	return abi.Valid
}

// VerifyECDSA asks whether the key is one of the two that the signature recovers to.
func (s signatures) VerifyECDSA(curve abi.Curve, hash, signature, publicKey []byte) abi.Verdict {
	if kind := publicKey[0]; len(publicKey) == 65 && kind != 4 || len(publicKey) == 33 && kind != 2 && kind != 3 {
		return abi.BadPublicKey
	}
	if _, _, ok := curves[curve].scalars(signature); !ok {
		return abi.OffCurve
	}
	for recoveryID := range byte(2) {
		key, verdict := s.RecoverECDSA(curve, hash, signature, recoveryID)
		if verdict != abi.Valid {
			continue
		}
		if compressed := append([]byte{2 + key[64]&1}, key[1:33]...); bytes.Equal(publicKey, key) || bytes.Equal(publicKey, compressed) {
			return abi.Valid
		}
	}
	return abi.Invalid
}

// RecoverECDSA computes (sR - zG)/r, where R is the point whose x is r.
func (signatures) RecoverECDSA(id abi.Curve, hash, signature []byte, recoveryID byte) ([]byte, abi.Verdict) {
	c := curves[id]
	r, s, ok := c.scalars(signature)
	if !ok {
		return nil, abi.OffCurve
	}
	y := new(big.Int).ModSqrt(c.reduce(sum(product(r, r, r), product(c.a, r), c.B)), c.P)
	if y == nil {
		return nil, abi.OffCurve
	}
	if y.Bit(0) != uint(recoveryID) {
		y.Sub(c.P, y)
	}
	inverse := new(big.Int).ModInverse(r, c.N)
	key := c.add(
		c.multiply(&point{r, y}, product(s, inverse)),
		c.multiply(&point{c.Gx, c.Gy}, product(minusOne, new(big.Int).SetBytes(hash), inverse)))
	if key == nil {
		return nil, abi.OffCurve
	}
	out := make([]byte, 65)
	out[0] = 4
	key.x.FillBytes(out[1:33])
	key.y.FillBytes(out[33:])
	return out, abi.Valid
}

// A curve is y² = x³ + ax + B.
type curve struct {
	*elliptic.CurveParams
	a *big.Int
}

// A nil point is the point at infinity.
type point struct{ x, y *big.Int }

var (
	minusOne = big.NewInt(-1)
	curves   = map[abi.Curve]curve{
		abi.Secp256r1: {elliptic.P256().Params(), big.NewInt(-3)},
		abi.Secp256k1: {&elliptic.CurveParams{
			P:  fromHex("fffffffffffffffffffffffffffffffffffffffffffffffffffffffefffffc2f"),
			N:  fromHex("fffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141"),
			B:  big.NewInt(7),
			Gx: fromHex("79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"),
			Gy: fromHex("483ada7726a3c4655da4fbfc0e1108a8fd17b448a68554199c47d08ffb10d4b8"),
		}, new(big.Int)},
	}
)

func (c curve) scalars(signature []byte) (r, s *big.Int, inRange bool) {
	r, s = new(big.Int).SetBytes(signature[:32]), new(big.Int).SetBytes(signature[32:])
	return r, s, r.Sign() > 0 && s.Sign() > 0 && r.Cmp(c.N) < 0 && s.Cmp(c.N) < 0
}

func (c curve) add(p, q *point) *point {
	switch {
	case p == nil:
		return q
	case q == nil:
		return p
	}
	rise, run := sum(q.y, product(minusOne, p.y)), sum(q.x, product(minusOne, p.x))
	if run.Sign() == 0 {
		if rise.Sign() != 0 {
			return nil
		}
		rise, run = sum(product(big.NewInt(3), p.x, p.x), c.a), sum(p.y, p.y)
	}
	slope := c.reduce(product(rise, new(big.Int).ModInverse(c.reduce(run), c.P)))
	x := c.reduce(sum(product(slope, slope), product(minusOne, sum(p.x, q.x))))
	return &point{x, c.reduce(sum(product(slope, p.x), product(minusOne, slope, x), product(minusOne, p.y)))}
}

func (c curve) multiply(p *point, scalar *big.Int) (result *point) {
	scalar.Mod(scalar, c.N)
	for bit := scalar.BitLen() - 1; bit >= 0; bit-- {
		if result = c.add(result, result); scalar.Bit(bit) == 1 {
			result = c.add(result, p)
		}
	}
	return result
}

func (c curve) reduce(n *big.Int) *big.Int { return n.Mod(n, c.P) }

func sum(terms ...*big.Int) *big.Int {
	total := new(big.Int)
	for _, term := range terms {
		total.Add(total, term)
	}
	return total
}

func product(factors ...*big.Int) *big.Int {
	total := big.NewInt(1)
	for _, factor := range factors {
		total.Mul(total, factor)
	}
	return total
}

func fromHex(digits string) *big.Int {
	n, _ := new(big.Int).SetString(digits, 16)
	return n
}
