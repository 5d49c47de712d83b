package tokenfactory

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

type msgSetMetadata struct {
	module.From
	denom    string
	metadata *pb.Metadata
}

func (m *msgSetMetadata) Read(r *module.Reader, f wire.Fields) {
	m.metadata = new(pb.Metadata)
	r.Fill(f, module.Fields{1: &m.Sender, r.Metadata(m.metadata)})
	m.denom = m.metadata.Base
}

func (m *msgSetMetadata) Check(c *module.Checker) error {
	return cmp.Or(resolveSender(c, &m.From), checkMetadataOf(m.denom, m.metadata), checkDenom(m.denom))
}

// checkMetadataOf fills in the base, which a contract's JSON may leave out.
func checkMetadataOf(denom string, metadata *pb.Metadata) error {
	if metadata.Base = cmp.Or(metadata.Base, denom); metadata.Base != denom {
		return fault.InvalidRequest.New("metadata: its base must be the denom %.128s", denom)
	}
	return module.CheckMetadata(metadata)
}

func (k *Keeper) setMetadata(m *msgSetMetadata) ([]byte, error) {
	text := metadataText(m.metadata)
	if err := k.requireAdmin(m.Sender, m.denom, writeGas(len(m.denom)+m.metadata.SizeVT())+price.EventByte*uint64(len(text))); err != nil {
		return nil, err
	}
	k.bank.SetMetadata(m.metadata)
	k.Emit("set_denom_metadata", "denom", m.denom, "denom_metadata", text)
	return nil, nil
}

// metadataText spells metadata in gogoproto's compact text, as Osmosis's event does. Go's protobuf varies its text on purpose.
func metadataText(m *pb.Metadata) string {
	b := appendText(nil, "description", m.Description)
	for _, unit := range m.DenomUnits {
		if b = appendText(append(b, "denom_units:<"...), "denom", unit.Denom); unit.Exponent > 0 {
			b = fmt.Appendf(b, "exponent:%d ", unit.Exponent)
		}
		for _, alias := range unit.Aliases {
			b = appendText(b, "aliases", alias)
		}
		b = append(b, "> "...)
	}
	for _, field := range module.MetadataTexts(m) {
		b = appendText(b, field[0], field[1])
	}
	return string(b)
}

func appendText(b []byte, name, text string) []byte {
	const special, escapes = "\n\r\t\"\\", `nrt"\`
	if text == "" {
		return b
	}
	b = append(append(b, name...), `:"`...)
	for _, c := range []byte(text) {
		if i := strings.IndexByte(special, c); i >= 0 {
			b = append(b, '\\', escapes[i])
		} else if c < ' ' || c > '~' {
			b = append(b, '\\', '0'+c>>6, '0'+c>>3&7, '0'+c&7)
		} else {
			b = append(b, c)
		}
	}
	return append(b, `" `...)
}
