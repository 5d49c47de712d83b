// Package cosmos shows the services that proto/ declares as clients of the Cosmos SDK know them: their names,
// their REST routes and JSON, and their descriptions for reflection and OpenAPI. It works on encoded protobuf,
// so that a message costs no more memory than its bytes.
package cosmos

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"sync"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/dittochain/ditto/internal/format/pb"
)

// maxDepth bounds how deeply messages nest, since an Any can hold its own container.
const maxDepth = 16

const (
	anyName       = "google.protobuf.Any"
	timestampName = "google.protobuf.Timestamp"
	durationName  = "google.protobuf.Duration"
)

// Method is one call of a service.
type Method struct {
	Service, Name     string
	Verb, Route       string // of REST; a method without a route is gRPC's alone
	Request, Response *Type
}

// Path returns the method's path in gRPC and abci_query.
func (m *Method) Path() string { return "/" + m.Service + "/" + m.Name }

// Type is a message.
type Type struct {
	name       string
	fields     []*field
	descriptor protoreflect.MessageDescriptor
}

type field struct {
	protoreflect.FieldDescriptor
	message         *Type // nil for any other kind
	hex, inlineJSON bool
}

type catalog struct {
	methods []*Method
	types   map[string]*Type // by public name
	enums   []protoreflect.EnumDescriptor
}

// Methods lists the calls of all services, in the order of their paths.
func Methods() []*Method { return known().methods }

// Routes lists the methods that REST has.
func Routes() []*Method {
	return slices.DeleteFunc(slices.Clone(Methods()), func(m *Method) bool { return m.Route == "" })
}

// TypeOf returns the type of a message of package pb.
func TypeOf(m pb.Message) *Type { return known().types[publicName(m.ProtoReflect().Descriptor())] }

var known = sync.OnceValue(func() *catalog {
	c := &catalog{types: map[string]*Type{}}
	protoregistry.GlobalFiles.RangeFilesByPackage(pb.File_ditto_wire_v1_options_proto.Package(), func(file protoreflect.FileDescriptor) bool {
		for _, message := range all(file.Messages()) {
			c.typeOf(message)
		}
		for _, service := range all(file.Services()) {
			c.addService(service)
		}
		c.enums = append(c.enums, all(file.Enums())...)
		return true
	})
	for _, url := range pb.MsgURLs() {
		if name := url[1:] + "Response"; c.types[name] == nil {
			c.types[name] = &Type{name: name, descriptor: new(emptypb.Empty).ProtoReflect().Descriptor()}
		}
	}
	slices.SortFunc(c.methods, func(a, b *Method) int { return cmp.Compare(a.Path(), b.Path()) })
	slices.SortFunc(c.enums, func(a, b protoreflect.EnumDescriptor) int { return cmp.Compare(a.Name(), b.Name()) })
	return c
})

func all[T any](list interface {
	Len() int
	Get(int) T
}) []T {
	items := make([]T, list.Len())
	for i := range items {
		items[i] = list.Get(i)
	}
	return items
}

func option[T any](d protoreflect.Descriptor, extension protoreflect.ExtensionType) T {
	return proto.GetExtension(d.Options(), extension).(T)
}

func publicName(d protoreflect.Descriptor) (name string) {
	switch d.(type) {
	case protoreflect.FileDescriptor:
		return option[string](d, pb.E_PublicPackage)
	case protoreflect.MessageDescriptor:
		name = cmp.Or(option[string](d, pb.E_PublicName), strings.TrimPrefix(option[string](d, pb.E_TypeUrl), "/"))
	case protoreflect.EnumDescriptor:
		name = option[string](d, pb.E_PublicEnumName)
	case protoreflect.ServiceDescriptor:
		name = option[string](d, pb.E_PublicServiceName)
	}
	return cmp.Or(name, publicName(d.Parent())+"."+string(d.Name()))
}

func (c *catalog) typeOf(d protoreflect.MessageDescriptor) *Type {
	name := publicName(d)
	if t := c.types[name]; t != nil {
		if t.descriptor != d {
			panic("cosmos: two messages have the public name " + name)
		}
		return t
	}
	t := &Type{name: name, descriptor: d}
	c.types[name] = t
	for _, described := range all(d.Fields()) {
		f := &field{FieldDescriptor: described, hex: option[bool](described, pb.E_Hex), inlineJSON: pb.IsContractJSON(described)}
		if held := option[string](described, pb.E_Holds); held != "" {
			found, err := protoregistry.GlobalTypes.FindMessageByName(d.ParentFile().Package().Append(protoreflect.Name(held)))
			if err != nil {
				panic("cosmos: there is no message " + held)
			}
			f.message = c.typeOf(found.Descriptor())
		} else if described.Message() != nil {
			f.message = c.typeOf(described.Message())
		}
		t.fields = append(t.fields, f)
	}
	return t
}

func (c *catalog) addService(service protoreflect.ServiceDescriptor) {
	for _, d := range all(service.Methods()) {
		m := &Method{
			Service: publicName(service), Name: string(d.Name()), Verb: http.MethodGet, Route: option[string](d, pb.E_Get),
			Request: c.typeOf(d.Input()), Response: c.typeOf(d.Output()),
		}
		if route := option[string](d, pb.E_Post); route != "" {
			m.Verb, m.Route = http.MethodPost, route
		}
		c.methods = append(c.methods, m)
	}
}

func (t *Type) wellKnown() bool { return isWellKnown(t.name) }

func isWellKnown(name string) bool {
	return name == anyName || name == timestampName || name == durationName
}

// packedType returns what an Any with this URL holds, or nil.
func packedType(url string) *Type {
	if t := known().types[url[strings.LastIndexByte(url, '/')+1:]]; t != nil && !t.wellKnown() {
		return t
	}
	return nil
}

// New returns an empty message of the type that an Any with this URL holds, or nil.
func New(url string) pb.Message {
	if t := packedType(url); t != nil {
		if found, err := protoregistry.GlobalTypes.FindMessageByName(t.descriptor.FullName()); err == nil {
			message, _ := found.New().Interface().(pb.Message)
			return message
		}
	}
	return nil
}

// find takes a field's name as declared or in camel case, and returns -1 for any other.
func (t *Type) find(name string) int {
	return slices.IndexFunc(t.fields, func(f *field) bool { return string(f.Name()) == name || f.JSONName() == name })
}

// Variables lists the fields that the route takes from the path. If rest is true, the last one may span segments.
func (m *Method) Variables() (names []string, rest bool) {
	for segment := range strings.SplitSeq(m.Route, "/") {
		if name, is := strings.CutPrefix(segment, "{"); is {
			name, rest = strings.CutSuffix(strings.TrimSuffix(name, "}"), "=**")
			names = append(names, name)
		}
	}
	return names, rest
}

// enumName gives a permission the name that wasmd has for it.
func enumName(value protoreflect.EnumValueDescriptor) string {
	if value.Parent() == pb.AccessType(0).Descriptor() {
		return pb.AccessType(value.Number()).LegacyName()
	}
	return string(value.Name())
}
