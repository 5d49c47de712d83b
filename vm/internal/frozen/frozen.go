// Package frozen holds the protobuf messages of contracts' gRPC queries as the rules have them, in shapes.txt.
//
// The messages under proto/ are for clients, and may gain fields in any release. What a contract reads can reach
// the state, so its request and its answer are cut down to these shapes, and its JSON is written from them.
package frozen

import (
	_ "embed"
	"strconv"
	"strings"
)

// Query is the request and the response of one path.
type Query struct{ Request, Response *Shape }

// Shape is a message, an enum or a scalar.
type Shape struct {
	name    string
	fields  []field
	values  map[uint64]string // of an enum
	message bool
	number  bool // it travels as a varint
}

type field struct {
	*Shape
	tag  uint64
	key  string
	list bool
}

//go:embed shapes.txt
var source string

var queries, shapes = parse(source)

// Find returns the shapes of a path, and whether it has any.
func Find(path string) (Query, bool) {
	q, known := queries[path]
	return q, known
}

func parse(text string) (map[string]Query, map[string]*Shape) {
	queries, shapes := map[string]Query{}, map[string]*Shape{}
	for name, number := range map[string]bool{
		"string": false, "bytes": false, "hex": false, "json": false, "bool": true, "uint64": true, "int64": true, "uint32": true, "int32": true,
	} {
		shapes[name] = &Shape{name: name, number: number}
	}
	shape := func(name string) *Shape {
		if shapes[name] == nil {
			shapes[name] = new(Shape)
		}
		return shapes[name]
	}
	for line := range strings.Lines(text) {
		switch words := strings.Fields(line); {
		case len(words) == 0 || words[0] == "#":
		case words[0][0] == '/':
			queries[words[0]] = Query{shape(words[1]), shape(words[2])}
		default:
			shape(words[0]).define(words[0], words[1:], shape)
		}
	}
	for name, s := range shapes {
		if s.name == "" {
			panic("frozen: shapes.txt lacks " + name)
		}
	}
	return queries, shapes
}

func (s *Shape) define(name string, members []string, shape func(name string) *Shape) {
	if s.name != "" {
		panic("frozen: shapes.txt has " + name + " twice")
	}
	if s.name, s.message = name, true; len(members) > 0 && members[0] == "=" {
		s.message, s.number, s.values, members = false, true, map[uint64]string{}, members[1:]
	}
	for _, member := range members {
		parts := strings.Split(member, ":")
		tag, err := strconv.ParseUint(parts[0], 10, 29)
		if err != nil {
			panic("frozen: shapes.txt has no number in " + member)
		}
		if !s.message {
			s.values[tag] = parts[1]
			continue
		}
		kind, list := strings.CutPrefix(parts[2], "[]")
		s.fields = append(s.fields, field{shape(kind), tag, parts[1], list})
	}
}

// packed returns what an Any with this type URL holds, or nil. Only such shapes have a dot in their names.
func packed(url []byte) *Shape {
	if name, rooted := strings.CutPrefix(string(url), "/"); rooted && strings.Contains(name, ".") {
		return shapes[name]
	}
	return nil
}
