package secp

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/consensys/gnark-crypto/ecc/secp256k1"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fp"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
	decred "github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

// sign takes the hint from decred's recovery code, which has the same two bits.
func sign(signer, message int) Item {
	secret := sha256.Sum256(fmt.Append(nil, "signer", signer))
	key := decred.PrivKeyFromBytes(secret[:])
	digest := sha256.Sum256(fmt.Append(nil, "message", message))
	compact := ecdsa.SignCompact(key, digest[:], false)
	return Item{[33]byte(key.PubKey().SerializeCompressed()), digest, [64]byte(compact[1:]), compact[0] - 27}
}

const largeBatch = 80

var signed = sync.OnceValue(func() (items []Item) {
	for i := range largeBatch {
		items = append(items, sign(i%(largeBatch-20), i))
	}
	return items
})

// reference is the verdict of an independent library.
func reference(item Item) bool {
	var s decred.ModNScalar
	if s.SetByteSlice(item.Signature[32:]) || s.IsOverHalfOrder() || item.Hint > 3 {
		return false
	}
	key, _, err := ecdsa.RecoverCompact(append([]byte{27 + item.Hint}, item.Signature[:]...), item.Digest[:])
	return err == nil && [33]byte(key.SerializeCompressed()) == item.PubKey
}

// expect checks one item's verdict in every way that there is to get one.
func expect(t *testing.T, item Item, want bool, batchSizes ...int) {
	t.Helper()
	hint, ok := Verify(item.PubKey, item.Digest, item.Signature)
	if got := ok && hint == item.Hint; got != want || reference(item) != want {
		t.Fatalf("single %v, reference %v, want %v for %x", got, reference(item), want, item)
	}
	for _, size := range batchSizes {
		batch := slices.Insert(slices.Clone(signed()[:size-1]), int(item.Digest[0])%size, item)
		if VerifyBatch(batch) != want {
			t.Fatalf("batch of %d: want %v for %x", size, want, item)
		}
	}
}

func TestOnlyTheRightHintPasses(t *testing.T) {
	for i, item := range signed()[:12] {
		expect(t, item, true, 1, 2+i)
		for _, wrong := range []byte{1, 2, 3, 4, 0x80} {
			changed := item
			changed.Hint ^= wrong
			expect(t, changed, false, 1, 2)
		}
	}
	if !VerifyBatch(nil) || !VerifyBatch(signed()) {
		t.Fatal("an empty or a large valid batch was refused")
	}
}

func TestAnyChangedBitFails(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 129 {
		item := signed()[i%len(signed())]
		all := slices.Concat(item.PubKey[:], item.Digest[:], item.Signature[:])
		all[i] ^= 1 << random.IntN(8)
		item = Item{[33]byte(all), [32]byte(all[33:]), [64]byte(all[65:]), item.Hint}
		expect(t, item, false, 3)
		if i%32 == 0 {
			expect(t, item, false, largeBatch)
		}
	}
}

// forge makes the key for which (r, s) is a valid signature, if the hint names a point.
func forge(r, s, digest *big.Int, hint byte) (item Item, ok bool) {
	r.FillBytes(item.Signature[:32])
	s.FillBytes(item.Signature[32:])
	digest.FillBytes(item.Digest[:])
	item.Hint = hint
	key, _, err := ecdsa.RecoverCompact(append([]byte{27 + hint}, item.Signature[:]...), item.Digest[:])
	if err != nil {
		item.PubKey = signed()[0].PubKey
		return item, false
	}
	item.PubKey = [33]byte(key.SerializeCompressed())
	return item, true
}

func TestEdgesOfEveryRange(t *testing.T) {
	n, half := fr.Modulus(), new(big.Int).Rsh(fr.Modulus(), 1)
	plus := func(v *big.Int, d int64) *big.Int { return new(big.Int).Add(v, big.NewInt(d)) }
	zero, room := new(big.Int), new(big.Int).Sub(fp.Modulus(), n)
	largest := plus(new(big.Int).Lsh(big.NewInt(1), 256), -1)
	_, base := secp256k1.Generators()
	rs := []*big.Int{zero, plus(zero, 1), plus(zero, 2), plus(room, -3), room, plus(room, 1), plus(n, -2), n, plus(n, 2), base.X.BigInt(new(big.Int))}
	validByHint := map[byte]int{}
	digests := []*big.Int{zero, plus(zero, 1), n, largest}
	for i, r := range rs {
		for j, s := range []*big.Int{zero, plus(zero, 1), half, plus(half, 1), plus(n, 1)} {
			for hint := range byte(4) {
				item, valid := forge(r, s, digests[(i+j+int(hint))%len(digests)], hint)
				valid = valid && s.Cmp(half) <= 0
				expect(t, item, valid, 2)
				if valid {
					validByHint[hint]++
				}
			}
		}
	}
	if len(validByHint) != 4 {
		t.Fatalf("not every hint had a valid case: %v", validByHint)
	}
}

func TestAWrappedHintCannotOverflowTheField(t *testing.T) {
	// R is at x = 1, and the signature claims r = 1 + p - n, so that r + n is 1 modulo p.
	nonce := secp256k1.G1Affine{X: fp.One()}
	if nonce.Y.Sqrt(new(fp.Element).SetUint64(8)); nonce.Y.Bits()[0]&1 == 1 {
		nonce.Neg(&nonce)
	}
	r := new(big.Int).Sub(fp.Modulus(), fr.Modulus())
	r.Add(r, big.NewInt(1))
	key := new(secp256k1.G1Affine).ScalarMultiplication(&nonce, new(big.Int).ModInverse(r, fr.Modulus()))
	item := Item{Hint: hintWrapped, PubKey: compress(key)} // digest 0, s 1
	r.FillBytes(item.Signature[:32])
	item.Signature[63] = 1
	expect(t, item, false, 2)
}

func compress(point *secp256k1.G1Affine) [33]byte {
	x := point.X.Bytes()
	return [33]byte(append([]byte{2 + byte(point.Y.Bits()[0]&1)}, x[:]...))
}

func TestANonceAtInfinityFails(t *testing.T) {
	_, base := secp256k1.Generators()
	item := Item{PubKey: compress(base.Neg(&base))}
	item.Digest[31], item.Signature[31], item.Signature[63] = 1, 1, 1 // G - G
	expect(t, item, false, 2)
}

func TestMalformedKeysFail(t *testing.T) {
	for _, prefix := range []byte{0, 1, 4, 6, 7} {
		item := signed()[0]
		item.PubKey[0] = prefix
		expect(t, item, false, 2)
	}
	// x = 1 is on the curve, and so would x = p + 1 be if it were reduced.
	key := [33]byte{0: 2, 32: 1}
	if _, ok := parseKey(&key); !ok {
		t.Fatal("x = 1 was refused")
	}
	new(big.Int).Add(fp.Modulus(), big.NewInt(1)).FillBytes(key[1:])
	if _, ok := parseKey(&key); ok {
		t.Fatal("x = p + 1 was accepted")
	}
}

func TestErrorsThatCancelOutFail(t *testing.T) {
	up, down := signed()[0], signed()[0]
	digest := new(big.Int).SetBytes(up.Digest[:])
	new(big.Int).Add(digest, big.NewInt(1)).FillBytes(up.Digest[:])
	new(big.Int).Sub(digest, big.NewInt(1)).FillBytes(down.Digest[:])
	if VerifyBatch([]Item{up, down}) {
		t.Fatal("two opposite errors passed")
	}
	for _, copies := range []int{2, largeBatch} {
		if !VerifyBatch(slices.Repeat(signed()[:1], copies)) {
			t.Fatalf("%d copies of a valid signature failed", copies)
		}
	}
}

// BenchmarkVerify gives each signature a signer of its own, who has or has not signed before.
func BenchmarkVerify(b *testing.B) {
	for _, size := range []int{1, 4, 8, 32, 256, 1024} {
		var items []Item
		for i := range size {
			items = append(items, sign(i, i))
		}
		for _, signers := range []string{"new", "known"} {
			b.Run(fmt.Sprintf("batch=%d/signers=%s", size, signers), func(b *testing.B) {
				for b.Loop() {
					for i := 0; signers == "new" && i < size; i++ {
						recentKeys[binary.BigEndian.Uint16(items[i].PubKey[31:])].Store(nil)
					}
					if !VerifyBatch(items) {
						b.Fatal("refused")
					}
				}
				b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*size), "µs/signature")
			})
		}
	}
}
