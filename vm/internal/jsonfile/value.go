package jsonfile

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"iter"
	"strconv"
	"unicode/utf8"

	"github.com/dittochain/ditto/internal/format/jsontext"
)

// windowBytes of a large value are read at a time.
const windowBytes = 4 * smallBytes

// Value is a part of a File, or a member that it lacks. One that is absent or null reads as empty.
type Value struct {
	file       *File
	start, end int64
	text       []byte // nil if it is large

	parent *Value
	name   string
	index  int // in a list, or -1
}

// Path returns the value's place, such as app_state.bank.balances[3].
func (v *Value) Path() string {
	if v.parent == nil {
		return ""
	}
	return pathTo(v.parent.Path(), v.name, v.index)
}

// Name returns the name of a member.
func (v *Value) Name() string { return v.name }

// Size returns the length of the value's text.
func (v *Value) Size() int64 { return v.end - v.start }

// Absent reports whether the value is missing or null.
func (v *Value) Absent() bool { return v.Size() == 0 || string(v.text) == "null" }

// Empty reports whether the value is absent, or an object, a list or a string with nothing in it.
func (v *Value) Empty() bool {
	return v.Absent() || string(v.text) == "{}" || string(v.text) == "[]" || string(v.text) == `""`
}

// Fail blames the value for a fault, unless there is an earlier one.
func (v *Value) Fail(format string, args ...any) {
	if v.file.err == nil {
		v.file.err = fmt.Errorf("%s: %w", v.Path(), fmt.Errorf(format, args...))
	}
}

// Check is Fail for an error that may be nil. It reports whether the file is still without a fault.
func (v *Value) Check(err error) bool {
	if err != nil {
		v.Fail("%w", err)
	}
	return v.file.err == nil
}

// Get returns a member of an object.
func (v *Value) Get(name string) *Value {
	found := &Value{file: v.file, parent: v, name: name, index: -1}
	v.walk('{', func(key []byte, child Value) bool {
		if string(key) == name {
			if found.Size() > 0 {
				found.Fail("it is given twice")
			}
			found.start, found.end, found.text = child.start, child.end, child.text
		}
		return true
	})
	return found
}

// Need is Get for a member that must be there, even if as null.
func (v *Value) Need(name string) *Value {
	member := v.Get(name)
	if member.Size() == 0 {
		member.Fail("it is missing")
	}
	return member
}

// Members yields those of an object, until there is a fault.
func (v *Value) Members() iter.Seq[*Value] {
	return func(yield func(*Value) bool) {
		v.walk('{', func(key []byte, child Value) bool {
			child.parent, child.name, child.index = v, string(key), -1
			return yield(&child)
		})
	}
}

// Items yields those of a list, until there is a fault.
func (v *Value) Items() iter.Seq[*Value] {
	return func(yield func(*Value) bool) {
		index := 0
		v.walk('[', func(_ []byte, child Value) bool {
			child.parent, child.index = v, index
			if index++; v.text == nil && child.text != nil && v.file.Advanced != nil {
				v.file.Advanced(child.Size())
			}
			return yield(&child)
		})
	}
}

func (v *Value) walk(opening byte, visit func(name []byte, child Value) bool) {
	if v.Absent() || v.file.err != nil {
		return
	}
	w := walker{Value: v, at: v.start, window: v.text}
	if w.fill(); len(w.window) > 0 && w.window[0] != opening {
		v.Fail("it must be %s", map[byte]string{'{': "an object in { }", '[': "a list in [ ]"}[opening])
	}
	for w.skip(1); w.at < v.end-1 && v.file.err == nil; {
		var name []byte
		if opening == '{' {
			if key := w.next(); key.text != nil { // no reader asks for a name that is large
				name = jsontext.Unquote(key.text)
			}
		}
		if child := w.next(); v.file.err != nil || !visit(name, child) {
			return
		}
	}
}

// A walker goes through the parts of an object or a list.
type walker struct {
	*Value
	at     int64
	window []byte // the text from there on. It is never overwritten, so values may keep parts of it
}

// fill makes the window hold any small value that starts it, and the byte after that.
func (w *walker) fill() {
	if int64(len(w.window)) > min(smallBytes, w.end-w.at-1) || w.file.Err() != nil {
		return
	}
	depth := 0
	for outer := w.parent; outer != nil; outer = outer.parent {
		depth++
	}
	if depth+1 >= maxDepth {
		w.Fail("it is large and nested more than %d deep", maxDepth-1)
		return
	}
	w.window = w.file.load(w.at, min(w.at+windowBytes, w.end))
}

func (w *walker) skip(n int64) { w.at, w.window = w.at+n, w.window[min(n, int64(len(w.window))):] }

// next takes a name or a value, and the sign that follows it.
func (w *walker) next() Value {
	part := Value{file: w.file, start: w.at}
	if w.text == nil {
		part.end = w.file.ends[w.at]
	}
	if part.end == 0 {
		if w.fill(); w.file.err != nil {
			return Value{file: w.file}
		}
		part.text = w.window[:jsontext.ValueLength(w.window)]
		part.end = w.at + int64(len(part.text))
	}
	w.skip(part.Size() + 1)
	return part
}

// JSON returns the value's text without spaces, which must not be changed.
func (v *Value) JSON() []byte {
	switch {
	case v.Size() > MaxValueBytes:
		v.Fail("%w", errLongToken)
	case v.text == nil && v.Size() > 0:
		if text := v.file.load(v.start, v.end); text != nil {
			if v.file.Advanced != nil {
				v.file.Advanced(v.Size())
			}
			return text
		}
	case v.text != nil:
		return v.text
	}
	return []byte("null")
}

func (v *Value) unquoted() []byte {
	switch text := v.JSON(); {
	case string(text) == "null":
	case text[0] != '"':
		v.Fail("it must be text in quotes")
	case !utf8.Valid(text):
		v.Fail("it is not UTF-8 text; save the file as UTF-8")
	default:
		return jsontext.Unquote(text)
	}
	return nil
}

// Text reads a string.
func (v *Value) Text() string { return string(v.unquoted()) }

// Digits reads a number, with or without quotes, as it is written.
func (v *Value) Digits() string { return jsontext.Scalar(v.JSON()) }

// Uint reads a whole number, with or without quotes. One that is missing is 0, and null is none.
func (v *Value) Uint() uint64 {
	if v.Size() == 0 {
		return 0
	}
	number, err := strconv.ParseUint(v.Digits(), 10, 64)
	if err != nil {
		v.Fail("%.40q must be a whole number from 0 to 2^64-1", v.Digits())
	}
	return number
}

// Bool reads true or false.
func (v *Value) Bool() bool {
	if !v.Absent() && string(v.text) != "true" && string(v.text) != "false" {
		v.Fail("it must be true or false")
	}
	return string(v.text) == "true"
}

// Base64 reads bytes.
func (v *Value) Base64() []byte { return v.decode("base64", base64.StdEncoding.AppendDecode) }

// Hex reads bytes.
func (v *Value) Hex() []byte { return v.decode("hex", hex.AppendDecode) }

func (v *Value) decode(encoding string, appendDecoded func(b, text []byte) ([]byte, error)) []byte {
	decoded, err := appendDecoded(nil, v.unquoted())
	if err != nil {
		v.Fail("it is not in %s", encoding)
		return nil
	}
	return decoded
}
