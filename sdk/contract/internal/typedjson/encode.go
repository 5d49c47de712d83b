package typedjson

import (
	"encoding"
	"encoding/base64"
	"math"
	"reflect"
	"slices"
	"strconv"
	"unicode/utf8"
)

// Append appends value as JSON. A value that has no JSON form is the
// programmer's mistake, so it panics.
func Append(out []byte, value any) []byte {
	if value == nil {
		return append(out, "null"...)
	}
	v := reflect.ValueOf(value)
	return codecOf(v.Type()).append(out, v, 0)
}

// Append appends as JSON what pointer points to, which must be of c's type.
func (c *Codec) Append(out []byte, pointer any) []byte {
	return c.append(out, reflect.ValueOf(pointer).Elem(), 0)
}

// append only chooses. The chain charges for deep stacks by the size of their
// functions, so those that recurse are kept small.
func (c *Codec) append(out []byte, v reflect.Value, depth int) []byte {
	if depth > 2*maxDepth { // pointers count here, so that a cycle ends
		panic("a value is nested too deeply for JSON")
	}
	switch c.write {
	case formStruct:
		return c.appendStruct(out, v, depth+1)
	case formList:
		return c.appendList(out, v, depth+1)
	case formMap:
		return c.appendMap(out, v, depth+1)
	case formPointer, formInterface:
		return c.appendTarget(out, v, depth+1)
	}
	return c.appendScalar(out, v)
}

func (c *Codec) appendScalar(out []byte, v reflect.Value) []byte {
	switch c.write {
	case formString:
		return AppendString(out, v.String())
	case formBool:
		return strconv.AppendBool(out, v.Bool())
	case formInt:
		return strconv.AppendInt(out, v.Int(), 10)
	case formUint:
		return strconv.AppendUint(out, v.Uint(), 10)
	case formFloat:
		if math.IsNaN(v.Float()) || math.IsInf(v.Float(), 0) {
			panic("JSON cannot hold NaN or infinity")
		}
		return strconv.AppendFloat(out, v.Float(), 'g', -1, c.typ.Bits())
	case formBytes:
		return append(base64.StdEncoding.AppendEncode(append(out, '"'), v.Bytes()), '"')
	}
	return c.appendOwn(out, v)
}

// appendTarget writes what a pointer or an interface holds.
func (c *Codec) appendTarget(out []byte, v reflect.Value, depth int) []byte {
	switch target := v.Elem(); {
	case !target.IsValid():
		return append(out, "null"...)
	case c.write == formInterface:
		return codecOf(target.Type()).append(out, target, depth)
	default:
		return c.element.append(out, target, depth)
	}
}

func (c *Codec) appendList(out []byte, v reflect.Value, depth int) []byte {
	out = append(out, '[')
	for i := range v.Len() {
		if i > 0 {
			out = append(out, ',')
		}
		out = c.element.append(out, v.Index(i), depth)
	}
	return append(out, ']')
}

func (c *Codec) appendMap(out []byte, v reflect.Value, depth int) []byte {
	names := make([]string, 0, v.Len())
	for entry := v.MapRange(); entry.Next(); {
		names = append(names, entry.Key().String())
	}
	slices.Sort(names)
	key := reflect.New(c.typ.Key()).Elem()
	out = append(out, '{')
	for i, name := range names {
		if i > 0 {
			out = append(out, ',')
		}
		key.SetString(name)
		out = c.element.append(append(AppendString(out, name), ':'), v.MapIndex(key), depth)
	}
	return append(out, '}')
}

func (c *Codec) appendStruct(out []byte, v reflect.Value, depth int) []byte {
	out = append(out, '{')
	start := len(out)
	for i := range c.fields {
		f := &c.fields[i]
		value := f.in(v)
		if f.omitZero && value.IsZero() || f.omitEmpty && isEmpty(value) {
			continue
		}
		if len(out) > start {
			out = append(out, ',')
		}
		out = append(out, f.label...)
		if f.quoted {
			out = append(f.codec.append(append(out, '"'), value, depth), '"')
		} else {
			out = f.codec.append(out, value, depth)
		}
	}
	return append(out, '}')
}

// isEmpty is omitempty's test, as encoding/json defines it.
func isEmpty(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Array, reflect.Map, reflect.Slice:
		return v.Len() == 0
	case reflect.Struct:
		return false
	}
	return v.IsZero()
}

// appendOwn writes a value through its own method.
func (c *Codec) appendOwn(out []byte, v reflect.Value) []byte {
	if !v.CanAddr() {
		copied := reflect.New(c.typ).Elem()
		copied.Set(v)
		v = copied
	}
	var data []byte
	var err error
	if c.write == formText {
		if data, err = v.Addr().Interface().(encoding.TextMarshaler).MarshalText(); err == nil {
			return AppendString(out, string(data))
		}
	} else if data, err = v.Addr().Interface().(jsonMarshaler).MarshalJSON(); err == nil {
		if err = validate(data); err == nil {
			return append(out, data...)
		}
	}
	panic("writing a " + c.typ.String() + " as JSON: " + err.Error())
}

// AppendString appends text as a JSON string. Bytes that are not UTF-8 become U+FFFD.
func AppendString(out []byte, text string) []byte {
	const hex = "0123456789abcdef"
	out = append(out, '"')
	done := 0
	for i := skipPlain(text, 0); i < len(text); i = skipPlain(text, i+1) {
		switch b := text[i]; {
		case b == '"' || b == '\\':
			out = append(append(out, text[done:i]...), '\\', b)
		case b < ' ':
			out = append(append(out, text[done:i]...), '\\', 'u', '0', '0', hex[b>>4], hex[b&15])
		default:
			if _, size := utf8.DecodeRuneInString(text[i:]); size > 1 {
				i += size - 1
				continue
			}
			out = utf8.AppendRune(append(out, text[done:i]...), utf8.RuneError)
		}
		done = i + 1
	}
	return append(append(out, text[done:]...), '"')
}
