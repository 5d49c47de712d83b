// Package codec reads and writes the compact binary layout of peer messages and stored records.
//
// Every value has exactly one encoding, so hashes of encodings are stable. Write with the Append
// functions and read back in the same order with a Reader.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// ErrMalformed is wrapped by every error that a Reader reports.
var ErrMalformed = errors.New("malformed encoding")

// AppendUint appends v as a minimal varint.
func AppendUint(b []byte, v uint64) []byte { return binary.AppendUvarint(b, v) }

// AppendInt appends a count or an index, which is never negative.
func AppendInt(b []byte, v int) []byte { return AppendUint(b, uint64(v)) }

// AppendBool appends one byte, 0 or 1.
func AppendBool(b []byte, v bool) []byte {
	if v {
		return append(b, 1)
	}
	return append(b, 0)
}

// AppendBytes appends v behind its length.
func AppendBytes[T ~[]byte | ~string](b []byte, v T) []byte {
	return append(AppendInt(b, len(v)), v...)
}

// A Reader decodes untrusted bytes without copying them. After the first fault every method
// returns a zero value, so callers read all fields and then check Done once.
type Reader struct {
	rest []byte
	err  error
}

// NewReader returns a Reader over b.
func NewReader(b []byte) *Reader { return &Reader{rest: b} }

// Fail records a fault that the caller found, unless there is an earlier one.
func (r *Reader) Fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...))
		r.rest = nil
	}
}

// Err returns the first fault so far.
func (r *Reader) Err() error { return r.err }

// Len returns the number of unread bytes.
func (r *Reader) Len() int { return len(r.rest) }

// Done returns the first fault, counting unread bytes as one.
func (r *Reader) Done() error {
	if len(r.rest) > 0 {
		r.Fail("%d bytes after the end", len(r.rest))
	}
	return r.err
}

// Take returns the next n bytes, which alias the input.
func (r *Reader) Take(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.Fail("cut short")
		return nil
	}
	taken := r.rest[:n:n]
	r.rest = r.rest[n:]
	return taken
}

// Fill copies the next len(dst) bytes into dst.
func (r *Reader) Fill(dst []byte) { copy(dst, r.Take(len(dst))) }

// Byte reads one byte.
func (r *Reader) Byte() byte {
	if b := r.Take(1); len(b) == 1 {
		return b[0]
	}
	return 0
}

// Bool reads what AppendBool wrote.
func (r *Reader) Bool() bool {
	b := r.Byte()
	if b > 1 {
		r.Fail("%d is not a boolean", b)
	}
	return b == 1
}

// Uint reads a minimal varint.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 || (n > 1 && r.rest[n-1] == 0) {
		r.Fail("bad varint")
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Int reads a number of at most limit.
func (r *Reader) Int(limit int) int {
	v := r.Uint()
	if limit < 0 || v > uint64(limit) {
		r.Fail("%d is above the limit of %d", v, limit)
		return 0
	}
	return int(v)
}

// Count reads the length of a list of at most limit items, each at least itemBytes long. A list
// that the input cannot hold is a fault, so a small message never causes a large allocation.
func (r *Reader) Count(limit, itemBytes int) int {
	n := r.Int(limit)
	if n > len(r.rest)/itemBytes {
		r.Fail("cut short")
		return 0
	}
	return n
}

// Bytes reads what AppendBytes wrote, up to limit bytes. The result aliases the input.
func (r *Reader) Bytes(limit int) []byte { return r.Take(r.Int(limit)) }

// Text reads what AppendBytes wrote as a string of up to limit bytes.
func (r *Reader) Text(limit int) string { return string(r.Bytes(limit)) }
