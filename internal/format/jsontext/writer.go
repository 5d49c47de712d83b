// Package jsontext checks, splits and streams JSON without reflection, and with little memory beyond its bytes.
package jsontext

import (
	"encoding/base64"
	"encoding/json"
	"iter"
	"slices"
	"strconv"
	"sync"
	"time"
	"unicode/utf8"
)

// pieceBytes is how much a Writer gathers before it hands a piece on.
const pieceBytes = 24 << 10

const hexDigits = "0123456789ABCDEF"

// Sink takes a message in pieces.
type Sink interface {
	Send(piece []byte, last bool) error
}

// Writer streams one message, so a reply of any size needs only a small buffer. After a fault it
// discards what it is given.
type Writer struct {
	buffer []byte
	sink   Sink
	pieces int
	err    error
}

var writers = sync.Pool{New: func() any { return new(Writer) }}

// Send streams the message that write produces. After an error it may be cut short, so the connection
// must be closed.
func Send(sink Sink, write func(w *Writer)) error {
	w := writers.Get().(*Writer)
	*w = Writer{buffer: w.buffer[:0], sink: sink}
	write(w)
	err := w.err
	if err == nil {
		err = sink.Send(w.buffer, true)
	}
	if w.sink = nil; cap(w.buffer) <= 4*pieceBytes {
		writers.Put(w)
	}
	return err
}

type memory struct{ text []byte }

func (m *memory) Send(piece []byte, _ bool) error {
	m.text = append(m.text, piece...)
	return nil
}

// Bytes returns the whole message that write produces.
func Bytes(write func(w *Writer)) ([]byte, error) {
	var m memory
	err := Send(&m, write)
	return m.text, err
}

// Try runs write. If that meets a fault before any of what it wrote has been sent, Try takes it back and returns the fault.
func (w *Writer) Try(write func(w *Writer)) (err error) {
	if w.Fail(nil) {
		return nil
	}
	mark, pieces := len(w.buffer), w.pieces
	if write(w); w.err != nil && w.pieces == pieces {
		w.buffer, err, w.err = w.buffer[:mark], w.err, nil
	}
	return err
}

// Fail records a fault, unless it is nil or there is an earlier one, and reports whether there is any.
func (w *Writer) Fail(err error) bool {
	if w.err == nil {
		w.err = err
	}
	return w.err != nil
}

// Spill hands a piece on if there is one. Whatever writes text or bytes does that by itself.
func (w *Writer) Spill() *Writer {
	if len(w.buffer) >= pieceBytes {
		if w.err == nil {
			w.err = w.sink.Send(w.buffer, false)
		}
		w.buffer = w.buffer[:0]
		w.pieces++
	}
	return w
}

// Raw writes a short piece of JSON as it is.
func (w *Writer) Raw(text string) *Writer {
	w.buffer = append(w.buffer, text...)
	return w
}

// Comma writes the separator before item i of a list.
func (w *Writer) Comma(i int) *Writer {
	if i > 0 {
		w.buffer = append(w.buffer, ',')
	}
	return w
}

// Uint writes a number.
func (w *Writer) Uint(n uint64) *Writer {
	w.buffer = strconv.AppendUint(w.buffer, n, 10)
	return w
}

// Int writes a number.
func (w *Writer) Int(n int) *Writer {
	w.buffer = strconv.AppendInt(w.buffer, int64(n), 10)
	return w
}

// Quoted writes a number as a string, as CometBFT does with 64-bit ones.
func (w *Writer) Quoted(n uint64) *Writer { return w.Raw(`"`).Uint(n).Raw(`"`) }

// Bool writes true or false.
func (w *Writer) Bool(b bool) *Writer { return w.Raw(strconv.FormatBool(b)) }

// Time writes RFC 3339 in UTC.
func (w *Writer) Time(t time.Time) *Writer {
	w.buffer = t.UTC().AppendFormat(append(w.buffer, '"'), time.RFC3339Nano)
	return w.Raw(`"`)
}

// Hex writes a string of upper-case digits.
func (w *Writer) Hex(b []byte) *Writer {
	w.Raw(`"`)
	for piece := range slices.Chunk(b, pieceBytes/2) {
		for _, c := range piece {
			w.buffer = append(w.buffer, hexDigits[c>>4], hexDigits[c&15])
		}
		w.Spill()
	}
	return w.Raw(`"`)
}

// Base64 writes a string.
func (w *Writer) Base64(b []byte) *Writer {
	for w.Raw(`"`); len(b) > 0 && w.err == nil; w.Spill() {
		n := min(len(b), pieceBytes/3*3)
		w.buffer, b = base64.StdEncoding.AppendEncode(w.buffer, b[:n]), b[n:]
	}
	return w.Raw(`"`)
}

var needsNoEscape = func() (table [256]bool) {
	for c := ' '; c < utf8.RuneSelf; c++ {
		table[c] = c != '"' && c != '\\'
	}
	return table
}()

// String writes any text. Bytes that are not UTF-8 become U+FFFD.
func (w *Writer) String(s string) *Writer { return writeText(w, s) }

// Text is String for bytes, which it never copies whole.
func (w *Writer) Text(b []byte) *Writer { return writeText(w, b) }

func writeText[T string | []byte](w *Writer, text T) *Writer {
	const step = pieceBytes / len(`\u0000`)
	for w.Raw(`"`); len(text) > step && w.err == nil; w.Spill() {
		cut := step
		for at := step; at > step-utf8.UTFMax; at-- { // not within a character
			if utf8.RuneStart(text[at]) {
				cut = at
				break
			}
		}
		w.buffer, text = appendEscaped(w.buffer, string(text[:cut])), text[cut:]
	}
	if w.err == nil {
		w.buffer = appendEscaped(w.buffer, string(text))
	}
	return w.Raw(`"`).Spill()
}

func appendEscaped(b []byte, s string) []byte {
	written := 0
	for i := 0; i < len(s); {
		c := s[i]
		if needsNoEscape[c] {
			i++
			continue
		}
		if _, size := utf8.DecodeRuneInString(s[i:]); size > 1 {
			i += size
			continue
		}
		switch b = append(b, s[written:i]...); {
		case c >= utf8.RuneSelf:
			b = append(b, `\uFFFD`...)
		case c == '\n':
			b = append(b, `\n`...)
		case c < ' ':
			b = append(b, '\\', 'u', '0', '0', hexDigits[c>>4], hexDigits[c&15])
		default:
			b = append(b, '\\', c)
		}
		i++
		written = i
	}
	return append(b, s[written:]...)
}

// Embed writes JSON from elsewhere as it is, or as a string if it is not JSON after all.
func (w *Writer) Embed(text []byte) *Writer {
	if !utf8.Valid(text) || !json.Valid(text) {
		return w.Text(text)
	}
	return w.Trusted(text)
}

// Trusted writes JSON of any length that is known to be valid.
func (w *Writer) Trusted(text []byte) *Writer {
	for ; len(text) > 0 && w.err == nil; w.Spill() {
		n := min(len(text), pieceBytes)
		w.buffer, text = append(w.buffer, text[:n]...), text[n:]
	}
	return w
}

// Value writes what encoding/json makes of v. It is for small results off the hot path.
func (w *Writer) Value(v any) *Writer {
	text, err := json.Marshal(v)
	w.Fail(err)
	return w.Trusted(text)
}

// Object is a JSON object for Value.
type Object = map[string]any

// WriteList writes an array of items that are read as it goes.
func WriteList[T any](w *Writer, items iter.Seq2[T, error], write func(*Writer, T)) {
	w.Raw("[")
	i := 0
	for item, err := range items {
		if w.Fail(err) {
			return
		}
		write(w.Comma(i), item)
		i++
	}
	w.Raw("]")
}
