package tokenfactory

import (
	"cmp"
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

const maxSubdenomBytes = 44

// denomOf returns the denom that a creator gets for a subdenom.
func denomOf(creator module.Address, subdenom string) (string, error) {
	if len(subdenom) > maxSubdenomBytes {
		return "", fault.InvalidDenom.New("subdenom too long, max length is %d bytes", maxSubdenomBytes)
	}
	denom := tx.FactoryDenom(creator.Text, subdenom)
	return denom, checkDenom(denom)
}

func checkDenom(denom string) error {
	if err := tx.CheckDenom(denom); err != nil {
		return fault.InvalidDenom.New("%v", err)
	}
	if !strings.HasPrefix(denom, module.FactoryPrefix) || strings.Count(denom, "/") < 2 {
		return fault.InvalidDenom.New("%s is not of the form factory/CREATOR/SUBDENOM", denom)
	}
	return nil
}

// resolveOptional resolves an address that may be empty.
func resolveOptional(c *module.Checker, address *module.Address, name string) error {
	if address.Text == "" {
		return nil
	}
	return c.Resolve(address, name, fault.InvalidAddress)
}

func resolveSender(c *module.Checker, from *module.From) error {
	return c.Resolve(&from.Sender, "sender", fault.InvalidAddress)
}

// writeGas is the price of a record.
func writeGas(bytes int) uint64 { return price.Update + price.WriteByte*uint64(bytes) }

// requireAdmin charges for what a denom's admin is about to do, and refuses anyone else.
func (k *Keeper) requireAdmin(sender module.Address, denom string, gas uint64) error {
	if err := k.Charge(price.Read+gas, "token factory"); err != nil {
		return err
	}
	switch admin, exists := k.address(adminKeys, denom); {
	case !exists:
		return fault.NoSuchDenom.New("denom: %s", denom)
	case admin != sender.Text:
		return fault.NotDenomAdmin.New("the admin of %s is %s", denom, cmp.Or(admin, "nobody"))
	}
	return nil
}

type msgCreate struct {
	module.From
	subdenom, denom string
	metadata        *pb.Metadata // only a contract's JSON can give it
}

func (m *msgCreate) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.subdenom})
}

func (m *msgCreate) Check(c *module.Checker) (err error) {
	if err := resolveSender(c, &m.From); err != nil {
		return err
	}
	if m.denom, err = denomOf(m.Sender, m.subdenom); err != nil || m.metadata == nil {
		return err
	}
	return checkMetadataOf(m.denom, m.metadata)
}

// plainMetadata is what a denom has until its admin says more.
func plainMetadata(denom string) *pb.Metadata {
	return &pb.Metadata{DenomUnits: []*pb.DenomUnit{{Denom: denom}}, Base: denom, Display: denom, Name: denom, Symbol: denom}
}

func (k *Keeper) create(m *msgCreate) ([]byte, error) {
	metadata := plainMetadata(m.denom)
	if err := k.Charge(4*price.Read+writeGas(len(m.denom)+len(m.Sender.Text))+writeGas(len(m.denom)+metadata.SizeVT()), "token factory"); err != nil {
		return nil, err
	}
	// A genesis can hold coins with such a name and no admin, and nobody may come to mint those.
	_, made := k.address(adminKeys, m.denom)
	_, described := k.bank.Metadata(m.denom)
	if supply := k.bank.Supply(m.denom); made || described || !supply.Amount.IsZero() || m.denom == k.Denom {
		return nil, fault.DenomExists.New("%s", m.denom)
	}
	if err := k.payForCreation(m.Sender); err != nil {
		return nil, err
	}
	k.Store.Set([]byte(adminKeys+m.denom), []byte(m.Sender.Text))
	k.bank.SetMetadata(metadata)
	k.Emit("create_denom", "creator", m.Sender.Text, "new_token_denom", m.denom)
	if m.metadata != nil {
		if _, err := k.setMetadata(&msgSetMetadata{m.From, m.denom, m.metadata}); err != nil {
			return nil, err
		}
	}
	return pb.Marshal(&pb.MsgCreateDenomResponse{NewTokenDenom: m.denom}), nil
}

// assignment gives one of a denom's roles to an address, or to nobody.
type assignment struct {
	module.From
	denom string
	to    module.Address
}

func (m *assignment) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, &m.denom, &m.to})
}

func (m *assignment) Check(c *module.Checker) error {
	return cmp.Or(resolveSender(c, &m.From), checkDenom(m.denom), resolveOptional(c, &m.to, "address"))
}

func (m *assignment) gas() uint64 { return writeGas(len(m.denom) + len(m.to.Text)) }

func (k *Keeper) changeAdmin(m *assignment) ([]byte, error) {
	if err := k.requireAdmin(m.Sender, m.denom, m.gas()); err != nil {
		return nil, err
	}
	k.Store.Set([]byte(adminKeys+m.denom), []byte(m.to.Text))
	k.Emit("change_admin", "denom", m.denom, "new_admin", m.to.Text)
	return nil, nil
}
