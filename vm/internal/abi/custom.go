package abi

import (
	"fmt"
	"math"

	"github.com/dittochain/ditto/internal/format/pb"
)

// Custom is a custom message or query: an enum, which may lie within one named "token" or "token_factory".
type Custom struct {
	Name     string
	Metadata *pb.Metadata // under "metadata", or among the other fields as Neutron has it; or nil
	texts    map[string]string
}

// Text returns a field that is a string, or "".
func (c *Custom) Text(field string) string { return c.texts[field] }

// Require returns an error unless a field is there, be it empty.
func (c *Custom) Require(field string) error {
	if _, given := c.texts[field]; !given {
		return fmt.Errorf("%q is missing", field)
	}
	return nil
}

// ParseCustom reads a Request's Custom. It gives the name even with an error, if there is one.
func ParseCustom(text []byte) (c Custom, err error) {
	r := newReader(text)
	r.variant(func(name string) {
		if name == "token" || name == "token_factory" {
			r.variant(func(name string) { c.read(r, name) })
		} else {
			c.read(r, name)
		}
	})
	return c, r.err
}

func (c *Custom) read(r *reader, name string) {
	c.Name, c.texts = name, map[string]string{}
	flat := new(pb.Metadata)
	for key := range r.members() {
		switch string(key) {
		case "denom", "subdenom", "amount", "creator", "creator_addr", "contract_addr", "new_admin_address", "mint_to_address", "burn_from_address":
			c.texts[string(key)] = r.text()
		case "metadata":
			c.Metadata = new(pb.Metadata)
			for key := range r.members() {
				readMetadataField(r, key, c.Metadata)
			}
		default:
			readMetadataField(r, key, flat)
		}
	}
	if c.Metadata == nil && flat.Base != "" {
		c.Metadata = flat
	}
}

func readMetadataField(r *reader, key []byte, m *pb.Metadata) {
	switch string(key) {
	case "description":
		m.Description = r.text()
	case "denom_units":
		m.DenomUnits = list(r, readDenomUnit)
	case "base":
		m.Base = r.text()
	case "display":
		m.Display = r.text()
	case "name":
		m.Name = r.text()
	case "symbol":
		m.Symbol = r.text()
	case "uri":
		m.Uri = r.text()
	case "uri_hash":
		m.UriHash = r.text()
	default:
		r.skip()
	}
}

func readDenomUnit(r *reader) *pb.DenomUnit {
	unit := new(pb.DenomUnit)
	for key := range r.members() {
		switch string(key) {
		case "denom":
			unit.Denom = r.text()
		case "exponent":
			exponent := r.uint()
			if unit.Exponent = uint32(exponent); exponent > math.MaxUint32 {
				r.fail("is not a 32-bit number")
			}
		case "aliases":
			unit.Aliases = list(r, (*reader).text)
		default:
			r.skip()
		}
	}
	return unit
}
