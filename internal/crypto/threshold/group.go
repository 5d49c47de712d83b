package threshold

import (
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// MaxSize bounds the number of shares in a group.
const MaxSize = 1024

// Quorum returns n - f, where f is the most faults that n validators tolerate. Two quorums always
// share an honest validator, which 2f+1 only ensures when n = 3f+1.
func Quorum(n int) int { return n - (n-1)/3 }

// Group holds the public side of a shared key.
type Group struct {
	key       *PublicKey
	shares    []*PublicKey
	threshold int
}

func checkShape(n, threshold int) error {
	if n < 1 || n > MaxSize {
		return fmt.Errorf("a group has 1 to %d shares, not %d", MaxSize, n)
	}
	if threshold < 1 || threshold > n {
		return fmt.Errorf("the threshold of %d shares is 1 to %d, not %d", n, n, threshold)
	}
	return nil
}

// Deal makes a key and splits it into n shares, of which any threshold can sign. Whoever runs it
// sees every secret. The result depends only on the bytes that it reads from random.
func Deal(random io.Reader, n, threshold int) (*Group, []*Share, error) {
	if err := checkShape(n, threshold); err != nil {
		return nil, nil, err
	}
	polynomial := make([]fr.Element, threshold)
	for i := range polynomial {
		var wide [2 * fr.Bytes]byte // twice the size, so that reducing it leaves no bias
		if _, err := io.ReadFull(random, wide[:]); err != nil {
			return nil, nil, fmt.Errorf("reading randomness: %w", err)
		}
		polynomial[i].SetBytes(wide[:])
	}
	secrets := make([]*Share, n+1)
	keys := make([]*PublicKey, n+1)
	for x := range secrets {
		secret, err := newShare(evaluate(polynomial, x))
		if err != nil {
			return nil, nil, fmt.Errorf("the source of randomness is broken: %w", err)
		}
		secrets[x], keys[x] = secret, secret.PublicKey()
	}
	group, err := NewGroup(keys[0], keys[1:], threshold)
	if err != nil {
		return nil, nil, err
	}
	return group, slices.Clone(secrets[1:]), nil
}

func evaluate(polynomial []fr.Element, x int) *big.Int {
	at := fr.NewElement(uint64(x))
	var value fr.Element
	for _, coefficient := range slices.Backward(polynomial) {
		value.Mul(&value, &at).Add(&value, &coefficient)
	}
	return value.BigInt(new(big.Int))
}

// NewGroup checks that key and shares lie on one polynomial that takes exactly threshold shares to
// reconstruct.
func NewGroup(key *PublicKey, shares []*PublicKey, threshold int) (*Group, error) {
	if err := checkShape(len(shares), threshold); err != nil {
		return nil, err
	}
	values := make([]bls.G2Jac, 1+len(shares))
	for x, k := range slices.Concat([]*PublicKey{key}, shares) {
		if k == nil {
			return nil, errors.New("a public key of the group is missing")
		}
		values[x].FromAffine(&k.point)
	}
	// Taking differences of neighbours lowers a polynomial's degree by one, so threshold-1 rounds
	// must leave a constant other than zero.
	for range threshold - 1 {
		for x := range len(values) - 1 {
			values[x].SubAssign(&values[x+1])
		}
		values = values[:len(values)-1]
	}
	for x := range values {
		if !values[x].Equal(&values[0]) {
			return nil, fmt.Errorf("the share keys do not belong to the group key at a threshold of %d", threshold)
		}
	}
	if values[0].Z.IsZero() {
		return nil, fmt.Errorf("fewer than %d shares can sign for the group key", threshold)
	}
	return &Group{key: key, shares: slices.Clone(shares), threshold: threshold}, nil
}

// Key returns the key that verifies combined signatures.
func (g *Group) Key() *PublicKey { return g.key }

// Size returns the number of shares.
func (g *Group) Size() int { return len(g.shares) }

// Threshold returns the number of shares that a signature takes.
func (g *Group) Threshold() int { return g.threshold }

// ShareKey returns the key of share i, which must be below Size.
func (g *Group) ShareKey(i int) *PublicKey { return g.shares[i] }

// Verify reports whether sig is the group's signature on msg.
func (g *Group) Verify(msg []byte, sig Signature) bool { return g.key.Verify(msg, sig) }

// VerifyShare reports whether sig is signer i's share on msg. It refuses an unknown signer.
func (g *Group) VerifyShare(i int, msg []byte, sig Signature) bool {
	return i >= 0 && i < len(g.shares) && g.shares[i].Verify(msg, sig)
}
