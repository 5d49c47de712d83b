package feegrant

import (
	"fmt"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/module"
)

func (k *Keeper) importState(im *module.Import, section *jsonfile.Value) {
	im.Expect(section, "allowances")
	for item := range section.Get("allowances").Items() {
		k.importAllowance(im, item)
		im.Step(maxAllowanceBytes)
	}
}

// importAllowance leaves behind one that could not be given here. Anyone could make one, so it must not stop a move.
func (k *Keeper) importAllowance(im *module.Import, item *jsonfile.Value) {
	m := &msgGrant{parties: parties{granter: im.Address(item.Need("granter")), grantee: im.Address(item.Need("grantee"))}}
	im.Once(item, "allowances", m.granter.Raw, m.grantee.Raw)
	err := module.Decode(item.Need("allowance"), &m.allowance)
	if err == nil {
		err = m.Check(im.Checker())
	}
	if err == nil && m.allowance.SizeVT() > maxAllowanceBytes {
		err = fmt.Errorf("longer than %d bytes", maxAllowanceBytes)
	}
	if err != nil {
		im.Note(fmt.Sprintf("fee grants that Ditto refuses: %.150s", err), "left behind").Name(m.granter.Text + " to " + m.grantee.Text)
		return
	}
	k.save(&m.parties, pb.Marshal(&m.allowance))
	im.Note("fee grants", module.Moved)
}

func (k *Keeper) exportState(e *module.Export) {
	e.List("allowances", func(item func() *jsontext.Writer) {
		for key, value := range e.Under(allowanceKeys) {
			grantee, rest := module.SplitPairKey(key)
			granter, _ := module.SplitPairKey([]byte(rest))
			if allowance := new(pb.Any); e.Decode(value, allowance) && !k.Past(expiration(module.Unpack(allowance))) {
				item().Raw(`{"granter":`).String(k.AddressOf(granter).Text).Raw(`,"grantee":`).String(k.AddressOf(grantee).Text)
				e.Out.Raw(`,"allowance":`).Trusted(e.Render(allowance)).Raw("}")
			}
		}
	})
}
