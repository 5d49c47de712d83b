package jsontext

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"iter"
	"slices"
)

// These functions cut JSON into its parts without copying or reflection: every transaction comes through here.

// depth returns how deeply any text nests its brackets.
func depth(text []byte) (deepest int) {
	for i, open := 0, 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			i += stringLength(text[i:]) - 1
		case '{', '[':
			open++
			deepest = max(deepest, open)
		case '}', ']':
			open--
		}
	}
	return deepest
}

// outlineOf returns text with its long plain strings emptied, which changes neither its validity nor its depth.
// Transactions are such strings, and json.Valid takes as long for a byte of a string as for any other.
func outlineOf(text []byte) []byte {
	const worthEmptying = 64
	var outline []byte
	copied := 0
	for at := 0; ; {
		quote := bytes.IndexByte(text[at:], '"')
		if quote < 0 {
			break
		}
		start := at + quote
		at = start + stringLength(text[start:])
		if at-start > worthEmptying && at < len(text) && isPlain(text[start+1:at-1]) {
			if outline == nil {
				outline = make([]byte, 0, min(len(text)/4, 64<<10))
			}
			outline, copied = append(outline, text[copied:start+1]...), at-1
		}
	}
	if copied == 0 {
		return text
	}
	return append(outline, text[copied:]...)
}

// isPlain reports whether text has neither an escape nor a control character.
func isPlain(text []byte) bool {
	if bytes.IndexByte(text, '\\') >= 0 {
		return false
	}
	const eachByte = 0x0101010101010101
	for ; len(text) >= 8; text = text[8:] {
		// Only a byte below a space can be the first to borrow, and that sets its high bit.
		if word := binary.LittleEndian.Uint64(text); (word-eachByte*' ')&^word&(eachByte*0x80) != 0 {
			return false
		}
	}
	return !slices.ContainsFunc(text, func(b byte) bool { return b < ' ' })
}

// stringLength measures the string at the start of text, with its quotes. An unclosed one takes it all.
func stringLength(text []byte) int {
	for end := 1; ; {
		quote := bytes.IndexByte(text[end:], '"')
		if quote < 0 {
			return len(text)
		}
		before := text[end : end+quote]
		end += quote + 1
		if escapes := len(before) - len(bytes.TrimRight(before, `\`)); escapes%2 == 0 {
			return end
		}
	}
}

// ValueLength measures the valid value at the start of text, which goes on after it.
func ValueLength(text []byte) int {
	for i, open := 0, 0; ; i++ {
		switch text[i] {
		case '"':
			i += stringLength(text[i:]) - 1
		case '{', '[':
			open++
		case '}', ']':
			if open--; open < 0 {
				return i
			}
		case ',', ':', ' ', '\t', '\r', '\n':
			if open == 0 {
				return i
			}
		}
	}
}

// Members yields the names and values of a valid object, or nil and the values of a valid array.
func Members(text []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		rest := skipGap(text[1:])
		next := func() []byte {
			value := rest[:ValueLength(rest)]
			rest = skipGap(rest[len(value):])
			return value
		}
		for len(rest) > 1 {
			var name []byte
			if text[0] == '{' {
				name = Unquote(next())
			}
			if !yield(name, next()) {
				return
			}
		}
	}
}

// skipGap skips what lies between the names and values of valid JSON.
func skipGap(text []byte) []byte {
	for len(text) > 0 && (text[0] <= ' ' || text[0] == ',' || text[0] == ':') {
		text = text[1:]
	}
	return text
}

// IsQuoted reports whether value is in quotes.
func IsQuoted(value []byte) bool {
	return len(value) >= 2 && value[0] == '"' && value[len(value)-1] == '"'
}

// Unquote returns the text of a JSON string. If its escapes are broken, they stay as they are.
func Unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') >= 0 {
		var text string
		if json.Unmarshal(quoted, &text) == nil {
			return []byte(text)
		}
	}
	return quoted[1 : len(quoted)-1]
}

// Scalar returns the text of a valid JSON string, and any other value as it is written.
func Scalar(value []byte) string {
	if IsQuoted(value) {
		value = Unquote(value)
	}
	return string(value)
}
