package render

import (
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
)

// Proto returns a message as wasmd shows it: every field present, and 64-bit numbers as strings.
func Proto(message pb.Message) Object { return object(message.ProtoReflect()) }

func object(message protoreflect.Message) Object {
	if packed, ok := message.Interface().(*pb.Any); ok {
		return unpack(packed)
	}
	out := Object{}
	fields := message.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		name, value := string(field.Name()), message.Get(field)
		switch {
		case field.IsList():
			list := make([]any, value.List().Len())
			for j := range list {
				list[j] = single(field, value.List().Get(j))
			}
			out[name] = list
		case field.HasPresence() && !message.Has(field):
			out[name] = nil
		default:
			out[name] = single(field, value)
		}
	}
	return out
}

func unpack(packed *pb.Any) Object {
	inner := cosmos.New(packed.TypeUrl)
	out := Object{"value": packed.Value}
	if inner != nil && inner.UnmarshalVT(packed.Value) == nil {
		out = Proto(inner)
	}
	out["@type"] = packed.TypeUrl
	return out
}

func single(field protoreflect.FieldDescriptor, value protoreflect.Value) any {
	switch v := value.Interface().(type) {
	case protoreflect.Message:
		switch m := v.Interface().(type) {
		case *pb.Timestamp:
			return m.Time().Format(time.RFC3339Nano)
		case *pb.Duration:
			return m.Text()
		}
		return object(v)
	case uint64:
		return strconv.FormatUint(v, 10)
	case []byte:
		if modes := new(pb.ModeInfoMulti); field.ContainingMessage().Name() == "ModeInfo" && modes.UnmarshalVT(v) == nil {
			return Proto(modes)
		}
		return binary(field, v)
	case protoreflect.EnumNumber:
		if field.Enum().Name() == "AccessType" {
			return pb.AccessType(v).LegacyName()
		}
		if named := field.Enum().Values().ByNumber(v); named != nil {
			return named.Name()
		}
	}
	return value.Interface()
}

// binary shows contract messages as JSON, checksums and state keys in hex, and other bytes in base64.
func binary(field protoreflect.FieldDescriptor, value []byte) any {
	name, owner := field.Name(), field.ContainingMessage().Name()
	switch {
	case len(value) == 0:
		return nil
	case (name == "msg" || owner == "QuerySmartContractStateResponse") && json.Valid(value):
		return json.RawMessage(value)
	case name == "data_hash", name == "checksum", name == "key" && owner == "Model":
		return fmt.Sprintf("%X", value)
	}
	return value
}

// Account returns an account as wasmd's `query auth account` shows it.
func Account(account *pb.BaseAccount) Object {
	value := Proto(account)
	delete(value, "pub_key")
	if key, err := schema.UnpackKey(account.PubKey); err == nil {
		value["public_key"] = accountKey(key)
	}
	return Object{"account": Object{"type": pb.TypeBaseAccount, "value": value}}
}

func accountKey(key []byte) Object {
	if len(key) == schema.KeyBytes {
		return Object{"type": pb.TypePubKey, "value": key}
	}
	var members []Object
	for member := range schema.Multisig(key).Members() {
		members = append(members, accountKey(member))
	}
	return Object{"type": pb.TypeMultisig, "value": Object{"threshold": schema.Multisig(key).Threshold(), "public_keys": members}}
}

// Key returns a key as wasmd's `keys show` does, which holds the public key's JSON in a string.
func Key(name, kind, address string, publicKey []byte) Object {
	text, _ := compact(Proto(schema.PackKey(publicKey)))
	return Object{"name": name, "type": kind, "address": address, "pubkey": text}
}
