package module

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
)

// MaxMetadataBytes bounds a denom's metadata in protobuf.
const MaxMetadataBytes = 4 << 10

func longMetadata() error {
	return fault.InvalidRequest.New("metadata: it is longer than %d bytes", MaxMetadataBytes)
}

// Metadata returns what reads a denom's metadata into m.
func (r *Reader) Metadata(m *pb.Metadata) Nested {
	units := Each(func(encoded []byte) {
		unit := new(pb.DenomUnit)
		r.Fill(r.Open("DenomUnit", encoded), Fields{1: &unit.Denom, &unit.Exponent, &unit.Aliases})
		m.DenomUnits = append(m.DenomUnits, unit)
	})
	return func(encoded []byte) {
		if len(encoded) > MaxMetadataBytes {
			r.Fail(longMetadata())
		}
		r.Fill(r.Open("Metadata", encoded), Fields{1: &m.Description, units, &m.Base, &m.Display, &m.Name, &m.Symbol, &m.Uri, &m.UriHash})
	}
}

// CheckMetadata applies the Cosmos SDK's rules for a denom's metadata, and bounds its size.
func CheckMetadata(m *pb.Metadata) error {
	if m.SizeVT() > MaxMetadataBytes {
		return longMetadata()
	}
	if err := checkMetadata(m); err != nil {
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
		case slices.ContainsFunc(unit.Aliases, blank) || HasRepeats(unit.Aliases):
			return fmt.Errorf("an alias of %s is blank or repeated", unit.Denom)
		}
		denoms[i] = unit.Denom
	}
	if HasRepeats(denoms) || !slices.Contains(denoms, m.Display) {
		return errors.New("the units must differ, and one of them must be the display denom")
	}
	return nil
}

// MetadataTexts returns the names and values of the fields after the units. The last two are about the URI.
func MetadataTexts(m *pb.Metadata) [][2]string {
	return [][2]string{
		{"base", m.GetBase()}, {"display", m.GetDisplay()}, {"name", m.GetName()}, {"symbol", m.GetSymbol()}, {"uri", m.GetUri()}, {"uri_hash", m.GetUriHash()},
	}
}

// AppendMetadata appends metadata in the JSON of contracts.
func AppendMetadata(b []byte, m *pb.Metadata, withURI bool) []byte {
	b = abi.AppendString(append(b, `{"description":`...), m.GetDescription())
	b = abi.AppendList(append(b, `,"denom_units":`...), m.GetDenomUnits(), func(b []byte, unit *pb.DenomUnit) []byte {
		b = fmt.Appendf(abi.AppendString(append(b, `{"denom":`...), unit.Denom), `,"exponent":%d,"aliases":`, unit.Exponent)
		return append(abi.AppendList(b, unit.Aliases, abi.AppendString), '}')
	})
	texts := MetadataTexts(m)
	if !withURI {
		texts = texts[:len(texts)-2]
	}
	for _, field := range texts {
		b = abi.AppendString(fmt.Appendf(b, `,"%s":`, field[0]), field[1])
	}
	return append(b, '}')
}
