// Package abi reads and writes the JSON that passes between the chain and a contract.
//
// It uses no reflection, because it runs twice for every call, and has no error texts but its own,
// because a contract may see them.
package abi

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/dittochain/ditto/internal/format/rules"
)

// maxItems bounds the memory of what is read, since an item takes more of it than of text.
const maxItems = 1 << 20

// reader walks JSON that is known to be well formed. Each method takes one whole value, and reads null
// as the zero value. A value of the wrong type is skipped and sets err.
type reader struct {
	rest []byte
	key  []byte // the last one read, for errors
	err  error
	// lenient takes what wasmd's reader does: keys in any case, bytes as an array, and further variants.
	lenient bool
	items   int // in all lists so far
}

func newReader(text []byte) *reader {
	if !json.Valid(text) {
		return &reader{rest: []byte("null"), err: errors.New("it is not JSON")}
	}
	return &reader{rest: text}
}

func readerFor(text []byte, version rules.Version) *reader {
	r := newReader(text)
	r.lenient = version.Has(rules.WasmdBoundary)
	return r
}

func (r *reader) fail(problem string) {
	if r.err == nil {
		r.err = fmt.Errorf("%+.40q %s", r.key, problem)
	}
}

// peek moves to the next value, key or closing bracket, and returns its first byte.
func (r *reader) peek() byte {
	for r.rest[0] <= ' ' || r.rest[0] == ',' || r.rest[0] == ':' {
		r.rest = r.rest[1:]
	}
	return r.rest[0]
}

// token takes a string with its quotes, a bracket, a number or a word.
func (r *reader) token() []byte {
	end := 1
	switch r.peek() {
	case '{', '}', '[', ']':
	case '"':
		for ; r.rest[end] != '"'; end++ {
			if r.rest[end] == '\\' {
				end++
			}
		}
		end++
	default:
		for end < len(r.rest) && r.rest[end] > ' ' && r.rest[end] != ',' && r.rest[end] != ']' && r.rest[end] != '}' {
			end++
		}
	}
	token := r.rest[:end]
	r.rest = r.rest[end:]
	return token
}

func (r *reader) skip() {
	for depth := 0; ; {
		switch r.token()[0] {
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
		if depth == 0 {
			return
		}
	}
}

// span returns the JSON that take takes.
func (r *reader) span(take func()) []byte {
	r.peek()
	from := r.rest
	take()
	return from[:len(from)-len(r.rest)]
}

// expect reports whether the next value starts with first, and otherwise skips it.
func (r *reader) expect(first byte, name string) bool {
	next := r.peek()
	if next == first && r.err == nil {
		return true
	}
	if r.skip(); next != 'n' {
		r.fail("is not " + name)
	}
	return false
}

// members yields the keys of an object that are not null. The caller takes each one's value.
func (r *reader) members() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if !r.expect('{', "an object") {
			return
		}
		for r.token(); r.peek() != '}'; {
			if r.key = unquote(r.token()); r.lenient {
				r.key = lower(r.key)
			}
			if r.peek() == 'n' {
				r.token()
			} else if !yield(r.key) {
				return
			}
		}
		r.token()
	}
}

// lower knows only ASCII, so that it cannot change with Unicode.
func lower(key []byte) []byte {
	copied := false
	for i, c := range key {
		if 'A' <= c && c <= 'Z' {
			if !copied {
				key, copied = bytes.Clone(key), true
			}
			key[i] += 'a' - 'A'
		}
	}
	return key
}

// list reads an array with item, which takes one value.
func list[T any](r *reader, item func(*reader) T) (items []T) {
	if !r.expect('[', "an array") {
		return nil
	}
	for r.token(); r.peek() != ']'; {
		if r.items++; r.items > maxItems {
			r.fail("takes the items of all lists past 1,048,576")
		}
		if r.err != nil {
			r.skip()
		} else {
			items = append(items, item(r))
		}
	}
	r.token()
	return items
}

// variant reads an object with one key, as Rust writes an enum. It returns the key, whose value body takes.
func (r *reader) variant(body func(name string)) (name string) {
	for key := range r.members() {
		if name != "" {
			r.fail("is a second variant")
		}
		name = string(key)
		body(name)
	}
	return name
}

func unquote(token []byte) []byte {
	inner := token[1 : len(token)-1]
	if bytes.IndexByte(inner, '\\') < 0 && utf8.Valid(inner) {
		return inner
	}
	var text string
	_ = json.Unmarshal(token, &text) // it is a well-formed string
	return []byte(text)
}

func (r *reader) text() string {
	if !r.expect('"', "a string") {
		return ""
	}
	return string(unquote(r.token()))
}

// binary reads base64. An empty string gives an empty slice, which is not nil.
func (r *reader) binary() []byte {
	if r.lenient && r.peek() == '[' {
		return append([]byte{}, list(r, (*reader).byte)...)
	}
	if !r.expect('"', "a string") {
		return nil
	}
	data, err := base64.StdEncoding.AppendDecode([]byte{}, unquote(r.token()))
	if err != nil {
		r.fail("is not base64")
	}
	return data
}

func (r *reader) byte() byte {
	n := r.uint()
	if n > math.MaxUint8 {
		r.fail("is not bytes")
	}
	return byte(n)
}

func (r *reader) uint() uint64 {
	r.peek()
	start := r.rest
	r.skip()
	n, err := strconv.ParseUint(string(start[:min(len(start)-len(r.rest), 21)]), 10, 64)
	if err != nil {
		r.fail("is not a 64-bit whole number")
	}
	return n
}

// AppendString appends text, which is UTF-8, as a JSON string.
func AppendString(b []byte, text string) []byte {
	const hex = "0123456789abcdef"
	b = append(b, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c < ' ':
			b = append(b, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}

// AppendBinary appends data as a JSON string in base64.
func AppendBinary(b, data []byte) []byte {
	return append(base64.StdEncoding.AppendEncode(append(b, '"'), data), '"')
}

// AppendList appends a JSON array.
func AppendList[T any](b []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	b = append(b, '[')
	for i, item := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendItem(b, item)
	}
	return append(b, ']')
}
