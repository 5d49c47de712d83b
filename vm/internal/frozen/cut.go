package frozen

import (
	"encoding/binary"
	"slices"
)

// The wire types of protobuf, but for groups.
const (
	varint    = 0
	fixed64   = 1
	delimited = 2
	fixed32   = 5
)

// value is one field on the wire.
type value struct {
	tag, wireType uint64
	number        uint64
	bytes         []byte
}

// next takes the first field off a message, and reports whether it is well formed.
func next(encoded []byte) (v value, rest []byte, ok bool) {
	key, n := binary.Uvarint(encoded)
	if v.tag, v.wireType = key>>3, key&7; n <= 0 || v.tag == 0 {
		return v, nil, false
	}
	rest = encoded[n:]
	var length uint64
	switch v.wireType {
	case fixed64:
		length = 8
	case fixed32:
		length = 4
	case varint, delimited:
		if v.number, n = binary.Uvarint(rest); n <= 0 {
			return v, nil, false
		}
		if rest = rest[n:]; v.wireType == delimited {
			length = v.number
		}
	default:
		return v, nil, false
	}
	if length > uint64(len(rest)) {
		return v, nil, false
	}
	v.bytes = rest[:length]
	return v, rest[length:], true
}

// Last returns the last value under a tag of a message that Cut has made: a number or bytes.
func Last(encoded []byte, tag uint64) (number uint64, bytes []byte) {
	for v, rest, ok := next(encoded); ok; v, rest, ok = next(rest) {
		if v.tag == tag {
			number, bytes = v.number, v.bytes
		}
	}
	return number, bytes
}

// Cut returns a message without the fields that the shape lacks, and reports whether it is well formed.
// No request holds an Any, so a contract cannot choose how deep this goes.
func (s *Shape) Cut(encoded []byte) (cut []byte, ok bool) {
	cut = make([]byte, 0, len(encoded))
	for rest := encoded; len(rest) > 0; {
		var v value
		if v, rest, ok = next(rest); !ok {
			return nil, false
		}
		i := slices.IndexFunc(s.fields, func(f field) bool { return f.tag == v.tag })
		if i < 0 {
			continue
		}
		f := s.fields[i]
		if s.name == "Any" && f.key == "value" {
			if _, url := Last(encoded, 1); packed(url) != nil {
				f.Shape = packed(url)
			}
		}
		if cut, ok = f.appendCut(cut, v); !ok {
			return nil, false
		}
	}
	return cut, true
}

func (f field) appendCut(b []byte, v value) (_ []byte, ok bool) {
	b = binary.AppendUvarint(b, v.tag<<3|v.wireType)
	switch {
	case v.wireType == varint:
		return binary.AppendUvarint(b, v.number), f.number
	case v.wireType != delimited || f.number && !f.list:
		return nil, false
	case f.message:
		if v.bytes, ok = f.Cut(v.bytes); !ok {
			return nil, false
		}
	}
	return append(binary.AppendUvarint(b, uint64(len(v.bytes))), v.bytes...), true
}
