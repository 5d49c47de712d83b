// Package secp checks ECDSA signatures on secp256k1, singly and in batches.
//
// A signature (r, s) of digest z by key Q is valid when the point R = (z/s)·G + (r/s)·Q has r as
// its x coordinate modulo the group order. That leaves up to four candidates for R. Whoever checks
// a signature first learns which one it is and passes that on as a hint. With hints, many
// signatures are checked in one randomly weighted sum, at a fraction of the cost.
//
// All inputs are public, so nothing here runs in constant time.
package secp

import (
	"crypto/rand"
	"encoding/binary"
	"sync/atomic"

	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/vm/internal/secp/curve"
)

// The bits of a hint.
const (
	hintOddY    = 1 << iota // R's y coordinate is odd
	hintWrapped             // R's x coordinate is r plus the group order
)

// weightBytes sets the chance that a batch with a bad signature passes: 2^-128.
const weightBytes = 16

// order is the number of points in the group.
var order = uint256.MustFromBig(fr.Modulus())

// Item is one signature with the hint that Verify gave for it.
type Item struct {
	PubKey    [33]byte
	Digest    [32]byte
	Signature [64]byte
	Hint      byte
}

// Verify checks a signature, r followed by s, against a compressed public key. It refuses a high s,
// so that nobody but the signer can make a second signature from a first.
func Verify(pubKey [33]byte, digest [32]byte, signature [64]byte) (hint byte, ok bool) {
	r, s, ok := parseSignature(&signature)
	if !ok {
		return 0, false
	}
	key, ok := parseKey(&pubKey)
	if !ok {
		return 0, false
	}
	var ofBase, ofKey fr.Element
	s.Inverse(&s)
	ofBase.SetBytes(digest[:]).Mul(&ofBase, &s)
	ofKey.Mul(&r, &s)
	sum := curve.WeightedSum(&ofBase, []curve.Point{key}, []fr.Element{ofKey})
	for _, hint := range [...]byte{0, hintWrapped} {
		nonce, ok := nonceOf(&signature, hint)
		switch {
		case !ok:
		case sum.Equals(nonce):
			return hint, true
		case sum.Equals(nonce.Negated()):
			return hint | hintOddY, true
		}
	}
	return 0, false
}

// VerifyBatch reports whether Verify accepts every item and gives it that very hint.
func VerifyBatch(items []Item) bool {
	switch len(items) {
	case 0:
		return true
	case 1:
		hint, ok := Verify(items[0].PubKey, items[0].Digest, items[0].Signature)
		return ok && hint == items[0].Hint
	}
	inverses := make([]fr.Element, len(items))
	rs := make([]fr.Element, len(items))
	for i := range items {
		var ok bool
		if rs[i], inverses[i], ok = parseSignature(&items[i].Signature); !ok {
			return false
		}
	}
	inverses = fr.BatchInvert(inverses)

	// The weights are drawn here, after the sender has fixed the batch.
	weights := make([]byte, weightBytes*len(items))
	rand.Read(weights)
	sum := equation{
		points:  make([]curve.Point, 0, 2*len(items)),
		scalars: make([]fr.Element, 0, 2*len(items)),
		keys:    make(map[[33]byte]int, len(items)),
	}
	for i := range items {
		var weight [fr.Bytes]byte
		copy(weight[fr.Bytes-weightBytes:], weights[i*weightBytes:])
		if !sum.add(&items[i], &rs[i], &inverses[i], new(fr.Element).SetBytes(weight[:])) {
			return false
		}
	}
	total := curve.WeightedSum(&sum.ofBase, sum.points, sum.scalars)
	return total.IsInfinity()
}

// An equation is a sum of multiples of points that is zero when every signature in it is valid.
type equation struct {
	ofBase  fr.Element
	points  []curve.Point
	scalars []fr.Element
	keys    map[[33]byte]int // a signer's place in points, so that its signatures share one term
}

// add adds weight·((z/s)·G + (r/s)·Q - R), or reports that Q or R is no point.
func (e *equation) add(item *Item, r, inverseS, weight *fr.Element) bool {
	nonce, ok := nonceOf(&item.Signature, item.Hint)
	if !ok {
		return false
	}
	e.points, e.scalars = append(e.points, nonce.Negated()), append(e.scalars, *weight)

	at, seen := e.keys[item.PubKey]
	if !seen {
		key, ok := parseKey(&item.PubKey)
		if !ok {
			return false
		}
		at = len(e.points)
		e.keys[item.PubKey] = at
		e.points, e.scalars = append(e.points, key), append(e.scalars, fr.Element{})
	}
	var factor, term fr.Element
	factor.Mul(weight, inverseS)
	e.scalars[at].Add(&e.scalars[at], term.Mul(r, &factor))
	e.ofBase.Add(&e.ofBase, term.SetBytes(item.Digest[:]).Mul(&term, &factor))
	return true
}

func parseSignature(signature *[64]byte) (r, s fr.Element, ok bool) {
	if r.SetBytesCanonical(signature[:32]) != nil || s.SetBytesCanonical(signature[32:]) != nil {
		return r, s, false
	}
	return r, s, !r.IsZero() && !s.IsZero() && !s.LexicographicallyLargest()
}

type parsedKey struct {
	compressed [33]byte
	point      curve.Point
}

// recentKeys spares a signer's later signatures a square root, a sixth of their cost in a batch.
// A key has one place here, and takes it from whichever was there. Full, it holds 8 MB.
var recentKeys [1 << 16]atomic.Pointer[parsedKey]

func parseKey(key *[33]byte) (curve.Point, bool) {
	place := &recentKeys[binary.BigEndian.Uint16(key[31:])]
	if recent := place.Load(); recent != nil && recent.compressed == *key {
		return recent.point, true
	}
	x, ok := curve.ParseField([32]byte(key[1:]))
	if !ok || (key[0] != 2 && key[0] != 3) {
		return curve.Point{}, false
	}
	point, ok := curve.PointAt(x, key[0] == 3)
	if ok {
		place.Store(&parsedKey{*key, point})
	}
	return point, ok
}

// nonceOf returns the R that a hint claims, if there is such a point.
func nonceOf(signature *[64]byte, hint byte) (curve.Point, bool) {
	claimed, overflow := new(uint256.Int).SetBytes32(signature[:32]), false
	if hint&hintWrapped != 0 {
		_, overflow = claimed.AddOverflow(claimed, order)
	}
	x, ok := curve.ParseField(claimed.Bytes32())
	if !ok || overflow || hint > hintOddY|hintWrapped {
		return curve.Point{}, false
	}
	return curve.PointAt(x, hint&hintOddY != 0)
}
