package jsonrpc

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
)

// Params are a request's parameters by name. An absent, null or faulty one reads as the zero value and
// the first fault is kept, so a method reads them all and then checks Err once.
type Params struct {
	names   []string
	values  [][]byte // JSON, or the text of a URL's parameter
	fromURL bool
	lenient bool
	err     error
}

// Bind matches the parameters to the names that the method takes, in their positional order. The first
// few are required. One that is unknown or repeated is a fault, unless lenient asks for CometBFT's ways.
func (r *Request) Bind(names []string, required int, lenient bool) Params {
	p := Params{names: names, values: make([][]byte, len(names)), fromURL: r.query != "", lenient: lenient}
	if p.fromURL {
		p.bindURL(r.query)
	} else if len(r.params) > 0 {
		p.bindJSON(r.params)
	}
	for i, name := range names[:required] {
		if p.values[i] == nil {
			p.Fail(name, "is required")
		}
	}
	return p
}

func (p *Params) bindURL(query string) {
	values, err := url.ParseQuery(query)
	if err != nil {
		p.Fail("the URL", "is malformed: "+err.Error())
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		for _, value := range values[name] {
			p.set([]byte(name), []byte(value))
		}
	}
}

func (p *Params) bindJSON(params []byte) {
	position := 0
	for name, value := range jsontext.Members(params) {
		if params[0] == '[' {
			if position == len(p.names) {
				p.Fail("params", "has too many values: "+p.taken())
				return
			}
			name = []byte(p.names[position])
			position++
		}
		if p.set(name, value); p.err != nil {
			return
		}
	}
}

func (p *Params) set(name, value []byte) {
	switch i := slices.Index(p.names, string(name)); {
	case len(value) == 0 || string(value) == "null":
	case p.lenient:
		if i >= 0 && (p.values[i] == nil || !p.fromURL) { // of two, a URL's first counts and JSON's last
			p.values[i] = value
		}
	case i < 0:
		p.Fail(strconv.Quote(string(name[:min(len(name), 40)])), "is unknown: "+p.taken())
	case p.values[i] != nil:
		p.Fail(p.names[i], "is given twice")
	default:
		p.values[i] = value
	}
}

func (p *Params) taken() string {
	if len(p.names) == 0 {
		return "the method takes no parameters"
	}
	return "the method takes " + strings.Join(p.names, ", ")
}

// Fail records a fault in a parameter, unless there is an earlier one.
func (p *Params) Fail(name, fault string) {
	if p.err == nil {
		p.err = &Error{CodeInvalidParams, name + " " + fault}
	}
}

// Err returns the first fault.
func (p *Params) Err() error { return p.err }

// Has reports whether a parameter is given.
func (p *Params) Has(name string) bool { return p.raw(name) != nil }

func (p *Params) raw(name string) []byte { return p.values[slices.Index(p.names, name)] }

// scalar returns a value without its quotes, if it has any.
func (p *Params) scalar(name string) []byte {
	value := p.raw(name)
	if jsontext.IsQuoted(value) {
		return jsontext.Unquote(value)
	}
	return value
}

func (p *Params) text(name string) []byte {
	if value := p.raw(name); value != nil && !p.fromURL && !jsontext.IsQuoted(value) {
		p.Fail(name, "must be a string")
		return nil
	}
	return p.scalar(name)
}

// Text reads a string. In a URL its quotes may be left out, and CometBFT also takes it in hex.
func (p *Params) Text(name string) string {
	if p.lenient && p.fromURL && startsAsHex(p.raw(name)) {
		return string(p.Hex(name))
	}
	return string(p.text(name))
}

// Size reads how many items are wanted. It is 0 for a number below 1, which asks for the default.
func (p *Params) Size(name string) uint64 {
	if n, err := strconv.ParseInt(string(p.scalar(name)), 10, 64); err == nil && n < 0 {
		return 0
	}
	return p.Uint(name)
}

// Uint reads a number below 2^63, with or without quotes.
func (p *Params) Uint(name string) uint64 {
	n, err := strconv.ParseUint(string(p.scalar(name)), 10, 63)
	if err == nil {
		return n
	}
	if p.Has(name) {
		p.Fail(name, "must be a whole number from 0 to 2^63-1")
	}
	return 0
}

// Bool reads true or false.
func (p *Params) Bool(name string) bool {
	text := string(p.scalar(name))
	if p.Has(name) && text != "true" && text != "false" {
		p.Fail(name, "must be true or false")
	}
	return text == "true"
}

// Hex reads bytes that JSON spells in hex.
func (p *Params) Hex(name string) []byte {
	if value := p.raw(name); p.fromURL && jsontext.IsQuoted(value) { // in CometBFT's URLs, quotes hold the bytes themselves
		return jsontext.Unquote(value)
	}
	b, err := decodeHex(p.text(name))
	if err != nil {
		p.Fail(name, "is not hexadecimal: "+err.Error())
		return nil
	}
	return b
}

// Base64 reads bytes that JSON spells in base64, into buffer if they fit. A URL may also spell them as for Hex.
func (p *Params) Base64(buffer []byte, name string) []byte {
	if value := p.raw(name); p.fromURL && (jsontext.IsQuoted(value) || startsAsHex(value)) {
		return p.Hex(name)
	}
	b, err := base64.StdEncoding.AppendDecode(buffer[:0], p.text(name))
	if err != nil {
		p.Fail(name, "is not base64: "+err.Error())
		return nil
	}
	return b
}

func startsAsHex(text []byte) bool { return len(text) >= 2 && bytes.EqualFold(text[:2], []byte("0x")) }

func decodeHex(text []byte) ([]byte, error) {
	if startsAsHex(text) {
		text = text[2:]
	}
	return hex.AppendDecode(nil, text)
}

// Hash reads 32 bytes in hex or base64. CometBFT wants now one, now the other, and their lengths differ.
func (p *Params) Hash(name string) (hash chain.Hash) {
	text := bytes.TrimSpace(p.text(name))
	b, err := decodeHex(text)
	if len(text) == base64.StdEncoding.EncodedLen(len(hash)) {
		b, err = base64.StdEncoding.AppendDecode(nil, text)
	}
	if err != nil || len(b) != len(hash) {
		p.Fail(name, "must be 32 bytes: 64 hexadecimal digits, or base64")
		return hash
	}
	return chain.Hash(b)
}

// JSON reads any value.
func (p *Params) JSON(name string) []byte {
	value := p.raw(name)
	if p.fromURL && p.err == nil {
		p.err = malformed(name, jsontext.Check(value))
	}
	return value
}
