package cosmos

import (
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/anypb"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"
)

// Services lists the public names of the services.
func Services() (names []string) {
	for _, m := range Methods() {
		names = append(names, m.Service)
	}
	return slices.Compact(names)
}

// Files describes every service and type under its public name, in one file for each package. They stay out of
// the global registry, where they would clash with the Cosmos SDK's own in a program that imports both.
func Files() (*protoregistry.Files, error) {
	c, files := known(), publicFiles{}
	for _, enum := range c.enums {
		described := protodesc.ToEnumDescriptorProto(enum)
		file, name := files.place(publicName(enum))
		described.Name, described.Options = name, nil
		file.EnumType = append(file.EnumType, described)
	}
	for _, name := range slices.Sorted(maps.Keys(c.types)) {
		t := c.types[name]
		if _, nested := t.descriptor.Parent().(protoreflect.MessageDescriptor); !nested && !t.wellKnown() {
			file, _ := files.place(name)
			file.MessageType = append(file.MessageType, describe(file, t))
		}
	}
	for _, m := range c.methods {
		file, name := files.place(m.Service)
		if len(file.Service) == 0 || file.Service[len(file.Service)-1].GetName() != *name {
			file.Service = append(file.Service, &descriptorpb.ServiceDescriptorProto{Name: name})
		}
		service := file.Service[len(file.Service)-1]
		service.Method = append(service.Method, &descriptorpb.MethodDescriptorProto{
			Name: &m.Name, InputType: refer(file, m.Request.name), OutputType: refer(file, m.Response.name),
		})
	}
	return protodesc.NewFiles(&descriptorpb.FileDescriptorSet{File: append(slices.Collect(maps.Values(files)),
		protodesc.ToFileDescriptorProto(anypb.File_google_protobuf_any_proto),
		protodesc.ToFileDescriptorProto(timestamppb.File_google_protobuf_timestamp_proto),
		protodesc.ToFileDescriptorProto(durationpb.File_google_protobuf_duration_proto),
	)})
}

type publicFiles map[string]*descriptorpb.FileDescriptorProto

// pathOf returns the file that declares a name.
func pathOf(name string) string {
	parent := string(protoreflect.FullName(name).Parent())
	switch {
	case isWellKnown(name):
		return strings.ToLower(strings.ReplaceAll(name, ".", "/")) + ".proto"
	case known().types[parent] != nil:
		return pathOf(parent)
	}
	return strings.ReplaceAll(parent, ".", "/") + ".proto"
}

// place returns the file for a public name, and the name within its package.
func (files publicFiles) place(name string) (*descriptorpb.FileDescriptorProto, *string) {
	path, full := pathOf(name), protoreflect.FullName(name)
	if files[path] == nil {
		files[path] = &descriptorpb.FileDescriptorProto{Name: &path, Package: new(string(full.Parent())), Syntax: new("proto3")}
	}
	return files[path], new(string(full.Name()))
}

// refer makes a file import what declares a name.
func refer(file *descriptorpb.FileDescriptorProto, name string) *string {
	if path := pathOf(name); path != file.GetName() && !slices.Contains(file.Dependency, path) {
		file.Dependency = append(file.Dependency, path)
	}
	return new("." + name)
}

func describe(file *descriptorpb.FileDescriptorProto, t *Type) *descriptorpb.DescriptorProto {
	message := protodesc.ToDescriptorProto(t.descriptor)
	message.Name, message.Options = new(string(protoreflect.FullName(t.name).Name())), nil
	for i, f := range t.fields {
		described := message.Field[i]
		if described.Options = nil; f.message != nil {
			described.Type, described.TypeName = descriptorpb.FieldDescriptorProto_TYPE_MESSAGE.Enum(), refer(file, f.message.name)
		} else if f.Enum() != nil {
			described.TypeName = refer(file, publicName(f.Enum()))
		}
	}
	for i, nested := range all(t.descriptor.Messages()) {
		message.NestedType[i] = describe(file, known().types[publicName(nested)])
	}
	return message
}
