package typedjson

import (
	"encoding"
	"encoding/base64"
	"errors"
	"reflect"
	"strconv"
	"strings"
)

// Options adds checks to decoding. The zero value passes over unknown fields,
// as suits the answers of a chain or contract that may be newer than the reader.
type Options struct {
	// Closed refuses unknown fields.
	Closed bool
	// Check is given each value of Checked's type, which is a kind of string.
	Checked *Codec
	Check   func(string) error
}

type decoder struct {
	scanner
	Options
}

// Decode reads data into what pointer points to, which it first clears.
func (o Options) Decode(data []byte, pointer any) error {
	v := reflect.ValueOf(pointer)
	if v.Kind() != reflect.Pointer || v.IsNil() {
		panic("JSON must be decoded through a pointer that is not nil")
	}
	v.Elem().SetZero()
	return codecOf(v.Type().Elem()).Decode(data, pointer, o)
}

// Decode reads data into the zero value of c's type that pointer points to.
func (c *Codec) Decode(data []byte, pointer any, options Options) error {
	d := decoder{scanner{text: string(data)}, options}
	if err := d.value(c, reflect.ValueOf(pointer).Elem()); err != nil {
		return err
	}
	return d.end()
}

// ErrNotVariant is DecodeVariant's error for anything but an object of one member.
var ErrNotVariant = errors.New("expected an object with exactly one key")

// DecodeVariant reads {"name": body}. Given the name, choose returns the body's
// codec and a pointer to its zero value.
func (o Options) DecodeVariant(data []byte, choose func(name string) (*Codec, any, error)) error {
	d := decoder{scanner{text: string(data)}, o}
	if d.peek() != '{' {
		return ErrNotVariant
	}
	chosen := false
	err := d.object(func(name string) error {
		if chosen {
			return ErrNotVariant
		}
		chosen = true
		codec, pointer, err := choose(name)
		if err != nil {
			return err
		}
		return within(name, d.value(codec, reflect.ValueOf(pointer).Elem()))
	})
	if err != nil {
		return err
	}
	if !chosen {
		return ErrNotVariant
	}
	return d.end()
}

func (d *decoder) value(c *Codec, v reflect.Value) error {
	switch c.read {
	case formBool:
		v.SetBool(d.word("true"))
		if !v.Bool() && !d.word("false") {
			return d.expected("true or false")
		}
		return nil
	case formInt, formUint, formFloat:
		text, err := d.number()
		if err != nil {
			return err
		}
		return setNumber(c, v, text)
	case formString, formBytes, formText:
		text, err := d.string()
		if err != nil {
			return err
		}
		return d.setText(c, v, text)
	case formList:
		return d.list(c, v)
	case formMap:
		return d.entries(c, v)
	case formStruct:
		return d.fields(c, v)
	case formPointer:
		if d.word("null") {
			return nil
		}
		v.Set(reflect.New(c.element.typ))
		return d.value(c.element, v.Elem())
	case formJSON:
		d.peek()
		start := d.at
		if err := d.skip(); err != nil {
			return err
		}
		return v.Addr().Interface().(jsonUnmarshaler).UnmarshalJSON([]byte(d.text[start:d.at]))
	}
	return errors.New("cannot decode into " + c.typ.String() + ": give it a concrete type")
}

func setNumber(c *Codec, v reflect.Value, text string) (err error) {
	switch bits := c.typ.Bits(); c.read {
	case formInt:
		var n int64
		n, err = strconv.ParseInt(text, 10, bits)
		v.SetInt(n)
	case formUint:
		var n uint64
		n, err = strconv.ParseUint(text, 10, bits)
		v.SetUint(n)
	default:
		var n float64
		n, err = strconv.ParseFloat(text, bits)
		v.SetFloat(n)
	}
	if err != nil {
		return errors.New(Quote(text) + " does not fit " + c.typ.Kind().String())
	}
	return nil
}

func (d *decoder) setText(c *Codec, v reflect.Value, text string) error {
	switch c.read {
	case formText:
		return v.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(text))
	case formBytes:
		data, err := base64.StdEncoding.DecodeString(text)
		if err != nil {
			// Rust contracts take base64 with or without its padding.
			if data, err = base64.RawStdEncoding.DecodeString(text); err != nil {
				return errors.New(Quote(text) + " is not base64")
			}
		}
		v.SetBytes(data)
		return nil
	}
	v.SetString(text)
	if c == d.Checked {
		return d.Check(text)
	}
	return nil
}

func (d *decoder) list(c *Codec, v reflect.Value) error {
	fixed, count := v.Kind() == reflect.Array, 0
	err := d.array(func() error {
		if count++; !fixed {
			v.Grow(1)
			v.SetLen(count)
		} else if count > v.Len() {
			return d.skip()
		}
		if err := d.value(c.element, v.Index(count-1)); err != nil {
			return within(strconv.Itoa(count-1), err)
		}
		return nil
	})
	if err == nil && count != v.Len() {
		return errors.New("expected " + strconv.Itoa(v.Len()) + " elements, found " + strconv.Itoa(count))
	}
	return err
}

func (d *decoder) entries(c *Codec, v reflect.Value) error {
	v.Set(reflect.MakeMap(c.typ))
	keyCodec := codecOf(c.typ.Key())
	return d.object(func(name string) error {
		key, element := reflect.New(keyCodec.typ).Elem(), reflect.New(c.element.typ).Elem()
		if key.SetString(name); v.MapIndex(key).IsValid() {
			return errors.New("key " + Quote(name) + " appears twice")
		}
		if keyCodec == d.Checked {
			if err := d.Check(name); err != nil {
				return err
			}
		}
		if err := d.value(c.element, element); err != nil {
			return within(Quote(name), err)
		}
		v.SetMapIndex(key, element)
		return nil
	})
}

func (d *decoder) fields(c *Codec, v reflect.Value) error {
	seen := make([]bool, len(c.fields))
	err := d.object(func(name string) error {
		i := c.fieldNamed(name)
		switch {
		case i < 0 && d.Closed:
			return errors.New("unknown field " + Quote(name) + "; " + c.accepted())
		case i < 0:
			return d.skip()
		case seen[i]:
			return errors.New("field " + Quote(name) + " appears twice")
		}
		seen[i] = true
		return within(name, d.field(&c.fields[i], v))
	})
	if err != nil {
		return err
	}
	for i, present := range seen {
		if !present && !c.fields[i].optional {
			return errors.New("missing field " + Quote(c.fields[i].name) + "; " + c.accepted())
		}
	}
	return nil
}

func (d *decoder) field(f *field, parent reflect.Value) error {
	if f.optional && d.word("null") {
		return nil
	}
	v := f.in(parent)
	if !f.quoted {
		return d.value(f.codec, v)
	}
	text, err := d.string()
	if err != nil {
		return err
	}
	return setNumber(f.codec, v, text)
}

func (c *Codec) accepted() string {
	names := make([]string, len(c.fields))
	for i, f := range c.fields {
		if names[i] = f.name; f.optional {
			names[i] += " (optional)"
		}
	}
	return Accepted(names)
}

// Accepted words the list of what would have been understood.
func Accepted(names []string) string {
	if len(names) == 0 {
		return "none is accepted"
	}
	return "accepted: " + strings.Join(names, ", ")
}

// Quote quotes the start of a caller's text for an error message.
func Quote(text string) string {
	const longest = 100
	if len(text) > longest {
		text = text[:longest] + "..."
	}
	return string(AppendString(nil, text))
}

// A pathError says where in a value decoding failed, as in "transfer.amount".
type pathError struct {
	path  string
	cause error
}

func (e *pathError) Error() string { return e.path + ": " + e.cause.Error() }
func (e *pathError) Unwrap() error { return e.cause }

func within(name string, err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := err.(*pathError); ok { //nolint:errorlint // only a direct child extends the path
		return &pathError{name + "." + inner.path, inner.cause}
	}
	return &pathError{name, err}
}
