package threshold

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

var message = []byte("a statement")

func deal(t testing.TB, n, threshold int) (*Group, []*Share) {
	t.Helper()
	group, shares, err := Deal(rand.NewChaCha8([32]byte{byte(n), byte(threshold)}), n, threshold)
	if err != nil {
		t.Fatal(err)
	}
	return group, shares
}

func signAll(shares []*Share, signers []int) []Signature {
	sigs := make([]Signature, len(signers))
	for i, signer := range signers {
		sigs[i] = shares[signer].Sign(message)
	}
	return sigs
}

func TestQuorumsShareAnHonestValidator(t *testing.T) {
	for n, want := range map[int]int{1: 1, 2: 2, 3: 3, 4: 3, 5: 4, 6: 5, 7: 5, 20: 14, 50: 34} {
		if got := Quorum(n); got != want {
			t.Errorf("Quorum(%d) = %d, want %d", n, got, want)
		}
	}
}

func TestAnyThresholdOfSharesGivesTheSameSignature(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, shape := range [][2]int{{1, 1}, {2, 1}, {3, 3}, {4, 3}, {5, 4}, {7, 2}, {20, 14}, {50, 34}, {130, 87}} {
		n, threshold := shape[0], shape[1]
		group, shares := deal(t, n, threshold)
		var first Signature
		for try := range 4 {
			signers := random.Perm(n)[:min(n, threshold+try%2)]
			sig, err := group.Combine(signers, signAll(shares, signers))
			if try == 0 {
				first = sig
			}
			if err != nil || sig != first {
				t.Fatalf("%d of %d, signers %v: got %x, %v, want %x", threshold, n, signers, sig, err, first)
			}
		}
		if !group.Verify(message, first) || group.Verify([]byte("another"), first) {
			t.Errorf("%d of %d: the signature must verify for its message alone", threshold, n)
		}
	}
}

// The plain pairing shares no state with Verify, and the constant pins the domain and the encoding.
func TestSignatureIsPlainBLS(t *testing.T) {
	share, err := newShare(big.NewInt(42))
	if err != nil {
		t.Fatal(err)
	}
	sig := share.Sign(message)
	if got := hex.EncodeToString(sig[:]); got != "968b7b88a30c7d42dbd021e368235e0e45e35b310d39df57853d0c240dfdcab0c2b7b5dfaa707394eba5ae220e4391ba" {
		t.Errorf("signature = %s", got)
	}
	var point bls.G1Affine
	if _, err := point.SetBytes(sig[:]); err != nil {
		t.Fatal(err)
	}
	_, _, _, generator := bls.Generators()
	ok, err := bls.PairingCheck([]bls.G1Affine{*point.Neg(&point), hashToPoint(message)}, []bls.G2Affine{generator, share.PublicKey().point})
	if !ok || err != nil {
		t.Errorf("pairing check = %v, %v", ok, err)
	}
}

func TestVerifyShareNamesTheSigner(t *testing.T) {
	group, shares := deal(t, 4, 3)
	sig := shares[2].Sign(message)
	for i := -1; i <= 4; i++ {
		if got := group.VerifyShare(i, message, sig); got != (i == 2) {
			t.Errorf("VerifyShare(%d) = %v", i, got)
		}
	}
	if group.Verify(message, sig) {
		t.Error("one share passed as the group's signature")
	}
}

// forgeries returns look-alikes of a good signature.
func forgeries(t testing.TB, good Signature) map[string]Signature {
	var point bls.G1Affine
	if _, err := point.SetBytes(good[:]); err != nil {
		t.Fatal(err)
	}
	torsion := bls.GeneratePointNotInG1(fp.NewElement(7))
	var outside bls.G1Affine
	outside.FromJacobian(torsion.AddMixed(&point))
	flagged := func(mask byte) Signature {
		sig := good
		sig[0] ^= mask
		return sig
	}
	return map[string]Signature{
		"zero":              {},
		"infinity":          {0xc0},
		"negated":           flagged(0x20),
		"infinity flag":     flagged(0x40),
		"uncompressed flag": flagged(0x80),
		"plus torsion":      outside.Bytes(),
		"x above the prime": Signature(append([]byte{0x9f}, bytes.Repeat([]byte{0xff}, 47)...)),
	}
}

func TestBadSharesNeverYieldASignature(t *testing.T) {
	group, shares := deal(t, 4, 3)
	signers := []int{0, 1, 3}
	for name, bad := range forgeries(t, shares[1].Sign(message)) {
		if group.VerifyShare(1, message, bad) {
			t.Errorf("%s: verified", name)
		}
		sigs := signAll(shares, signers)
		sigs[1] = bad
		if sig, err := group.Combine(signers, sigs); err == nil && group.Verify(message, sig) {
			t.Errorf("%s: combined into a valid signature", name)
		}
	}
}

// The coin is a hash of the signature's bytes, so x + p must not pass for x.
func TestSignatureHasOneEncoding(t *testing.T) {
	group, shares := deal(t, 1, 1)
	for i := 0; ; i++ {
		msg := fmt.Append(nil, i)
		sig := shares[0].Sign(msg)
		var alias Signature
		new(big.Int).Add(new(big.Int).SetBytes(sig[:]), fp.Modulus()).FillBytes(alias[:])
		if alias[0]>>5 != sig[0]>>5 {
			continue // the sum ran into the flags
		}
		if !group.Verify(msg, sig) || group.Verify(msg, alias) {
			t.Error("exactly the reduced encoding must verify")
		}
		return
	}
}

func TestCombineRefusesBadSignerLists(t *testing.T) {
	group, shares := deal(t, 4, 3)
	sigs := signAll(shares, []int{0, 1, 2})
	for _, signers := range [][]int{nil, {0, 1}, {0, 1, 1}, {0, 1, 4}, {-1, 1, 2}, {0, 1, 2, 3}} {
		if _, err := group.Combine(signers, sigs[:min(3, len(signers))]); err == nil {
			t.Errorf("signers %v combined", signers)
		}
	}
}

func TestNewGroupChecksThePolynomial(t *testing.T) {
	group, _ := deal(t, 7, 5)
	other, _ := deal(t, 7, 4)
	swapped := slices.Clone(group.shares)
	swapped[0], swapped[1] = swapped[1], swapped[0]
	for _, test := range []struct {
		name      string
		key       *PublicKey
		shares    []*PublicKey
		threshold int
		want      string
	}{
		{"foreign key", other.key, group.shares, 5, "do not belong"},
		{"foreign last share", group.key, append(group.shares[:6:6], other.shares[6]), 5, "do not belong"},
		{"swapped shares", group.key, swapped, 5, "do not belong"},
		{"threshold understated", group.key, group.shares, 4, "do not belong"},
		{"threshold overstated", group.key, group.shares, 6, "fewer than 6"},
		{"threshold above size", group.key, group.shares, 8, "1 to 7"},
		{"no shares", group.key, nil, 1, "1 to 1024"},
		{"no key", nil, group.shares, 5, "missing"},
	} {
		if _, err := NewGroup(test.key, test.shares, test.threshold); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v, want %q", test.name, err, test.want)
		}
	}
}

func TestDealRefusesBrokenRandomness(t *testing.T) {
	for _, random := range [][]byte{make([]byte, 10), make([]byte, 1000)} {
		if _, _, err := Deal(bytes.NewReader(random), 4, 3); err == nil {
			t.Errorf("dealt from %d zero bytes", len(random))
		}
	}
}

func TestKeysSurviveEncoding(t *testing.T) {
	group, shares := deal(t, 4, 3)
	share, err := ParseShare(shares[1].Bytes())
	if err != nil || !share.PublicKey().Equal(group.ShareKey(1)) || share.PublicKey().Equal(group.ShareKey(0)) {
		t.Errorf("share changed: %v", err)
	}
	key, err := ParsePublicKey(group.Key().Bytes())
	if err != nil || !key.Equal(group.Key()) {
		t.Errorf("key changed: %v", err)
	}
}

func TestParsersRefuseBadKeys(t *testing.T) {
	group, _ := deal(t, 1, 1)
	good, raw := group.Key().Bytes(), group.key.point.RawBytes()
	torsion := bls.GeneratePointNotInG2(bls.E2{A0: fp.NewElement(7)})
	outside := new(bls.G2Affine).FromJacobian(&torsion).Bytes()
	for name, b := range map[string][]byte{
		"empty": nil, "short": good[:95], "long": append(good, 0), "uncompressed": raw[:], "half uncompressed": raw[:96],
		"infinity": append([]byte{0xc0}, make([]byte, 95)...), "outside G2": outside[:],
	} {
		if _, err := ParsePublicKey(b); err == nil {
			t.Errorf("public key %q parsed", name)
		}
	}
	for name, b := range map[string][]byte{"empty": nil, "short": {1}, "zero": make([]byte, 32), "the order": fr.Modulus().Bytes()} {
		if _, err := ParseShare(b); err == nil {
			t.Errorf("share %q parsed", name)
		}
	}
}

// The pairing overwrites the lines that it is given, so a shared key would verify only once.
func TestOneKeyVerifiesFromManyGoroutines(t *testing.T) {
	group, shares := deal(t, 1, 1)
	var running sync.WaitGroup
	for range 8 {
		running.Go(func() {
			for range 3 {
				if !group.Verify(message, shares[0].Sign(message)) {
					t.Error("a good signature failed")
				}
			}
		})
	}
	running.Wait()
}

func BenchmarkSign(b *testing.B) {
	_, shares := deal(b, 1, 1)
	for b.Loop() {
		shares[0].Sign(message)
	}
}

func BenchmarkVerify(b *testing.B) {
	group, shares := deal(b, 1, 1)
	sig := shares[0].Sign(message)
	for b.Loop() {
		group.Verify(message, sig)
	}
}

func BenchmarkCombine(b *testing.B) {
	for _, n := range []int{4, 20, 50} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			group, shares := deal(b, n, Quorum(n))
			signers := rand.New(rand.NewPCG(1, 2)).Perm(n)[:Quorum(n)]
			sigs := signAll(shares, signers)
			for b.Loop() {
				if _, err := group.Combine(signers, sigs); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
