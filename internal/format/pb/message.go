package pb

import (
	"bytes"

	"google.golang.org/protobuf/proto"
)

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

// ReadCanonical decodes into m, and reports whether that is m's one encoding, with no unknown field.
func ReadCanonical(encoded []byte, m Message) bool {
	return proto.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(encoded, m) == nil && bytes.Equal(Marshal(m), encoded)
}

// Pack wraps m under a type URL.
func Pack(typeURL string, m Message) *Any { return &Any{TypeUrl: typeURL, Value: Marshal(m)} }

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
