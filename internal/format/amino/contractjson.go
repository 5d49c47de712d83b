package amino

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// maxDepth bounds the nesting of contract JSON, and with it our recursion and how often sorting moves a byte.
const maxDepth = 64

// Compact respells contract JSON in the one way that SignDoc accepts, keeping the order of keys. What
// cannot be respelled comes back unchanged, for SignDoc to refuse.
func Compact(msg []byte) []byte {
	if compact, err := respell(msg, false); err == nil {
		return compact
	}
	return msg
}

// sortedJSON returns msg with sorted keys, provided that msg is compact.
func sortedJSON(msg []byte) ([]byte, error) {
	compact, err := respell(msg, false)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(compact, msg) {
		return nil, errors.New("the contract message must be written as JSON.stringify would, with no spaces or needless escapes")
	}
	return respell(msg, true)
}

func respell(msg []byte, sortKeys bool) ([]byte, error) {
	if !utf8.Valid(msg) || !json.Valid(msg) {
		return nil, errors.New("the contract message is not valid JSON")
	}
	s := speller{in: msg, out: make([]byte, 0, len(msg)), sortKeys: sortKeys}
	err := s.value(0)
	return s.out, err
}

// speller copies valid JSON from in to out.
type speller struct {
	in, out  []byte
	sortKeys bool
}

// member is a key and where the key and its value stand in the output.
type member struct {
	key        string
	start, end int
}

// peek skips white space and returns the next byte.
func (s *speller) peek() byte {
	for s.in[0] <= ' ' {
		s.in = s.in[1:]
	}
	return s.in[0]
}

// punctuation copies the next byte.
func (s *speller) punctuation() {
	s.out = append(s.out, s.peek())
	s.in = s.in[1:]
}

func (s *speller) value(depth int) error {
	switch next := s.peek(); {
	case next == '"':
		s.text()
		return nil
	case next != '[' && next != '{':
		end := bytes.IndexAny(s.in, ",]} \t\r\n")
		if end < 0 {
			end = len(s.in)
		}
		s.out, s.in = append(s.out, s.in[:end]...), s.in[end:]
		return nil
	case depth == maxDepth:
		return fmt.Errorf("the contract message is nested more than %d deep", maxDepth)
	case next == '[':
		return s.array(depth + 1)
	}
	return s.object(depth + 1)
}

// text copies a string and returns its value. A lone surrogate becomes U+FFFD, so it is never compact.
func (s *speller) text() string {
	end, escaped := 1, false
	for ; s.in[end] != '"'; end++ {
		if s.in[end] == '\\' {
			end, escaped = end+1, true
		}
	}
	value := string(s.in[1:end])
	if escaped {
		_ = json.Unmarshal(s.in[:end+1], &value) // the input is valid
	}
	s.out, s.in = appendString(s.out, value), s.in[end+1:]
	return value
}

func (s *speller) array(depth int) error {
	for s.punctuation(); s.peek() != ']'; {
		if s.peek() == ',' {
			s.punctuation()
		}
		if err := s.value(depth); err != nil {
			return err
		}
	}
	s.punctuation()
	return nil
}

func (s *speller) object(depth int) error {
	var members []member
	for s.punctuation(); s.peek() != '}'; {
		if s.peek() == ',' {
			s.punctuation()
			s.peek()
		}
		start := len(s.out)
		key := s.text()
		s.punctuation()
		if err := s.value(depth); err != nil {
			return err
		}
		members = append(members, member{key, start, len(s.out)})
	}
	if s.sortKeys && len(members) > 1 {
		if err := s.sort(members); err != nil {
			return err
		}
	}
	s.punctuation()
	return nil
}

// sort rewrites the members that end the output in the order of their keys.
func (s *speller) sort(members []member) error {
	start := members[0].start
	written := bytes.Clone(s.out[start:])
	s.out = s.out[:start]
	slices.SortFunc(members, func(a, b member) int { return compareKeys(a.key, b.key) })
	for i, m := range members {
		if i > 0 && m.key == members[i-1].key {
			return fmt.Errorf("the contract message repeats the key %+.40q", m.key)
		}
		s.out = append(appendComma(s.out, i), written[m.start-start:m.end-start]...)
	}
	return nil
}

// compareKeys orders keys as a JavaScript object that was filled in sorted order lists them: array
// indices first, by value, then the rest by UTF-16 code units.
func compareKeys(a, b string) int {
	if order := cmp.Compare(arrayIndex(a), arrayIndex(b)); order != 0 {
		return order
	}
	for a != "" && b != "" {
		x, xSize := utf8.DecodeRuneInString(a)
		y, ySize := utf8.DecodeRuneInString(b)
		if x != y {
			return cmp.Or(cmp.Compare(firstUnit(x), firstUnit(y)), cmp.Compare(x, y))
		}
		a, b = a[xSize:], b[ySize:]
	}
	return cmp.Compare(len(a), len(b))
}

// arrayIndex returns the number that key spells, or MaxUint32 if JavaScript does not take it for an index.
func arrayIndex(key string) uint64 {
	if key == "" || len(key) > 10 || key[0] == '0' && len(key) > 1 || strings.Trim(key, "0123456789") != "" {
		return math.MaxUint32
	}
	index, _ := strconv.ParseUint(key, 10, 64)
	return min(index, math.MaxUint32)
}

func firstUnit(r rune) rune {
	if r > 0xffff {
		r, _ = utf16.EncodeRune(r)
	}
	return r
}

// appendString writes text as JSON.stringify does.
func appendString(out []byte, text string) []byte {
	out = append(out, '"')
	for i := range len(text) {
		c := text[i]
		if c >= ' ' && c != '"' && c != '\\' {
			out = append(out, c)
		} else if short := strings.IndexByte("\"\\\b\f\n\r\t", c); short >= 0 {
			out = append(out, '\\', `"\bfnrt`[short])
		} else {
			out = appendEscape(out, c)
		}
	}
	return append(out, '"')
}

func appendEscape(out []byte, c byte) []byte {
	const hex = "0123456789abcdef"
	return append(out, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
}
