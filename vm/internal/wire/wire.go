// Package wire reads protobuf that a stranger wrote: strictly, within bounds and without copying.
package wire

import (
	"encoding/binary"
	"math"
	"unicode/utf8"

	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
)

const (
	wireVarint  = 0
	wireFixed64 = 1
	wireBytes   = 2
	wireFixed32 = 5
)

// Decoder gathers what the readers of one transaction's nested protobuf messages find.
type Decoder struct {
	Err   error // the first fault; reading stops there
	Loose bool  // the same values have a shorter or better ordered encoding
	// Lenient reads a contract's message, which nobody signs, as wasmd does: it passes over unknown fields, and takes
	// the last of a repeated string or number.
	Lenient bool
}

// Fail records a fault, if it is the first.
func (d *Decoder) Fail(err error) {
	if d.Err == nil {
		d.Err = err
	}
}

// Fields reads one protobuf message without copying it. After Next, exactly one of the typed methods
// takes the field. Generated code would not do: it accepts many encodings, and allocates without bound.
type Fields struct {
	*Decoder
	name   string
	rest   []byte
	seen   uint64 // a bit for each singular field so far
	Number uint64
	wire   uint64
	scalar uint64
	data   []byte
}

// Open starts on a message. Its name is for errors.
func (d *Decoder) Open(name string, encoded []byte) Fields {
	return Fields{Decoder: d, name: name, rest: encoded}
}

func (f *Fields) malformed(problem string) {
	f.Fail(fault.TxParse.New("%s: field %d %s", f.name, f.Number, problem))
}

// Next moves to the next field, if there is one and no fault.
func (f *Fields) Next() bool {
	if f.Err != nil || len(f.rest) == 0 {
		return false
	}
	tag := f.varint()
	f.Loose = f.Loose || tag>>3 < f.Number
	f.Number, f.wire, f.data = tag>>3, tag&7, nil
	fixed := f.Lenient && (f.wire == wireFixed64 || f.wire == wireFixed32)
	if f.scalar = 8; !fixed {
		f.scalar = f.varint()
	} else if f.wire == wireFixed32 {
		f.scalar = 4
	}
	switch {
	case f.wire == wireVarint:
	case f.wire != wireBytes && !fixed:
		f.malformed("has an unknown wire type")
	case f.scalar > uint64(len(f.rest)):
		f.malformed("is cut short")
	default:
		f.data, f.rest = f.rest[:f.scalar:f.scalar], f.rest[f.scalar:]
	}
	return f.Err == nil
}

func (f *Fields) varint() uint64 {
	value, n := binary.Uvarint(f.rest)
	if n <= 0 {
		f.Fail(fault.TxParse.New("%s: a number is cut short or too long", f.name))
		return 0
	}
	f.Loose = f.Loose || n > 1 && f.rest[n-1] == 0
	f.rest = f.rest[n:]
	return value
}

func (f *Fields) expect(wire uint64) {
	if f.wire != wire {
		f.malformed("has the wrong type")
	}
}

func (f *Fields) once(mayRepeat bool) {
	if f.seen>>f.Number&1 == 1 && !mayRepeat {
		f.malformed("is repeated")
	}
	f.seen |= 1 << f.Number
}

// Unknown turns down a field that the message does not have.
func (f *Fields) Unknown() {
	if !f.Lenient || f.Number == 0 {
		f.malformed("is unknown")
	}
}

// Refuse turns down a field that Cosmos has and we do not honour, unless it is empty.
func (f *Fields) Refuse(name string) {
	if f.Loose = true; f.scalar != 0 {
		f.Fail(fault.NotSupported.New("this chain does not support %s", name))
	}
}

// Item takes one element of a repeated field.
func (f *Fields) Item() []byte {
	f.expect(wireBytes)
	return f.data
}

// Message takes a nested message, which may be empty.
func (f *Fields) Message() []byte {
	f.once(false)
	return f.Item()
}

// Bytes takes a field of bytes.
func (f *Fields) Bytes() []byte {
	f.Loose = f.Loose || f.scalar == 0
	f.once(f.Lenient)
	return f.Item()
}

// Text takes a string.
func (f *Fields) Text() string {
	f.expectUTF8()
	return string(f.Bytes())
}

func (f *Fields) expectUTF8() {
	if !utf8.Valid(f.data) {
		f.malformed("is not UTF-8")
	}
}

// Uint32 takes a number that must fit.
func (f *Fields) Uint32() uint32 {
	if f.scalar > math.MaxUint32 {
		f.malformed("is too large")
	}
	return uint32(f.Uint())
}

// maxListItems bounds a list of strings or numbers, whose items take more memory than bytes.
const maxListItems = 1024

func appendItem[T any](f *Fields, list []T, item T) []T {
	if len(list) == maxListItems {
		f.malformed("has too many items")
		return list
	}
	return append(list, item)
}

// AppendText takes one element of a list of strings.
func (f *Fields) AppendText(list []string) []string {
	f.expectUTF8()
	return appendItem(f, list, string(f.Item()))
}

// AppendUints takes elements of a list of numbers. Canonically, they all come packed in one field.
func (f *Fields) AppendUints(list []uint64) []uint64 {
	f.Loose = f.Loose || len(list) > 0 || len(f.data) == 0
	if f.wire == wireVarint {
		return appendItem(f, list, f.scalar)
	}
	f.expect(wireBytes)
	for packed := f.Open(f.name, f.data); len(packed.rest) > 0 && f.Err == nil; {
		list = appendItem(f, list, packed.varint())
	}
	return list
}

// Uint takes a number.
func (f *Fields) Uint() uint64 {
	f.once(f.Lenient)
	f.expect(wireVarint)
	f.Loose = f.Loose || f.scalar == 0
	return f.scalar
}

// Bool takes a boolean.
func (f *Fields) Bool() bool {
	f.Loose = f.Loose || f.scalar != 1
	return f.Uint() != 0
}

// Pair reads a message of two fields of bytes, such as an Any or a Coin.
func (d *Decoder) Pair(name string, encoded []byte) (first, second []byte) {
	for f := d.Open(name, encoded); f.Next(); {
		switch f.Number {
		case 1:
			first = f.Bytes()
		case 2:
			second = f.Bytes()
		default:
			f.Unknown()
		}
	}
	return first, second
}

// Coin reads a coin.
func (d *Decoder) Coin(encoded []byte) tx.Coin {
	denom, amount := d.Pair("Coin", encoded)
	coin := tx.Coin{Denom: string(denom)}
	err := tx.CheckDenom(coin.Denom)
	if err == nil && d.Lenient {
		coin.Amount, _, err = ContractAmount(string(amount))
	} else if err == nil {
		coin.Amount, err = tx.ParseAmount(string(amount))
	}
	if err != nil {
		d.Fail(fault.InvalidCoins.New("%v", err))
	}
	return coin
}
