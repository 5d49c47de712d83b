package pb

import "google.golang.org/protobuf/proto"

// Message is any type of this package. UnmarshalVT keeps unknown fields and does not check UTF-8.
type Message interface {
	proto.Message
	MarshalVT() ([]byte, error)
	UnmarshalVT([]byte) error
	SizeVT() int
}

// Marshal encodes m, which cannot fail for the types of this package.
func Marshal(m Message) []byte {
	b, err := m.MarshalVT()
	if err != nil {
		panic(err)
	}
	return b
}

// Pack wraps m under a type URL.
func Pack(typeURL string, m Message) *Any { return &Any{TypeUrl: typeURL, Value: Marshal(m)} }

// NewMsg returns an empty transaction message of the given type, or nil if the type is unknown.
func NewMsg(typeURL string) Message {
	switch typeURL {
	case TypeSend:
		return new(MsgSend)
	case TypeStoreCode:
		return new(MsgStoreCode)
	case TypeInstantiate:
		return new(MsgInstantiateContract)
	case TypeInstantiate2:
		return new(MsgInstantiateContract2)
	case TypeExecute:
		return new(MsgExecuteContract)
	case TypeMigrate:
		return new(MsgMigrateContract)
	case TypeUpdateAdmin:
		return new(MsgUpdateAdmin)
	case TypeClearAdmin:
		return new(MsgClearAdmin)
	case TypeUpdateInstantiateConfig:
		return new(MsgUpdateInstantiateConfig)
	case TypeUpdateLabel:
		return new(MsgUpdateContractLabel)
	}
	return nil
}

// LegacyName returns the name that wasmd's JSON gives to a permission, or its number if it has none.
func (x AccessType) LegacyName() string {
	switch x {
	case AccessType_ACCESS_TYPE_UNSPECIFIED:
		return "Unspecified"
	case AccessType_ACCESS_TYPE_NOBODY:
		return "Nobody"
	case AccessType_ACCESS_TYPE_EVERYBODY:
		return "Everybody"
	case AccessType_ACCESS_TYPE_ANY_OF_ADDRESSES:
		return "AnyOfAddresses"
	}
	return x.String()
}
