package txn

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
)

// Limits on a message, as on wasmd.
const (
	maxLabelBytes      = 128
	MaxSaltBytes       = 64
	maxAccessAddresses = 50
)

// Check finds what is wrong with a message whatever the state, and decodes its addresses.
func (m *Msg) Check(prefix string) error {
	for _, role := range layouts[m.Kind].roles {
		if err := m.checkField(role, prefix); err != nil {
			return err
		}
	}
	return nil
}

func (m *Msg) checkField(field role, prefix string) error {
	switch field {
	case sender:
		return m.decodeAddress(&m.Sender, "sender", prefix)
	case target:
		if m.Kind == Send {
			return m.decodeAddress(&m.Target, "recipient", prefix)
		}
		return m.decodeAddress(&m.Target, "contract", prefix)
	case admin:
		return m.checkAdmin(prefix)
	case codeID:
		if m.CodeID == 0 {
			return fault.InvalidRequest.New("code id is required")
		}
	case label:
		return checkLabel(m.Label)
	case body:
		return m.checkBody()
	case salt:
		return checkLength("salt", len(m.Salt), MaxSaltBytes)
	case funds:
		return m.checkFunds()
	case access:
		return m.checkAccess(prefix)
	}
	return nil
}

// bankOnly returns kind for a bank message. wasmd gives the same faults no code in its own messages.
func (m *Msg) bankOnly(kind fault.Kind) fault.Kind {
	if m.Kind == Send {
		return kind
	}
	return fault.Undefined
}

func (m *Msg) decodeAddress(address *Address, name, prefix string) (err error) {
	if address.Raw != nil {
		return nil
	}
	if address.Raw, err = tx.DecodeAddress(prefix, address.Text); err != nil {
		return m.bankOnly(fault.InvalidAddress).New("%s: %v", name, err)
	}
	return nil
}

func (m *Msg) checkAdmin(prefix string) error {
	switch {
	case m.Kind != UpdateAdmin && m.Admin.Text == "":
		return nil
	case m.Kind == UpdateAdmin && m.Admin.Text == m.Sender.Text:
		return fault.Invalid.New("new admin is the same as the old")
	}
	return m.decodeAddress(&m.Admin, "admin", prefix)
}

func (m *Msg) checkBody() error {
	switch {
	case m.Kind == StoreCode && len(m.Body) == 0:
		return fault.InvalidRequest.New("code bytes are required")
	case m.Kind != StoreCode && !json.Valid(m.Body):
		return fault.Invalid.New("payload msg: it is not JSON")
	}
	return nil
}

func (m *Msg) checkFunds() error {
	kind := m.bankOnly(fault.InvalidCoins)
	if m.Kind == Send && len(m.Funds) == 0 {
		return kind.New("there is nothing to send")
	}
	for i, coin := range m.Funds {
		if coin.Amount.IsZero() {
			return kind.New("the amount of %s is zero", coin.Denom)
		}
		if i > 0 && m.Funds[i-1].Denom >= coin.Denom {
			return kind.New("denomination %s is repeated or not sorted", coin.Denom)
		}
	}
	return nil
}

func checkLength(name string, length, limit int) error {
	switch {
	case length == 0:
		return fault.Empty.New("%s: is required", name)
	case length > limit:
		return fault.Limit.New("%s: cannot be longer than %d bytes", name, limit)
	}
	return nil
}

func checkLabel(label string) error {
	switch err := checkLength("label", len(label), maxLabelBytes); {
	case err != nil:
		return err
	case label[0] == ' ' || label[len(label)-1] == ' ':
		return fault.Invalid.New("label: label must not start/end with whitespaces")
	case strings.ContainsFunc(label, unprintable):
		return fault.Invalid.New("label: label must have printable characters only")
	}
	return nil
}

// unprintable reports controls, odd spaces, invisible formatting and private use. unicode.IsPrint would
// make validity depend on the Go release.
func unprintable(r rune) bool {
	for _, span := range [...][2]rune{
		{0, 0x1f}, {0x7f, 0xa0}, {0xad, 0xad}, {0x61c, 0x61c}, {0x1680, 0x1680}, {0x180e, 0x180e}, {0x2000, 0x200f},
		{0x2028, 0x202f}, {0x205f, 0x206f}, {0x3000, 0x3000}, {0xe000, 0xf8ff}, {0xfeff, 0xfeff}, {0xfff0, 0xfffb},
		{0xfffe, 0xffff}, {0xe0000, 0xe00ff}, {0xf0000, 0x10ffff},
	} {
		if span[0] <= r && r <= span[1] {
			return true
		}
	}
	return false
}

func (m *Msg) checkAccess(prefix string) error {
	if m.Access == nil && m.Kind == StoreCode {
		return nil
	}
	addresses := m.Access.GetAddresses()
	switch m.Access.GetPermission() {
	case pb.AccessType_ACCESS_TYPE_UNSPECIFIED:
		return fault.Empty.New("instantiate permission: type")
	case pb.AccessType_ACCESS_TYPE_NOBODY, pb.AccessType_ACCESS_TYPE_EVERYBODY:
		if len(addresses) > 0 {
			return fault.Invalid.New("instantiate permission: only AnyOfAddresses takes addresses")
		}
	case pb.AccessType_ACCESS_TYPE_ANY_OF_ADDRESSES:
		if len(addresses) == 0 {
			return fault.Empty.New("instantiate permission: addresses")
		}
	default:
		return fault.Invalid.New("instantiate permission: unknown type")
	}
	for i, address := range addresses {
		if err := m.decodeAddress(&Address{Text: address}, "instantiate permission", prefix); err != nil {
			return err
		}
		if slices.Contains(addresses[:i], address) {
			return fault.Duplicate.New("instantiate permission: %s appears twice", address)
		}
	}
	return nil
}
