package wasmvm

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	cryptorand "crypto/rand"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/cryptotest"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	k1ecdsa "github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"github.com/dittochain/ditto/vm/internal/wasm/hostcrypto"
	"github.com/dittochain/ditto/vm/internal/wasm/wasmtest"
)

// slotBytes is the room for one argument in a message: its length, and its bytes.
const slotBytes = 2048

// probe returns a contract that calls one import. Each letter of params is an argument from the message:
// r a region, n a number, and o the region for output. It stores the import's code and its output.
func probe(name, params, result string) []byte {
	m := wasmtest.Contract("")
	codeKey, outKey, code, out := m.Region([]byte("code")), m.Region([]byte("out")), m.Region(make([]byte, 4)), m.Region(make([]byte, 96))
	body := "local.get 2 i32.load 0 local.set 3 " + code
	for i, param := range params {
		slot := fmt.Sprintf(" local.get 3 i32.const %d i32.add ", i*slotBytes)
		region := m.Region(nil)
		switch param {
		case 'r':
			body += region + slot + "i32.const 4 i32.add i32.store 0" + region + "i32.const 2000 i32.store 4" + region + slot + "i32.load 0 i32.store 8" + region
		case 'n':
			body += slot + "i32.load 4"
		case 'o':
			body += out
		}
	}
	body += fmt.Sprintf(" call env.%s(%s:%s) ", name, strings.Repeat("i", len(params)), result)
	if result == "I" { // a region in the low half, or a code in the high half
		body += "local.tee 7 i32.wrap_i64 local.tee 4 if" +
			m.Region([]byte("key")) + "local.get 4 call env.db_write(ii:) end local.get 7 i64.const 32 i64.shr_u i32.wrap_i64 "
	}
	m.Func("execute").Body = body + "i32.store 12" + codeKey + code + "call env.db_write(ii:)" + outKey + out + "call env.db_write(ii:)" +
		m.Region([]byte(`{"ok":{"messages":[],"attributes":[],"events":[]}}`))
	return m.Bytes()
}

type arguments = [][]byte

func number(n int) []byte { return binary.LittleEndian.AppendUint32(nil, uint32(n)) }

// valid makes correct arguments for the imports.
type valid struct{ *rand.Rand }

func (v valid) bytes(n int) []byte { return randomBytes(v.Rand, n) }

func (v valid) secp256k1() arguments {
	key, hash := secp256k1.PrivKeyFromBytes(v.bytes(32)), v.bytes(32)
	public := arguments{key.PubKey().SerializeCompressed(), key.PubKey().SerializeUncompressed()}[v.IntN(2)]
	signature := k1ecdsa.SignCompact(key, hash, false)[1:]
	if v.IntN(2) == 0 { // a high s
		var s secp256k1.ModNScalar
		s.SetByteSlice(signature[32:])
		s.Negate().PutBytesUnchecked(signature[32:])
	}
	return arguments{hash, signature, public}
}

func (v valid) secp256r1() arguments {
	key, hash := must(ecdsa.ParseRawPrivateKey(elliptic.P256(), v.bytes(32))), v.bytes(32)
	r, s, _ := ecdsa.Sign(cryptorand.Reader, key, hash)
	public := must(key.PublicKey.Bytes())
	if v.IntN(2) == 0 {
		public = append([]byte{2 + public[64]&1}, public[1:33]...)
	}
	return arguments{hash, append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...), public}
}

func (v valid) recovery(signed arguments) arguments {
	if v.IntN(4) == 0 { // so small an r that adding the order leaves a coordinate
		clear(signed[1][:20])
	}
	return arguments{signed[0], signed[1], number([]int{0, 1, 0, 1, 2, 3, 4, 256}[v.IntN(8)])}
}

func (v valid) ed25519() arguments {
	key, message := ed25519.NewKeyFromSeed(v.bytes(32)), v.bytes(v.IntN(50))
	if v.IntN(3) > 0 {
		return arguments{message, ed25519.Sign(key, message), key[32:]}
	}
	// Points of small order, some in spellings that only ZIP 215 accepts.
	high := bytes.Repeat([]byte{0xff}, 30)
	small := arguments{
		make([]byte, 32), append([]byte{1}, make([]byte, 31)...), slices.Concat([]byte{1}, make([]byte, 30), []byte{0x80}),
		slices.Concat([]byte{0xec}, high, []byte{0x7f}), slices.Concat([]byte{0xed}, high, []byte{0x7f}), slices.Concat([]byte{0xee}, high, []byte{0xff}),
	}
	return arguments{message, slices.Concat(small[v.IntN(6)], make([]byte, 32)), small[v.IntN(6)]}
}

// batch now and then repeats one signature, and leaves a single message or key for all.
func (v valid) batch() arguments {
	lists, one, n, single := make(arguments, 3), v.ed25519(), v.IntN(4), v.IntN(6)
	for range n {
		if single > 2 {
			one = v.ed25519()
		}
		for i := range lists {
			lists[i] = append(lists[i], wasmtest.List(one[i])...)
		}
	}
	if single <= 2 {
		lists[single] = wasmtest.List(one[single])
	}
	return lists
}

func (v valid) points(hash func(message, tag []byte) []byte, n int) (points []byte) {
	for range n {
		point := hash(v.bytes(1), nil)
		if v.IntN(6) == 0 {
			clear(point)
			point[0] = 0xc0 // infinity
		}
		points = append(points, point...)
	}
	return points
}

// pairing has e(p, q)·e(p, q)… on the left, and e(p + p…, q) on the right.
func (v valid) pairing() arguments {
	n := v.IntN(3)
	ps, q := v.points(hostcrypto.HashToG1, n), v.points(hostcrypto.HashToG2, 1)
	sum, _ := hostcrypto.AggregateG1(ps)
	return arguments{ps, bytes.Repeat(q, n), sum, q}
}

func (v valid) hashing() arguments {
	return arguments{number(v.IntN(8) / 7), v.bytes(v.IntN(100)), v.bytes([]int{0, 20, 255, 256, 900}[v.IntN(5)])}
}

// spoil damages an argument in one of the ways that parsers differ on.
func (v valid) spoil(b []byte) []byte {
	b = slices.Clone(b)
	if len(b) == 0 {
		return v.bytes(v.IntN(5))
	}
	switch half := b[v.IntN(2)*len(b)/2:][:len(b)/2]; v.IntN(8) {
	case 0:
		return b[:v.IntN(len(b))]
	case 1:
		return append(b, 0)
	case 2:
		clear(half)
	case 3:
		copy(half, bytes.Repeat([]byte{0xff}, len(half)))
	case 4:
		b[0] = byte(v.IntN(8))
	case 5, 6:
		b[0] ^= byte(v.IntN(8)) << 5
	default:
		b[v.IntN(len(b))] ^= 1 << v.IntN(8)
	}
	return b
}

func TestCryptographyAgrees(t *testing.T) {
	cryptotest.SetGlobalRandom(t, *seed)
	v := valid{rand.New(rand.NewPCG(*seed, 0))}
	for _, c := range []struct {
		name, params, result string
		arguments            func() arguments
	}{
		{"secp256k1_verify", "rrr", "i", v.secp256k1},
		{"secp256r1_verify", "rrr", "i", v.secp256r1},
		{"secp256k1_recover_pubkey", "rrn", "I", func() arguments { return v.recovery(v.secp256k1()) }},
		{"secp256r1_recover_pubkey", "rrn", "I", func() arguments { return v.recovery(v.secp256r1()) }},
		{"ed25519_verify", "rrr", "i", v.ed25519},
		{"ed25519_batch_verify", "rrr", "i", v.batch},
		{"bls12_381_aggregate_g1", "ro", "i", func() arguments { return arguments{v.points(hostcrypto.HashToG1, v.IntN(4))} }},
		{"bls12_381_aggregate_g2", "ro", "i", func() arguments { return arguments{v.points(hostcrypto.HashToG2, v.IntN(4))} }},
		{"bls12_381_pairing_equality", "rrrr", "i", v.pairing},
		{"bls12_381_hash_to_g1", "nrro", "i", v.hashing},
		{"bls12_381_hash_to_g2", "nrro", "i", v.hashing},
	} {
		t.Run(c.name, func(t *testing.T) {
			p, codes := newPair(t, probe(c.name, c.params, c.result)), map[byte]int{}
			for range 2 * *calls {
				var message []byte
				args := c.arguments()
				for _, arg := range args {
					if v.IntN(2*len(args)) == 0 {
						arg = v.spoil(arg)
					}
					message = append(message, slices.Concat(number(len(arg)), arg, make([]byte, slotBytes))[:slotBytes]...)
				}
				delete(p.ours.host.Store, "code")
				delete(p.theirs.host.Store, "code")
				if p.call("execute", "alice", string(message)); p.ours.host.Store["code"] != "" {
					codes[p.ours.host.Store["code"][0]]++
				}
			}
			if t.Log("codes and their counts:", codes); codes[0] == 0 || len(codes) < 2 {
				t.Error("the calls were not both accepted and refused")
			}
		})
	}
}
