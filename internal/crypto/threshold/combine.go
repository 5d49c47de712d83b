package threshold

import (
	"bytes"
	"errors"
	"fmt"
	"math/big"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// Combine interpolates the first Threshold shares, where shares[i] came from signers[i].
//
// It does not verify the result. Do that once, and if Combine or Verify fails, find the bad shares
// with VerifyShare: that is far cheaper than checking every share.
func (g *Group) Combine(signers []int, shares []Signature) (Signature, error) {
	if len(signers) != len(shares) || len(shares) < g.threshold {
		return Signature{}, fmt.Errorf("got %d shares of %d signers, and the threshold is %d", len(shares), len(signers), g.threshold)
	}
	signers = signers[:g.threshold]
	signed := make([]bool, len(g.shares))
	points := make([]bls.G1Affine, len(signers))
	for i, signer := range signers {
		if signer < 0 || signer >= len(signed) || signed[signer] {
			return Signature{}, fmt.Errorf("signer %d is unknown or repeated", signer)
		}
		signed[signer] = true
		// The subgroup check waits for the sum, where one does for all.
		decoder := bls.NewDecoder(bytes.NewReader(shares[i][:]), bls.NoSubgroupChecks())
		if err := decoder.Decode(&points[i]); err != nil || points[i].IsInfinity() {
			return Signature{}, fmt.Errorf("the share of signer %d is not a compressed curve point", signer)
		}
	}
	weights, scale := lagrange(signers, signed)
	sum := weightedSum(points, weights)
	if !sum.IsInSubGroup() {
		return Signature{}, errors.New("a share is outside G1")
	}
	var combined bls.G1Affine
	return combined.FromJacobian(sum.ScalarMultiplication(&sum, scale)).Bytes(), nil
}

// lagrange returns the signers' coefficients at zero, as short signed weights times one scale.
//
// With all n signers, the coefficient of x is ±binomial(n, x). Each absent signer m multiplies it
// by (m-x)/m. So the numerators stay near 30 bits at n = 20, against 255 for the fractions.
func lagrange(signers []int, signed []bool) (weights []*big.Int, scale *big.Int) {
	order, factor := fr.Modulus(), new(big.Int)
	absentProduct := func(x int) *big.Int {
		product := big.NewInt(1)
		for i, present := range signed {
			if !present {
				product.Mul(product, factor.SetInt64(int64(i+1-x)))
			}
		}
		return product
	}
	binomials := make([]big.Int, len(signed)) // of x = i+1, with the sign
	binomials[0].SetInt64(int64(len(signed)))
	for i := 1; i < len(signed); i++ {
		binomials[i].Mul(&binomials[i-1], factor.SetInt64(int64(i-len(signed))))
		binomials[i].Quo(&binomials[i], factor.SetInt64(int64(i+1)))
	}
	denominator := absentProduct(0)
	common := new(big.Int).Set(denominator)
	weights = make([]*big.Int, len(signers))
	for i, signer := range signers {
		weights[i] = absentProduct(signer + 1)
		weights[i].Mul(weights[i], &binomials[signer])
		common.GCD(nil, nil, common, weights[i])
	}
	for _, weight := range weights {
		weight.Quo(weight, common).Rem(weight, order)
	}
	return weights, denominator.ModInverse(denominator.Quo(denominator, common), order)
}

// weightedSum shares one chain of doublings among all points. It overwrites its arguments.
func weightedSum(points []bls.G1Affine, weights []*big.Int) bls.G1Jac {
	bits := 0
	for i, weight := range weights {
		if weight.Sign() < 0 {
			weight.Neg(weight)
			points[i].Neg(&points[i])
		}
		bits = max(bits, weight.BitLen())
	}
	var sum bls.G1Jac
	sum.FromAffine(&bls.G1Affine{})
	for bit := bits - 1; bit >= 0; bit-- {
		sum.DoubleAssign()
		for i, weight := range weights {
			if weight.Bit(bit) == 1 {
				sum.AddMixed(&points[i])
			}
		}
	}
	return sum
}
