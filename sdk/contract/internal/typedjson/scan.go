package typedjson

import (
	"errors"
	"math/bits"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// skipPlain passes the ASCII bytes that stand for themselves in a JSON string.
// Most of a message is such bytes, so it takes eight at a time.
func skipPlain(text string, at int) int {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	for ; len(text)-at >= 8; at += 8 {
		b := text[at : at+8]
		w := uint64(b[0]) | uint64(b[1])<<8 | uint64(b[2])<<16 | uint64(b[3])<<24 |
			uint64(b[4])<<32 | uint64(b[5])<<40 | uint64(b[6])<<48 | uint64(b[7])<<56
		// A subtraction sets the top bit of the first byte that is below what it subtracts.
		if special := (w | (w - ' '*ones) | (w ^ '"'*ones - ones) | (w ^ '\\'*ones - ones)) & tops; special != 0 {
			return at + bits.TrailingZeros64(special)/8
		}
	}
	for at < len(text) && text[at]-' ' < utf8.RuneSelf-' ' && text[at] != '"' && text[at] != '\\' {
		at++
	}
	return at
}

// A scanner reads JSON's grammar. The strings that it returns share its text.
type scanner struct {
	text  string
	at    int
	depth int
}

func validate(data []byte) error {
	s := scanner{text: string(data)}
	if err := s.skip(); err != nil {
		return err
	}
	return s.end()
}

// peek passes white space and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.text); s.at++ {
		if b := s.text[s.at]; b > ' ' || b != ' ' && b != '\n' && b != '\t' && b != '\r' {
			return b
		}
	}
	return 0
}

// word passes the given word if it comes next.
func (s *scanner) word(word string) bool {
	if s.peek() != word[0] || !strings.HasPrefix(s.text[s.at:], word) {
		return false
	}
	s.at += len(word)
	return true
}

func (s *scanner) end() error {
	if s.peek(); s.at < len(s.text) {
		return s.invalid("text follows the value")
	}
	return nil
}

func (s *scanner) invalid(reason string) error {
	return errors.New("invalid JSON at byte " + strconv.Itoa(s.at) + ": " + reason)
}

// expected describes the value that stands where another kind should.
func (s *scanner) expected(want string) error {
	var found string
	switch b := s.peek(); {
	case b == '{':
		found = "an object"
	case b == '[':
		found = "an array"
	case b == '"':
		found = "a string"
	case b == '-' || isDigit(b):
		found = "a number"
	case s.word("true") || s.word("false"):
		found = "a boolean"
	case s.word("null"):
		found = "null"
	default:
		return s.invalid("expected " + want)
	}
	return errors.New("expected " + want + ", found " + found)
}

// sequence reads the brackets and commas of an array or object, and calls
// element for what stands between them.
func (s *scanner) sequence(opening, closing byte, kind string, element func() error) error {
	if s.peek() != opening {
		return s.expected(kind)
	}
	if s.depth++; s.depth > maxDepth {
		return s.invalid("nested more than " + strconv.Itoa(maxDepth) + " deep")
	}
	s.at++
	for first := true; s.peek() != closing; first = false {
		if !first {
			if s.peek() != ',' {
				return s.invalid("expected , or " + string(closing))
			}
			s.at++
		}
		if err := element(); err != nil {
			return err
		}
	}
	s.at++
	s.depth--
	return nil
}

func (s *scanner) array(element func() error) error {
	return s.sequence('[', ']', "an array", element)
}

func (s *scanner) object(member func(name string) error) error {
	return s.sequence('{', '}', "an object", func() error {
		if s.peek() != '"' {
			return s.invalid("expected a name in double quotes")
		}
		name, err := s.string()
		if err != nil {
			return err
		}
		if s.peek() != ':' {
			return s.invalid("expected a colon")
		}
		s.at++
		return member(name)
	})
}

// skip passes one value of any kind.
func (s *scanner) skip() (err error) {
	switch b := s.peek(); {
	case b == '{':
		err = s.object(func(string) error { return s.skip() })
	case b == '[':
		err = s.array(s.skip)
	case b == '"':
		_, err = s.string()
	case b == '-' || isDigit(b):
		_, err = s.number()
	case !s.word("null") && !s.word("true") && !s.word("false"):
		err = s.invalid("expected a value")
	}
	return err
}

func isDigit(b byte) bool { return b-'0' <= 9 }

// number returns the text of a number.
func (s *scanner) number() (string, error) {
	if b := s.peek(); b != '-' && !isDigit(b) {
		return "", s.expected("a number")
	}
	start := s.at
	s.either('-', '-')
	ok := s.either('0', '0') || s.digits()
	if ok && s.either('.', '.') {
		ok = s.digits()
	}
	if ok && s.either('e', 'E') {
		s.either('+', '-')
		ok = s.digits()
	}
	if !ok {
		return "", s.invalid("expected a digit")
	}
	return s.text[start:s.at], nil
}

func (s *scanner) either(a, b byte) bool {
	if s.at == len(s.text) || s.text[s.at] != a && s.text[s.at] != b {
		return false
	}
	s.at++
	return true
}

func (s *scanner) digits() bool {
	start := s.at
	for s.at < len(s.text) && isDigit(s.text[s.at]) {
		s.at++
	}
	return s.at > start
}

func (s *scanner) string() (string, error) {
	if s.peek() != '"' {
		return "", s.expected("a string")
	}
	text, start := s.text, s.at+1
	end := skipPlain(text, start)
	s.at = end
	if end < len(text) && text[end] == '"' {
		s.at++
		return text[start:end], nil
	}
	return s.restOfString([]byte(text[start:end]))
}

// restOfString finishes a string that has escapes or is not ASCII.
func (s *scanner) restOfString(out []byte) (string, error) {
	for s.at < len(s.text) {
		r, size := utf8.DecodeRuneInString(s.text[s.at:])
		switch {
		case r < ' ':
			return "", s.invalid("a control character in a string")
		case r == utf8.RuneError && size == 1:
			return "", s.invalid("not UTF-8")
		}
		s.at += size
		switch r {
		case '"':
			return string(out), nil
		case '\\':
			if r = s.escape(); r < 0 {
				return "", s.invalid("a bad escape")
			}
		}
		out = utf8.AppendRune(out, r)
	}
	return "", s.invalid("the string does not end")
}

// escape reads what follows a backslash, and returns -1 if that is malformed.
func (s *scanner) escape() rune {
	const letters, meanings = `"\/bfnrt`, "\"\\/\b\f\n\r\t"
	if s.at == len(s.text) {
		return -1
	}
	if i := strings.IndexByte(letters, s.text[s.at]); i >= 0 {
		s.at++
		return rune(meanings[i])
	}
	r := s.codeUnit()
	if !utf16.IsSurrogate(r) {
		return r
	}
	if s.either('\\', '\\') {
		if r = utf16.DecodeRune(r, s.codeUnit()); r != utf8.RuneError {
			return r
		}
	}
	return -1
}

// codeUnit reads a u and four hexadecimal digits, or returns -1.
func (s *scanner) codeUnit() rune {
	if !s.either('u', 'u') || s.at+4 > len(s.text) {
		return -1
	}
	unit, err := strconv.ParseUint(s.text[s.at:s.at+4], 16, 16)
	if err != nil {
		return -1
	}
	s.at += 4
	return rune(unit)
}
