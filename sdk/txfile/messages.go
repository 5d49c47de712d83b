package txfile

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dittochain/ditto/internal/format/amino"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
)

// Signers returns the addresses that must sign: each sender once, in the order of the messages, and then the fee payer.
func (f *File) Signers() []string { return slices.Clone(f.signers) }

// Senders returns the Signers without one who only pays the fee.
func (f *File) Senders() []string { return slices.Clone(f.signers[:f.senders]) }

func (f *File) findSigners() error {
	add := func(address string) error {
		address = schema.LowerAddress(address)
		if !slices.Contains(f.signers, address) {
			f.signers = append(f.signers, address)
		}
		_, err := tx.DecodeAddress(prefixOf(address), address)
		if len(f.signers) > schema.MaxMembers {
			return fmt.Errorf("there are more than %d signers", schema.MaxMembers)
		}
		return err
	}
	for i, packed := range f.tx.Body.Messages {
		msg := pb.NewMsg(packed.TypeUrl)
		if msg == nil {
			return fmt.Errorf("message %d: Ditto has no message of the type %+.100q", i+1, packed.TypeUrl)
		} else if !pb.ReadCanonical(packed.Value, msg) {
			return fmt.Errorf("message %d has unknown fields, or is not encoded canonically", i+1)
		} else if err := add(sender(msg.ProtoReflect())); err != nil {
			return fmt.Errorf("the sender of message %d: %w", i+1, err)
		}
	}
	f.senders = len(f.signers)
	if payer := f.tx.AuthInfo.Fee.Payer; payer != "" {
		if err := add(payer); err != nil {
			return fmt.Errorf("the fee payer: %w", err)
		}
	}
	return nil
}

func prefixOf(address string) string { return address[:max(strings.LastIndexByte(address, '1'), 0)] }

// sender returns a message's first field, or that of the first in a list, which is where every message has its signer.
func sender(m protoreflect.Message) string {
	first := m.Descriptor().Fields().ByNumber(1)
	if !first.IsList() {
		return m.Get(first).String()
	} else if list := m.Get(first).List(); list.Len() > 0 {
		return sender(list.Get(0).Message())
	}
	return ""
}

// respell passes each message for a contract through spell.
func (f *File) respell(spell func([]byte) []byte) { respell(f.tx.Body.ProtoReflect(), spell, 0) }

func respell(m protoreflect.Message, spell func([]byte) []byte, depth int) {
	switch m := m.Interface().(type) {
	case *pb.MsgInstantiateContract2:
		if m.FixMsg { // another spelling would be another address
			return
		}
	case *pb.AcceptedMessagesFilter: // and here another grant
		return
	case *pb.Any:
		if inner := pb.New(m.TypeUrl); inner != nil && depth <= amino.MaxNesting && pb.ReadCanonical(m.Value, inner) {
			respell(inner.ProtoReflect(), spell, depth+1)
			m.Value = pb.Marshal(inner)
		}
		return
	}
	m.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		switch {
		case pb.IsContractJSON(field) && !field.IsList():
			m.Set(field, protoreflect.ValueOfBytes(spell(value.Bytes())))
		case field.Message() != nil && field.IsList():
			for i := range value.List().Len() {
				respell(value.List().Get(i).Message(), spell, depth)
			}
		case field.Message() != nil:
			respell(value.Message(), spell, depth)
		}
		return true
	})
}
