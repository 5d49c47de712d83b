package txn

import (
	"encoding/binary"
	"unicode/utf8"

	"github.com/dittochain/ditto/vm/internal/fault"
)

const (
	wireVarint = 0
	wireBytes  = 2
)

// decoder gathers what the readers of one transaction's nested protobuf messages find.
type decoder struct {
	err   error // the first fault; reading stops there
	loose bool  // the same values have a shorter or better ordered encoding
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

// fields reads one protobuf message without copying it. After next, exactly one of the typed methods
// takes the field. Generated code would not do: it accepts many encodings, and allocates without bound.
type fields struct {
	*decoder
	name   string
	rest   []byte
	seen   uint64 // a bit for each singular field so far
	number uint64
	wire   uint64
	scalar uint64
	data   []byte
}

func (d *decoder) open(name string, encoded []byte) fields {
	return fields{decoder: d, name: name, rest: encoded}
}

func (f *fields) malformed(problem string) {
	f.fail(fault.TxParse.New("%s: field %d %s", f.name, f.number, problem))
}

func (f *fields) next() bool {
	if f.err != nil || len(f.rest) == 0 {
		return false
	}
	tag := f.varint()
	f.loose = f.loose || tag>>3 < f.number
	f.number, f.wire, f.data = tag>>3, tag&7, nil
	f.scalar = f.varint()
	switch {
	case f.wire == wireVarint:
	case f.wire != wireBytes:
		f.malformed("has an unknown wire type")
	case f.scalar > uint64(len(f.rest)):
		f.malformed("is cut short")
	default:
		f.data, f.rest = f.rest[:f.scalar:f.scalar], f.rest[f.scalar:]
	}
	return f.err == nil
}

func (f *fields) varint() uint64 {
	value, n := binary.Uvarint(f.rest)
	if n <= 0 {
		f.fail(fault.TxParse.New("%s: a number is cut short or too long", f.name))
		return 0
	}
	f.loose = f.loose || n > 1 && f.rest[n-1] == 0
	f.rest = f.rest[n:]
	return value
}

func (f *fields) expect(wire uint64) {
	if f.wire != wire {
		f.malformed("has the wrong type")
	}
}

func (f *fields) once() {
	if f.seen>>f.number&1 == 1 {
		f.malformed("is repeated")
	}
	f.seen |= 1 << f.number
}

func (f *fields) unknown() { f.malformed("is unknown") }

// refuse turns down a field that Cosmos has and we do not honour, unless it is empty.
func (f *fields) refuse(name string) {
	if f.loose = true; f.scalar != 0 {
		f.fail(fault.NotSupported.New("this chain does not support %s", name))
	}
}

// item takes one element of a repeated field.
func (f *fields) item() []byte {
	f.expect(wireBytes)
	return f.data
}

// message takes a nested message, which may be empty.
func (f *fields) message() []byte {
	f.once()
	return f.item()
}

func (f *fields) bytes() []byte {
	f.loose = f.loose || f.scalar == 0
	return f.message()
}

func (f *fields) text() string {
	if !utf8.Valid(f.data) {
		f.malformed("is not UTF-8")
	}
	return string(f.bytes())
}

func (f *fields) uint() uint64 {
	f.once()
	f.expect(wireVarint)
	f.loose = f.loose || f.scalar == 0
	return f.scalar
}

func (f *fields) bool() bool {
	f.loose = f.loose || f.scalar != 1
	return f.uint() != 0
}

// pair reads a message of two fields of bytes, such as an Any or a Coin.
func (d *decoder) pair(name string, encoded []byte) (first, second []byte) {
	for f := d.open(name, encoded); f.next(); {
		switch f.number {
		case 1:
			first = f.bytes()
		case 2:
			second = f.bytes()
		default:
			f.unknown()
		}
	}
	return first, second
}
