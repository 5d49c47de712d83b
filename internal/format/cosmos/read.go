package cosmos

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/textfile"
)

var (
	errTooDeep  = fmt.Errorf("messages nest deeper than the limit of %d levels", maxDepth)
	errNoObject = errors.New("it must be a JSON object")
)

// FromURL encodes the message that a URL's parameters spell, such as pagination.limit=5. Unknown ones are ignored.
func (t *Type) FromURL(parameters url.Values) (encoded []byte, err error) {
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		for _, text := range parameters[name] {
			if encoded, err = t.appendParameter(encoded, name, text, 0); err != nil {
				return nil, fmt.Errorf("%.80s: %w", name, err)
			}
		}
	}
	return encoded, nil
}

func (t *Type) appendParameter(b []byte, name, text string, depth int) ([]byte, error) {
	name, rest, nested := strings.Cut(name, ".")
	i := t.find(name)
	switch {
	case i < 0 || text == "" || nested != (t.fields[i].message != nil) || depth > maxDepth:
		return b, nil
	case !nested:
		return t.fields[i].appendScalar(b, text)
	}
	// Protobuf merges the occurrences of a message, so each parameter can have its own.
	inner, err := t.fields[i].message.appendParameter(nil, rest, text, depth+1)
	return t.fields[i].appendBytes(b, inner), err
}

// FromJSON encodes a request's body, with fields in order and defaults left out, as a transaction must be.
// An unknown member is ignored at the top, and a fault below it, where dropping one would change a transaction.
func (t *Type) FromJSON(body []byte) ([]byte, error) { return t.fromJSON(body, true) }

// FromExactJSON ignores no member at all. It is for what a person reads before they trust it.
func (t *Type) FromExactJSON(body []byte) ([]byte, error) { return t.fromJSON(body, false) }

func (t *Type) fromJSON(body []byte, lenient bool) ([]byte, error) {
	body, err := jsontext.Checked(body)
	if err != nil {
		return nil, fmt.Errorf("it %w", err)
	}
	return t.encode(body, 0, lenient)
}

// ReadKey reads the JSON of an account's public key, and returns what schema.PackKey takes.
func ReadKey(text []byte) ([]byte, error) {
	var packed pb.Any
	encoded, err := TypeOf(&packed).FromExactJSON(text)
	if err != nil {
		return nil, err
	}
	_ = packed.UnmarshalVT(encoded) // we have just encoded it
	return schema.UnpackKey(&packed)
}

func (t *Type) encode(text []byte, depth int, lenient bool) ([]byte, error) {
	switch {
	case depth > maxDepth:
		return nil, errTooDeep
	case t.name == timestampName:
		at, valid := textfile.ParseTime(jsontext.Scalar(text))
		if !valid {
			return nil, errors.New("it must be a time such as 2027-01-31T12:00:00Z")
		}
		return pb.Marshal(pb.NewTimestamp(at)), nil
	case t.name == durationName:
		span, err := time.ParseDuration(jsontext.Scalar(text))
		if err != nil {
			return nil, errors.New("it must be a duration such as 3600s")
		}
		return pb.Marshal(pb.NewDuration(span)), nil
	case text[0] != '{':
		return nil, errNoObject
	case t.name == anyName:
		return encodeAny(text, depth, lenient)
	}
	return t.encodeFields(text, depth, lenient)
}

func encodeAny(object []byte, depth int, lenient bool) (_ []byte, err error) {
	var packed pb.Any
	for name, text := range jsontext.Members(object) {
		if string(name) == "@type" {
			if packed.TypeUrl != "" {
				return nil, errors.New("@type is given twice")
			}
			packed.TypeUrl = jsontext.Scalar(text)
		}
	}
	t := packedType(packed.TypeUrl)
	if t == nil {
		return nil, fmt.Errorf("the @type %.80q is unknown", packed.TypeUrl)
	}
	packed.Value, err = t.encodeFields(object, depth, lenient)
	return pb.Marshal(&packed), err
}

func (t *Type) encodeFields(object []byte, depth int, lenient bool) (b []byte, err error) {
	given := make([][]byte, len(t.fields))
	for name, text := range jsontext.Members(object) {
		if i := t.find(string(name)); i >= 0 && given[i] != nil {
			return nil, fmt.Errorf("%s is given twice", name) // a person who reads the first would sign the second
		} else if i >= 0 {
			given[i] = text
		} else if !lenient && (string(name) != "@type" || packedType(jsontext.Scalar(text)) != t) {
			return nil, fmt.Errorf("%s has no field %.40q", t.name, name)
		}
	}
	for i, f := range t.fields {
		switch text := given[i]; {
		case text == nil || string(text) == "null":
		case f.IsList():
			b, err = f.appendList(b, text, depth)
		default:
			b, err = f.appendJSON(b, text, depth)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Name(), err)
		}
	}
	return b, nil
}

func (f *field) appendList(b, list []byte, depth int) (_ []byte, err error) {
	if list[0] != '[' {
		return nil, errors.New("it must be a list")
	}
	var packed []byte
	for _, text := range jsontext.Members(list) {
		if f.isNumber() {
			var number uint64
			number, err = f.parseNumber(jsontext.Scalar(text))
			packed = protowire.AppendVarint(packed, number)
		} else {
			b, err = f.appendJSON(b, text, depth)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(packed) > 0 {
		b = f.appendBytes(b, packed)
	}
	return b, nil
}

func (f *field) appendJSON(b, text []byte, depth int) ([]byte, error) {
	switch {
	case f.message != nil:
		inner, err := f.message.encode(text, depth+1, false)
		return f.appendBytes(b, inner), err
	case f.inlineJSON:
		return f.appendBytes(b, text), nil
	case !f.isNumber() && text[0] != '"':
		return nil, errors.New("it must be a string")
	}
	return f.appendScalar(b, jsontext.Scalar(text))
}

func (f *field) appendBytes(b, content []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(b, f.Number(), protowire.BytesType), content)
}

func (f *field) appendScalar(b []byte, text string) ([]byte, error) {
	if f.isNumber() {
		number, err := f.parseNumber(text)
		if number != 0 || f.IsList() {
			b = protowire.AppendVarint(protowire.AppendTag(b, f.Number(), protowire.VarintType), number)
		}
		return b, err
	}
	content, err := f.parseBytes(text)
	if len(content) > 0 || f.IsList() {
		b = f.appendBytes(b, content)
	}
	return b, err
}

// toStandard also undoes what a URL's query makes of a plus sign that was not escaped.
var toStandard = strings.NewReplacer("-", "+", "_", "/", " ", "+")

func (f *field) parseBytes(text string) ([]byte, error) {
	switch {
	case f.Kind() == protoreflect.StringKind:
		return []byte(text), nil
	case f.hex:
		return hex.DecodeString(text)
	}
	return base64.RawStdEncoding.DecodeString(toStandard.Replace(strings.TrimRight(text, "=")))
}

func (f *field) parseNumber(text string) (number uint64, err error) {
	var signed int64
	switch f.Kind() {
	case protoreflect.Uint64Kind:
		number, err = strconv.ParseUint(text, 10, 64)
	case protoreflect.Uint32Kind:
		number, err = strconv.ParseUint(text, 10, 32)
	case protoreflect.Int64Kind:
		signed, err = strconv.ParseInt(text, 10, 64)
	case protoreflect.BoolKind:
		var set bool
		set, err = strconv.ParseBool(text)
		number = protowire.EncodeBool(set)
	case protoreflect.EnumKind:
		for _, value := range all(f.Enum().Values()) {
			if text == string(value.Name()) || text == enumName(value) {
				return uint64(value.Number()), nil
			}
		}
		fallthrough
	default:
		signed, err = strconv.ParseInt(text, 10, 32)
	}
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a valid %s", text, f.Kind())
	}
	return number | uint64(signed), nil
}
