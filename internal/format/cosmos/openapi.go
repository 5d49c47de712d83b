package cosmos

import (
	"net/http"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/version"
)

// HeightHeader asks for the state at a height, and in a reply says which one was read.
const HeightHeader = "X-Cosmos-Block-Height"

type object = jsontext.Object

// schemas are the types that an OpenAPI document refers to, by public name.
type schemas object

// OpenAPI describes the REST routes.
func OpenAPI() jsontext.Object {
	paths, s := map[string]object{}, schemas{"google.rpc.Status": object{"type": "object", "properties": object{
		"code": object{"type": "integer", "description": "a gRPC status code"}, "message": object{"type": "string"}, "details": object{"type": "array", "items": object{}},
	}}}
	for _, m := range Routes() {
		route := strings.Replace(m.Route, "=**", "", 1)
		if paths[route] == nil {
			paths[route] = object{}
		}
		paths[route][strings.ToLower(m.Verb)] = s.operation(m)
	}
	return object{
		"openapi": "3.1.0", "info": object{"title": "Ditto's REST API", "version": version.Number},
		"paths": paths, "components": object{"schemas": s},
	}
}

func reference(name string) object { return object{"$ref": "#/components/schemas/" + name} }

func content(schema object) object { return object{"application/json": object{"schema": schema}} }

func (s schemas) operation(m *Method) object {
	parameters := []object{{"name": HeightHeader, "in": "header", "schema": object{"type": "integer", "minimum": 0}}}
	operation := object{"operationId": m.Service + "." + m.Name, "summary": m.Name, "tags": []string{m.Service}, "responses": object{
		"200":     object{"description": "The answer.", "content": content(s.ofType(m.Response))},
		"default": object{"description": "An error.", "content": content(reference("google.rpc.Status"))},
	}}
	if m.Verb == http.MethodPost {
		operation["requestBody"] = object{"required": true, "content": content(s.ofType(m.Request))}
	} else {
		inPath, _ := m.Variables()
		parameters = s.appendParameters(parameters, m.Request, "", inPath)
	}
	operation["parameters"] = parameters
	return operation
}

func (s schemas) appendParameters(parameters []object, t *Type, prefix string, inPath []string) []object {
	for _, f := range t.fields {
		switch name := prefix + string(f.Name()); {
		case f.message != nil:
			parameters = s.appendParameters(parameters, f.message, name+".", inPath)
		case slices.Contains(inPath, name):
			parameters = append(parameters, object{"name": name, "in": "path", "required": true, "schema": s.ofField(f)})
		default:
			parameters = append(parameters, object{"name": name, "in": "query", "schema": s.ofField(f)})
		}
	}
	return parameters
}

func (s schemas) ofType(t *Type) object {
	switch {
	case s[t.name] != nil:
	case t.name == timestampName:
		s[t.name] = object{"type": "string", "format": "date-time"}
	case t.name == durationName:
		s[t.name] = object{"type": "string", "example": "3600s"}
	case t.name == anyName:
		s[t.name] = object{"type": "object", "required": []string{"@type"}, "properties": object{"@type": object{"type": "string"}}, "additionalProperties": true}
	default:
		properties := object{}
		s[t.name] = object{"type": "object", "properties": properties}
		for _, f := range t.fields {
			schema := s.ofField(f)
			if f.nullable() {
				schema = object{"anyOf": []object{schema, {"type": "null"}}}
			}
			properties[string(f.Name())] = schema
		}
	}
	return reference(t.name)
}

func (s schemas) ofField(f *field) object {
	if f.IsList() {
		return object{"type": "array", "items": s.ofValue(f)}
	}
	return s.ofValue(f)
}

func (s schemas) ofValue(f *field) object {
	switch kind := f.Kind(); {
	case f.message != nil:
		return s.ofType(f.message)
	case f.inlineJSON:
		return object{"description": "a contract's JSON"}
	case f.hex:
		return object{"type": "string", "contentEncoding": "base16"}
	case kind == protoreflect.BytesKind:
		return object{"type": "string", "contentEncoding": "base64"}
	case kind == protoreflect.StringKind:
		return object{"type": "string"}
	case kind == protoreflect.BoolKind:
		return object{"type": "boolean"}
	case kind == protoreflect.Int64Kind || kind == protoreflect.Uint64Kind:
		return object{"type": "string", "format": kind.String()}
	case kind == protoreflect.EnumKind:
		var names []string
		for _, value := range all(f.Enum().Values()) {
			names = append(names, enumName(value))
		}
		return object{"type": "string", "enum": names}
	}
	return object{"type": "integer", "format": f.Kind().String()}
}
