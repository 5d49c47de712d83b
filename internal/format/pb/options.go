package pb

import (
	"maps"
	"slices"
	"sync"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
)

// catalog is what the options in the proto files say, read once.
type catalog struct {
	types, parts map[string]protoreflect.MessageType // by type URL
	urls, amino  map[protoreflect.FullName]string
	kept, inJSON map[protoreflect.FullName]bool
}

var options = sync.OnceValue(func() *catalog {
	c := &catalog{
		types: map[string]protoreflect.MessageType{}, parts: map[string]protoreflect.MessageType{},
		urls: map[protoreflect.FullName]string{}, amino: map[protoreflect.FullName]string{},
		kept: map[protoreflect.FullName]bool{}, inJSON: map[protoreflect.FullName]bool{},
	}
	protoregistry.GlobalTypes.RangeMessages(func(t protoreflect.MessageType) bool {
		if t.Descriptor().ParentFile().Package() == File_ditto_wire_v1_options_proto.Package() {
			c.add(t)
		}
		return true
	})
	return c
})

func (c *catalog) add(t protoreflect.MessageType) {
	d := t.Descriptor()
	url, name := proto.GetExtension(d.Options(), E_TypeUrl).(string), proto.GetExtension(d.Options(), E_AminoName).(string)
	if url != "" {
		c.types[url] = t
	} else if name != "" {
		url = "/" + proto.GetExtension(d.ParentFile().Options(), E_PublicPackage).(string) + "." + string(d.Name())
		c.parts[url] = t
	}
	c.urls[d.FullName()], c.amino[d.FullName()] = url, name
	for i := range d.Fields().Len() {
		field := d.Fields().Get(i)
		c.kept[field.FullName()] = proto.GetExtension(field.Options(), E_AminoKeepEmpty).(bool)
		c.inJSON[field.FullName()] = proto.GetExtension(field.Options(), E_ContractJson).(bool)
	}
}

// MsgURLs returns the type URL of every transaction message, in order.
func MsgURLs() []string { return slices.Sorted(maps.Keys(options().types)) }

// NewMsg returns an empty transaction message of the given type, or nil if the type is unknown.
func NewMsg(typeURL string) Message {
	if t, known := options().types[typeURL]; known {
		return t.New().Interface().(Message)
	}
	return nil
}

// PartURLs returns the type URL of every part that a message can hold in an Any, such as an allowance.
func PartURLs() []string { return slices.Sorted(maps.Keys(options().parts)) }

// New is NewMsg for parts too.
func New(typeURL string) Message {
	if t, known := options().parts[typeURL]; known {
		return t.New().Interface().(Message)
	}
	return NewMsg(typeURL)
}

// URL returns the type URL of a transaction message or a part.
func URL(m Message) string { return options().urls[proto.MessageName(m)] }

// PackMsg wraps a transaction message or a part under its type URL.
func PackMsg(m Message) *Any { return Pack(URL(m), m) }

// AminoName returns a transaction message's type in amino JSON, or "" if it cannot be signed so.
func AminoName(m Message) string { return options().amino[proto.MessageName(m)] }

// AminoKeepsEmpty reports whether amino JSON shows a field that is empty.
func AminoKeepsEmpty(field protoreflect.FieldDescriptor) bool {
	return options().kept[field.FullName()]
}

// IsContractJSON reports whether a field's bytes are JSON for a contract.
func IsContractJSON(field protoreflect.FieldDescriptor) bool {
	return options().inJSON[field.FullName()]
}
