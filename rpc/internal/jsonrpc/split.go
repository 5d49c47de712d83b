package jsonrpc

import (
	"bytes"
	"encoding/json"
	"iter"
)

// These functions cut JSON into its parts without copying or reflection: every transaction comes through here.

const space = " \t\r\n"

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

// valueLength measures the valid value at the start of text, which goes on after it.
func valueLength(text []byte) int {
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

// members yields the names and values of a valid object, or nil and the values of a valid array.
func members(text []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		rest := bytes.TrimLeft(text[1:], space)
		next := func() []byte {
			value := rest[:valueLength(rest)]
			rest = bytes.TrimLeft(rest[len(value):], space+",:")
			return value
		}
		for len(rest) > 1 {
			var name []byte
			if text[0] == '{' {
				name = unquote(next())
			}
			if !yield(name, next()) {
				return
			}
		}
	}
}

// unquote returns the text of a JSON string. If its escapes are broken, they stay as they are.
func unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') >= 0 {
		var text string
		if json.Unmarshal(quoted, &text) == nil {
			return []byte(text)
		}
	}
	return quoted[1 : len(quoted)-1]
}
