package curve_test

import (
	"bytes"
	"math/big"
	"slices"
	"testing"

	decred "github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"github.com/dittochain/ditto/vm/internal/secp"
	"github.com/dittochain/ditto/vm/internal/secp/curve"
)

// edges are the numbers next to which carries, reductions and range checks change their course.
var edges = func() []*big.Int {
	p, n := decred.Params().P, decred.Params().N
	lambda, _ := new(big.Int).SetString("5363ad4cc05c30e0a5261c028812645a122e22ea20816678df02967c1b23bd72", 16)
	list := []*big.Int{
		new(big.Int), p, n, new(big.Int).Rsh(p, 1), new(big.Int).Rsh(n, 1), new(big.Int).Sub(p, n),
		lambda, new(big.Int).Sub(n, lambda), decred.Params().Gx,
	}
	for _, bit := range []uint{32, 64, 127, 128, 129, 192, 255} {
		list = append(list, new(big.Int).Lsh(big.NewInt(1), bit))
	}
	return list
}()

// numberBytes of input make one number: a byte that picks its form, and 32 for its value.
const numberBytes = 33

// number returns the value itself, an edge plus a little, or words that are all ones or all zeros in places.
func number(input []byte) (n [32]byte) {
	form := input[0]
	copy(n[:], input[1:])
	switch form & 3 {
	case 1:
		near := new(big.Int).Add(edges[int(form>>2)%len(edges)], big.NewInt(int64(int8(n[31]))))
		near.Mod(near, new(big.Int).Lsh(big.NewInt(1), 256)).FillBytes(n[:])
	case 2, 3:
		for word := range 4 {
			if form>>(2+word)&1 == 1 {
				copy(n[8*word:], bytes.Repeat([]byte{-(form & 1)}, 8))
			}
		}
	}
	return n
}

// FuzzAgainstDecred compares field arithmetic, sums of points, and verdicts on single and batched signatures.
func FuzzAgainstDecred(f *testing.F) {
	const numbers = 5
	for i := range 3 * len(edges) {
		var seed []byte
		for j := range numbers {
			seed = append(append(seed, byte((i+j*(i/len(edges)))<<2|1)), bytes.Repeat([]byte{byte(i%3 - 1)}, 32)...)
		}
		f.Add(seed, byte(i), byte(i*7))
	}
	f.Add(bytes.Repeat([]byte("no edge!"), 21), byte(0), byte(40))
	f.Fuzz(func(t *testing.T, input []byte, hint, copies byte) {
		var n [numbers][32]byte
		input = append(slices.Clone(input), make([]byte, numbers*numberBytes)...)
		for i := range n {
			n[i] = number(input[i*numberBytes:])
		}
		curve.CompareField(t, n[0], n[1])
		curve.CompareField(t, n[2], n[3])
		curve.CompareSum(t, n[:], 1+int(copies%16))

		// Recovery finds the key under which any r and s are valid, so edge values reach the accepting path.
		item := secp.Item{Digest: n[2], Signature: [64]byte(slices.Concat(n[0][:], n[1][:])), Hint: hint & 3}
		item.PubKey = [33]byte(append([]byte{2 + hint>>2&1}, n[3][:]...))
		if key := recovered(item); key != nil {
			item.PubKey = [33]byte(key)
		}
		compareVerdicts(t, item, copies)
		if secret := decred.PrivKeyFromBytes(n[3][:]); !secret.Key.IsZero() {
			compact := ecdsa.SignCompact(secret, n[4][:], false)
			item = secp.Item{PubKey: [33]byte(secret.PubKey().SerializeCompressed()), Digest: n[4], Signature: [64]byte(compact[1:]), Hint: compact[0] - 27}
		}
		if hint&8 != 0 {
			spoiled := [][]byte{item.PubKey[:], item.Digest[:], item.Signature[:32], item.Signature[32:]}[hint>>6]
			spoiled[copies>>3] ^= 1 << (copies & 7)
		}
		compareVerdicts(t, item, copies)
	})
}

func recovered(item secp.Item) []byte {
	key, _, err := ecdsa.RecoverCompact(append([]byte{27 + item.Hint}, item.Signature[:]...), item.Digest[:])
	if err != nil {
		return nil
	}
	return key.SerializeCompressed()
}

func compareVerdicts(t *testing.T, item secp.Item, copies byte) {
	var r, s decred.ModNScalar
	key, err := decred.ParsePubKey(item.PubKey[:])
	want := err == nil && !r.SetByteSlice(item.Signature[:32]) && !s.SetByteSlice(item.Signature[32:]) &&
		!s.IsOverHalfOrder() && ecdsa.NewSignature(&r, &s).Verify(item.Digest[:], key)
	hinted := want && bytes.Equal(recovered(item), item.PubKey[:])
	if hint, ok := secp.Verify(item.PubKey, item.Digest, item.Signature); ok != want || (ok && hint == item.Hint) != hinted {
		t.Fatalf("%x: verdict %v with hint %d, and decred's is %v", item, ok, hint, want)
	}
	if size := 2 + int(copies%12); secp.VerifyBatch(slices.Repeat([]secp.Item{item}, size)) != hinted {
		t.Fatalf("%x: a batch of %d should give %v", item, size, hinted)
	}
}
