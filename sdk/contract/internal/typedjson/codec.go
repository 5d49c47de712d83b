// Package typedjson reads and writes JSON by the rules of Rust contracts, for
// Go types tagged as for encoding/json.
//
// encoding/json will not do here. It matches names in any case, lets a field be
// missing or repeated, and writes a nil slice as null, which Rust refuses. It
// also makes a contract larger and its calls dearer.
//
// The rules:
//   - A field is required unless it is a pointer or is tagged omitempty or
//     omitzero. An optional field may be null.
//   - Names match exactly, and appear once.
//   - A nil slice is [], a nil []byte is "" and a nil map is {}.
//   - Map keys are strings, written in order.
package typedjson

import (
	"encoding"
	"reflect"
	"slices"
	"strings"
	"sync"
)

// maxDepth bounds the nesting of arrays and objects.
const maxDepth = 128

// These mirror encoding/json's interfaces, which cannot be named without
// linking that package.
type (
	jsonMarshaler   interface{ MarshalJSON() ([]byte, error) }
	jsonUnmarshaler interface{ UnmarshalJSON([]byte) error }
)

// A form is the way in which a type is read or written.
type form uint8

const (
	formBool form = iota
	formInt
	formUint
	formFloat
	formString
	formBytes
	formList
	formMap
	formStruct
	formPointer
	formInterface
	formText // through MarshalText or UnmarshalText
	formJSON // through MarshalJSON or UnmarshalJSON
)

// A Codec is what reflection has to say about one type, worked out once.
type Codec struct {
	typ         reflect.Type
	read, write form
	element     *Codec  // of a list, map or pointer
	fields      []field // of a struct
}

type field struct {
	name      string
	label     string // the name as JSON, with its colon
	index     []int
	codec     *Codec
	optional  bool
	omitEmpty bool
	omitZero  bool
	quoted    bool // a number that travels as a string
}

var known struct {
	sync.Mutex
	codecs map[reflect.Type]*Codec
}

// For returns the codec of T. It panics if JSON cannot hold a T. Calls made
// while a contract initializes are in its snapshot, and cost nothing later.
func For[T any]() *Codec { return codecOf(reflect.TypeFor[T]()) }

func codecOf(t reflect.Type) *Codec {
	known.Lock()
	defer known.Unlock()
	if c := known.codecs[t]; c != nil {
		return c
	}
	// A type that is refused half way must leave nothing behind.
	fresh := compiler{}
	c := fresh.compile(t)
	if known.codecs == nil {
		known.codecs = map[reflect.Type]*Codec{}
	}
	for t, c := range fresh {
		known.codecs[t] = c
	}
	return c
}

// A compiler holds the codecs under construction, which a recursive type meets again.
type compiler map[reflect.Type]*Codec

func (m compiler) compile(t reflect.Type) *Codec {
	if c := known.codecs[t]; c != nil {
		return c
	}
	if c := m[t]; c != nil {
		return c
	}
	c := &Codec{typ: t}
	m[t] = c
	read, ownRead := ownForm[jsonUnmarshaler, encoding.TextUnmarshaler](t)
	write, ownWrite := ownForm[jsonMarshaler, encoding.TextMarshaler](t)
	if !ownRead || !ownWrite {
		plain := m.plainForm(c)
		c.read, c.write = plain, plain
	}
	if ownRead {
		c.read = read
	}
	if ownWrite {
		c.write = write
	}
	return c
}

// ownForm reports whether t has methods of its own for one direction. It asks by
// type assertion, since the first of each kind is dear and the answer is kept.
func ownForm[JSON, Text any](t reflect.Type) (form, bool) {
	pointer := reflect.Zero(reflect.PointerTo(t)).Interface()
	if _, ok := pointer.(JSON); ok {
		return formJSON, true
	}
	_, ok := pointer.(Text)
	return formText, ok
}

func (m compiler) plainForm(c *Codec) form {
	switch t := c.typ; t.Kind() {
	case reflect.Bool:
		return formBool
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		return formInt
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64:
		return formUint
	case reflect.Float32, reflect.Float64:
		return formFloat
	case reflect.String:
		return formString
	case reflect.Interface:
		return formInterface
	case reflect.Pointer:
		c.element = m.compile(t.Elem())
		return formPointer
	case reflect.Slice, reflect.Array:
		if t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8 {
			return formBytes
		}
		c.element = m.compile(t.Elem())
		return formList
	case reflect.Map:
		if t.Key().Kind() == reflect.String {
			c.element = m.compile(t.Elem())
			return formMap
		}
	case reflect.Struct:
		m.addFields(c, t, nil)
		return formStruct
	}
	panic("JSON cannot hold a " + c.typ.String())
}

// addFields adds the fields of t, which is c's type or is embedded in it at path.
func (m compiler) addFields(c *Codec, t reflect.Type, path []int) {
	for i := range t.NumField() {
		declared := t.Field(i)
		tag := declared.Tag.Get("json")
		name, options, _ := strings.Cut(tag, ",")
		index := append(slices.Clone(path), i)
		switch embedded := declared.Anonymous && name == ""; {
		case tag == "-":
		case embedded && declared.Type.Kind() == reflect.Struct:
			m.addFields(c, declared.Type, index)
		case embedded && declared.Type.Kind() == reflect.Pointer:
			panic(t.String() + " embeds a pointer: give it a JSON name, or embed the struct")
		case declared.IsExported():
			if name == "" {
				name = declared.Name
			}
			if c.fieldNamed(name) >= 0 {
				panic(c.typ.String() + " has two fields named " + name)
			}
			c.fields = append(c.fields, newField(name, options, index, m.compile(declared.Type)))
		}
	}
}

func newField(name, options string, index []int, codec *Codec) field {
	f := field{name: name, label: string(AppendString(nil, name)) + ":", index: index, codec: codec}
	for option := range strings.SplitSeq(options, ",") {
		f.omitEmpty = f.omitEmpty || option == "omitempty"
		f.omitZero = f.omitZero || option == "omitzero"
		f.quoted = f.quoted || option == "string"
	}
	if f.quoted && codec.read != formInt && codec.read != formUint {
		panic("field " + name + ": the string option is for integers")
	}
	f.optional = f.omitEmpty || f.omitZero || codec.typ.Kind() == reflect.Pointer
	return f
}

func (f *field) in(parent reflect.Value) reflect.Value {
	for _, i := range f.index {
		parent = parent.Field(i)
	}
	return parent
}

func (c *Codec) fieldNamed(name string) int {
	for i := range c.fields {
		if c.fields[i].name == name {
			return i
		}
	}
	return -1
}
