package contract

import (
	"encoding/binary"
	"iter"
	"math"
	"reflect"
	"slices"

	"github.com/dittochain/ditto/sdk/contract/internal/typedjson"
)

// Key is what a [Map] can be indexed by. Strings, such as an [Address], are in
// the order of their bytes, and numbers in the order of their values.
type Key interface{ ~string | ~uint64 | ~int64 }

// A Map is a stored, ordered map, laid out as Rust's cw-storage-plus lays out
// its own. Declare it as a package variable, with a name that no other map has.
type Map[K Key, V any] struct {
	prefix []byte
	codec  *typedjson.Codec
}

// NewMap returns the map with the given name. It reads nothing yet.
func NewMap[K Key, V any](name string) Map[K, V] {
	return Map[K, V]{appendPrefix(nil, []byte(checkedName(name))), typedjson.For[V]()}
}

// Get returns the value of key, or the zero V if there is none.
func (m Map[K, V]) Get(ctx Reader, key K) V { return m.item(key).Get(ctx) }

// Lookup returns the value of key, and whether there is one. It panics as [Item.Lookup] does.
func (m Map[K, V]) Lookup(ctx Reader, key K) (value V, found bool) { return m.item(key).Lookup(ctx) }

// Set stores the value of key.
func (m Map[K, V]) Set(ctx *Context, key K, value V) { m.item(key).Set(ctx, value) }

// Delete removes key, if it is there.
func (m Map[K, V]) Delete(ctx *Context, key K) { m.item(key).Delete(ctx) }

func (m Map[K, V]) item(key K) Item[V] {
	return Item[V]{appendKey(slices.Clip(m.prefix), key), m.codec}
}

// A Range selects entries of a [Map]. Each bound that is not nil narrows it.
type Range[K Key] struct {
	From, After     *K // lower bounds, with and without the key itself
	Through, Before *K // upper bounds, with and without the key itself
	Descending      bool
}

// All yields every entry in order. Each costs gas, so a map that users can grow
// should be read by the [Map.Page].
func (m Map[K, V]) All(ctx Reader) iter.Seq2[K, V] { return m.Range(ctx, Range[K]{}) }

// Page yields, in order, up to limit entries that follow the key after, or that
// start the map if after is nil.
func (m Map[K, V]) Page(ctx Reader, after *K, limit int) iter.Seq2[K, V] {
	return m.scan(ctx, Range[K]{After: after}, limit)
}

// Range yields the entries within r. The loop may set or delete the entry that
// it is at. Whether it sees other changes that it makes is not defined.
func (m Map[K, V]) Range(ctx Reader, r Range[K]) iter.Seq2[K, V] { return m.scan(ctx, r, math.MaxInt) }

func (m Map[K, V]) scan(ctx Reader, r Range[K], limit int) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		start, end := m.bounds(r)
		if start >= end {
			return
		}
		host := ctx.view().host
		iterator := host.Scan([]byte(start), []byte(end), r.Descending)
		for range limit {
			key, value := host.Next(iterator)
			if len(key) == 0 || !yield(parseKey[K](key[len(m.prefix):]), Item[V]{key, m.codec}.decode(value)) {
				return
			}
		}
	}
}

// bounds returns the first stored key within r and the first beyond it.
func (m Map[K, V]) bounds(r Range[K]) (start, end string) {
	const next = "\x00" // turns a key into the one just after it
	start, end = string(m.prefix), prefixEnd(m.prefix)
	if r.From != nil {
		start = string(m.item(*r.From).key)
	}
	if r.After != nil {
		start = max(start, string(m.item(*r.After).key)+next)
	}
	if r.Before != nil {
		end = string(m.item(*r.Before).key)
	}
	if r.Through != nil {
		end = min(end, string(m.item(*r.Through).key)+next)
	}
	return start, end
}

// A NestedMap is a map of maps, such as allowances by owner and then by spender.
type NestedMap[Outer, Inner Key, V any] struct{ root Map[Inner, V] }

// NewNestedMap returns the nested map with the given name, which no other map may have.
func NewNestedMap[Outer, Inner Key, V any](name string) NestedMap[Outer, Inner, V] {
	return NestedMap[Outer, Inner, V]{NewMap[Inner, V](name)}
}

// At returns the inner map of key. It reads nothing yet.
func (n NestedMap[Outer, Inner, V]) At(key Outer) Map[Inner, V] {
	return Map[Inner, V]{appendPrefix(slices.Clip(n.root.prefix), appendKey(nil, key)), n.root.codec}
}

// appendPrefix puts a length before part, so that no prefix starts another.
func appendPrefix(out, part []byte) []byte {
	if len(part) > math.MaxUint16 {
		panic("a map's outer key is longer than 65535 bytes")
	}
	return append(binary.BigEndian.AppendUint16(out, uint16(len(part))), part...)
}

// prefixEnd returns the first key beyond all those that start with prefix,
// whose own first byte is zero.
func prefixEnd(prefix []byte) string {
	last := len(prefix) - 1
	for prefix[last] == 0xff {
		last--
	}
	return string(prefix[:last]) + string([]byte{prefix[last] + 1})
}

// signBit is flipped in a signed key, so that negative numbers come first.
const signBit = 1 << 63

func appendKey[K Key](out []byte, key K) []byte {
	switch v := reflect.ValueOf(key); v.Kind() {
	case reflect.Uint64:
		return binary.BigEndian.AppendUint64(out, v.Uint())
	case reflect.Int64:
		return binary.BigEndian.AppendUint64(out, uint64(v.Int())^signBit)
	default:
		return append(out, v.String()...)
	}
}

func parseKey[K Key](data []byte) (key K) {
	switch v := reflect.ValueOf(&key).Elem(); v.Kind() {
	case reflect.Uint64:
		v.SetUint(binary.BigEndian.Uint64(data))
	case reflect.Int64:
		v.SetInt(int64(binary.BigEndian.Uint64(data) ^ signBit))
	default:
		v.SetString(string(data))
	}
	return key
}
