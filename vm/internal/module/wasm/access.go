package wasm

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

const (
	unspecified = pb.AccessType_ACCESS_TYPE_UNSPECIFIED
	nobody      = pb.AccessType_ACCESS_TYPE_NOBODY
	everybody   = pb.AccessType_ACCESS_TYPE_EVERYBODY
	anyOf       = pb.AccessType_ACCESS_TYPE_ANY_OF_ADDRESSES
)

func accessType(number uint64) pb.AccessType { return pb.AccessType(min(number, 1<<30)) }

func readAccess(r *module.Reader, to **pb.AccessConfig) module.Nested {
	return func(encoded []byte) {
		config := new(pb.AccessConfig)
		for f := r.Open("AccessConfig", encoded); f.Next(); {
			switch {
			case f.Number == 1:
				config.Permission = accessType(f.Uint())
			case f.Number != 3:
				f.Unknown()
			case len(config.Addresses) == maxAccessAddresses:
				r.Fail(fault.InvalidRequest.New("permission: more than %d addresses", maxAccessAddresses))
			default:
				config.Addresses = append(config.Addresses, string(f.Item()))
			}
		}
		*to = config
	}
}

func checkAccessType(permission pb.AccessType, name string) error {
	switch permission {
	case unspecified:
		return fault.Empty.New("%s: type", name)
	case nobody, everybody, anyOf:
		return nil
	}
	return fault.Invalid.New("%s: unknown type", name)
}

// checkAccess also respells the addresses.
func checkAccess(c *module.Checker, access *pb.AccessConfig, name string) error {
	addresses := access.GetAddresses()
	switch err := checkAccessType(access.GetPermission(), name); {
	case err != nil:
		return err
	case access.Permission != anyOf && len(addresses) > 0:
		return fault.Invalid.New("%s: only AnyOfAddresses takes addresses", name)
	case access.Permission == anyOf && len(addresses) == 0:
		return fault.Empty.New("%s: addresses", name)
	}
	for i := range addresses {
		address := module.Address{Text: addresses[i]}
		if err := resolve(c, &address, name); err != nil {
			return err
		}
		if addresses[i] = address.Text; slices.Contains(addresses[:i], address.Text) {
			return fault.Duplicate.New("%s: %s appears twice", name, address.Text)
		}
	}
	return nil
}

func allowed(access *pb.AccessConfig, sender module.Address) bool {
	return access.GetPermission() == everybody || slices.Contains(access.GetAddresses(), sender.Text)
}

// within reports whether a permission is of a type no wider than the limit.
func within(permission, limit pb.AccessType) bool {
	return limit == everybody || permission == nobody || permission == limit
}

func accessGas(access *pb.AccessConfig) uint64 { return price.WriteByte * uint64(access.SizeVT()) }

type msgUpdateAccess struct {
	module.From
	codeID uint64
	access *pb.AccessConfig
}

func (m *msgUpdateAccess) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.codeID, readAccess(r, &m.access)})
}

func (m *msgUpdateAccess) Check(c *module.Checker) error {
	return cmp.Or(resolve(c, &m.Sender, "sender"), checkCodeID(m.codeID), checkAccess(c, m.access, "instantiate permission"))
}

func (k *Keeper) updateAccess(m *msgUpdateAccess) ([]byte, error) {
	if err := k.Charge(price.Update+accessGas(m.access), "update"); err != nil {
		return nil, err
	}
	code, exists := k.codeOf(m.codeID)
	if !exists {
		return nil, noSuchCode(m.codeID)
	}
	if code.Creator != m.Sender.Text || !within(m.access.Permission, k.params().InstantiateDefaultPermission) {
		return nil, fault.Unauthorized.New("can not modify code access config")
	}
	code.Access = m.access
	k.setCode(m.codeID, &code)
	pairs := []string{"code_permission", m.access.Permission.LegacyName(), "code_id", strconv.FormatUint(m.codeID, 10)}
	if len(m.access.Addresses) > 0 {
		pairs = append(pairs, "authorized_addresses", strings.Join(m.access.Addresses, ","))
	}
	k.Emit("update_code_access_config", pairs...)
	return nil, nil
}
