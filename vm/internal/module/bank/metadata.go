package bank

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

const (
	metadataKeys     = "n" // denom -> protobuf Metadata
	maxMetadataBytes = 4 << 10
)

type msgSetMetadata struct {
	module.From
	metadata pb.Metadata
}

func (m *msgSetMetadata) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.Sender, module.Nested(func(encoded []byte) { readMetadata(r, encoded, &m.metadata) })})
}

func readMetadata(r *module.Reader, encoded []byte, m *pb.Metadata) {
	if len(encoded) > maxMetadataBytes {
		r.Fail(fault.InvalidRequest.New("metadata: it is longer than %d bytes", maxMetadataBytes))
	}
	units := module.Each(func(encoded []byte) {
		unit := new(pb.DenomUnit)
		r.Fill(r.Open("DenomUnit", encoded), module.Fields{1: &unit.Denom, &unit.Exponent, &unit.Aliases})
		m.DenomUnits = append(m.DenomUnits, unit)
	})
	r.Fill(r.Open("Metadata", encoded), module.Fields{1: &m.Description, units, &m.Base, &m.Display, &m.Name, &m.Symbol, &m.Uri, &m.UriHash})
}

func (m *msgSetMetadata) Check(c *module.Checker) error {
	if err := c.Resolve(&m.Sender, "authority", fault.InvalidAddress); err != nil {
		return err
	}
	if err := checkMetadata(&m.metadata); err != nil {
		return fault.InvalidRequest.New("metadata: %v", err)
	}
	return nil
}

func blank(text string) bool { return strings.Trim(text, " \t\r\n") == "" }

func checkMetadata(m *pb.Metadata) error {
	units := m.DenomUnits
	switch {
	case blank(m.Name) || blank(m.Symbol):
		return errors.New("it needs a name and a symbol")
	case len(units) == 0 || units[0].Denom != m.Base || units[0].Exponent != 0:
		return errors.New("the first unit must be the base, with exponent 0")
	}
	denoms := make([]string, len(units))
	for i, unit := range units {
		switch err := tx.CheckDenom(unit.Denom); {
		case err != nil:
			return err
		case i > 0 && unit.Exponent <= units[i-1].Exponent:
			return errors.New("the units' exponents must rise")
		case slices.ContainsFunc(unit.Aliases, blank) || module.HasRepeats(unit.Aliases):
			return fmt.Errorf("an alias of %s is blank or repeated", unit.Denom)
		}
		denoms[i] = unit.Denom
	}
	if module.HasRepeats(denoms) || !slices.Contains(denoms, m.Display) {
		return errors.New("the units must differ, and one of them must be the display denom")
	}
	return nil
}

func (k *Keeper) setMetadata(m *msgSetMetadata) ([]byte, error) {
	value := pb.Marshal(&m.metadata)
	if err := cmp.Or(k.Charge(price.Update+price.WriteByte*uint64(len(value)), "update"), k.RequireAuthority(m.Sender)); err != nil {
		return nil, err
	}
	k.Store.Set([]byte(metadataKeys+m.metadata.Base), value)
	k.Emit("set_denom_metadata", "denom", m.metadata.Base)
	return nil, nil
}

func decodeMetadata(value []byte) (*pb.Metadata, error) {
	metadata := new(pb.Metadata)
	return metadata, metadata.UnmarshalVT(value)
}

func (k *Keeper) metadata(denom string) (*pb.Metadata, bool) {
	k.Key = append(append(k.Key[:0], metadataKeys...), denom...)
	return module.Load(k.Context, decodeMetadata)
}
