package amino

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dittochain/ditto/internal/format/pb"
)

// MaxNesting bounds how deep a message may lie within others.
const MaxNesting = 6

// message renders every field of a message, as the options in its proto file say, so none goes unsigned.
func message(packed *pb.Any, depth int) (object, error) {
	msg := pb.New(packed.GetTypeUrl())
	switch {
	case msg == nil || pb.AminoName(msg) == "":
		return nil, fmt.Errorf("unknown type %+.100q", packed.GetTypeUrl())
	case depth > MaxNesting:
		return nil, fmt.Errorf("messages are nested more than %d deep", MaxNesting)
	case !pb.ReadCanonical(packed.Value, msg):
		return nil, errors.New("it is not canonical protobuf, or has unknown fields")
	}
	value, err := fields(msg.ProtoReflect(), depth)
	if m, ok := msg.(*pb.MsgInstantiateContract2); ok && err == nil && m.FixMsg && !bytes.Equal(value["msg"].(inline), m.Msg) {
		err = errors.New("with fix_msg, the keys of the contract message must be sorted")
	}
	if m, ok := msg.(*pb.AcceptedMessagesFilter); ok && err == nil {
		if !slices.EqualFunc(value["messages"].([]any), m.Messages, func(sorted any, given []byte) bool { return bytes.Equal(sorted.(inline), given) }) {
			err = errors.New("the keys of a grant's accepted messages must be sorted")
		}
	}
	return object{"type": pb.AminoName(msg), "value": value}, err
}

func fields(m protoreflect.Message, depth int) (o object, err error) {
	o, all := object{}, m.Descriptor().Fields()
	for i := 0; i < all.Len() && err == nil; i++ {
		switch field := all.Get(i); {
		case !m.Has(field) && !pb.AminoKeepsEmpty(field) && !pb.IsContractJSON(field):
		case field.IsList():
			o[string(field.Name())], err = list(field, m.Get(field).List(), depth)
		default:
			o[string(field.Name())], err = single(field, m.Get(field), depth)
		}
	}
	return o, err
}

func list(field protoreflect.FieldDescriptor, items protoreflect.List, depth int) (values []any, err error) {
	values = make([]any, items.Len())
	for i := 0; i < len(values) && err == nil; i++ {
		values[i], err = single(field, items.Get(i), depth)
	}
	return values, err
}

func single(field protoreflect.FieldDescriptor, value protoreflect.Value, depth int) (any, error) {
	switch v := value.Interface().(type) {
	case string, uint64:
		return v, nil
	case bool:
		return inline(strconv.FormatBool(v)), nil
	case uint32:
		return inline(strconv.FormatUint(uint64(v), 10)), nil
	case []byte:
		if !pb.IsContractJSON(field) {
			return v, nil
		}
		sorted, err := sortedJSON(v)
		return inline(sorted), err
	case protoreflect.EnumNumber:
		if field.Enum() == pb.AccessType(0).Descriptor() {
			return pb.AccessType(v).LegacyName(), nil
		}
		return inline(strconv.Itoa(int(v))), nil
	case protoreflect.Message:
		return nested(v, depth)
	}
	return nil, fmt.Errorf("field %s has no form in amino JSON", field.Name())
}

func nested(m protoreflect.Message, depth int) (any, error) {
	switch v := m.Interface().(type) {
	case *pb.Any:
		return message(v, depth+1)
	case *pb.Timestamp:
		return timestamp(v)
	case *pb.Duration:
		if !v.Valid() {
			return nil, errors.New("a duration is out of range")
		}
		return uint64(v.Span()), nil
	}
	return fields(m, depth)
}

func timestamp(t *pb.Timestamp) (string, error) {
	if !t.Valid() {
		return "", errors.New("a time is out of range")
	}
	return t.Time().Format(time.RFC3339Nano), nil
}
