package frozen

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dittochain/ditto/vm/internal/abi"
)

// AppendJSON appends a message that Cut has made as the Cosmos SDK's codec writes it: every field under its
// declared name, 64-bit numbers as strings, and null for no message or no bytes.
func (s *Shape) AppendJSON(b, encoded []byte) []byte {
	switch s.name {
	case "Timestamp":
		seconds, _ := Last(encoded, 1)
		return append(appendFraction(time.Unix(int64(seconds), 0).UTC().AppendFormat(b, `"2006-01-02T15:04:05`), encoded), `Z"`...)
	case "Duration":
		seconds, _ := Last(encoded, 1)
		return append(appendFraction(strconv.AppendInt(append(b, '"'), int64(seconds), 10), encoded), `s"`...)
	case "Any":
		_, url := Last(encoded, 1)
		_, content := Last(encoded, 2)
		b = abi.AppendString(append(b, `{"@type":`...), string(url))
		if held := packed(url); held != nil {
			return append(held.appendFields(b, content), '}')
		}
		return append(abi.AppendBinary(append(b, `,"value":`...), content), '}')
	}
	return append(s.appendFields(append(b, '{'), encoded), '}')
}

// appendFraction appends the nanoseconds of a time or a duration in 0, 3, 6 or 9 digits.
func appendFraction(b, encoded []byte) []byte {
	nanos, _ := Last(encoded, 2)
	if nanos == 0 {
		return b
	}
	return append(b, strings.TrimSuffix(strings.TrimSuffix(fmt.Sprintf(".%09d", nanos), "000"), "000")...)
}

// separate appends a comma, unless an object or a list has just opened.
func separate(b []byte) []byte {
	if last := b[len(b)-1]; last == '{' || last == '[' {
		return b
	}
	return append(b, ',')
}

func (s *Shape) appendFields(b, encoded []byte) []byte {
	for _, f := range s.fields {
		b = append(abi.AppendString(separate(b), f.key), ':')
		if f.list {
			b = f.appendList(b, encoded)
		} else if number, bytes := Last(encoded, f.tag); bytes == nil && (f.message || f.name == "bytes" || f.name == "json") {
			b = append(b, "null"...)
		} else {
			b = f.appendValue(b, number, bytes)
		}
	}
	return b
}

func (f field) appendList(b, encoded []byte) []byte {
	b = append(b, '[')
	for v, rest, ok := next(encoded); ok; v, rest, ok = next(rest) {
		switch {
		case v.tag != f.tag:
		case f.number && v.wireType == delimited:
			for number, n := binary.Uvarint(v.bytes); n > 0; number, n = binary.Uvarint(v.bytes) {
				b, v.bytes = f.appendValue(separate(b), number, nil), v.bytes[n:]
			}
		default:
			b = f.appendValue(separate(b), v.number, v.bytes)
		}
	}
	return append(b, ']')
}

func (s *Shape) appendValue(b []byte, number uint64, bytes []byte) []byte {
	if name, named := s.values[number]; named {
		return abi.AppendString(b, name)
	}
	if s.message {
		return s.AppendJSON(b, bytes)
	}
	switch s.name {
	case "string":
		return abi.AppendString(b, string(bytes))
	case "bytes":
		return abi.AppendBinary(b, bytes)
	case "hex":
		return fmt.Appendf(b, `"%X"`, bytes)
	case "json":
		return append(b, bytes...)
	case "bool":
		return strconv.AppendBool(b, number != 0)
	case "uint64":
		return append(strconv.AppendUint(append(b, '"'), number, 10), '"')
	case "int64":
		return append(strconv.AppendInt(append(b, '"'), int64(number), 10), '"')
	}
	return strconv.AppendInt(b, int64(number), 10)
}
