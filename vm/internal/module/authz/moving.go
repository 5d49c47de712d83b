package authz

import (
	"fmt"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/jsonfile"
	"github.com/dittochain/ditto/vm/internal/module"
)

func (k *Keeper) importState(im *module.Import, section *jsonfile.Value) {
	im.Expect(section, "authorization")
	for item := range section.Get("authorization").Items() {
		k.importGrant(im, item)
		im.Step(maxGrantBytes)
	}
}

// importGrant leaves behind a grant that could not be given here. Anyone could make one, so it must not stop a move.
func (k *Keeper) importGrant(im *module.Import, item *jsonfile.Value) {
	m := &msgGrant{place: place{granter: im.Address(item.Need("granter")), grantee: im.Address(item.Need("grantee"))}}
	leave := func(what, name string) {
		im.Note(fmt.Sprintf("authz grants %s %.100s", what, name), "left behind").Name(m.granter.Text + " to " + m.grantee.Text)
	}
	kind := item.Need("authorization").Need("@type").Text()
	if m.kind = k.Table.Authorization(kind); m.kind == nil && kind != pb.URL(new(pb.GenericAuthorization)) {
		leave("of the type", kind)
		return
	}
	err := module.Decode(item, &m.grant)
	if err == nil {
		err = m.Check(im.Checker())
	}
	switch {
	case err != nil:
		leave("that Ditto refuses:", err.Error())
	case m.grant.SizeVT() > maxGrantBytes:
		leave("that Ditto refuses:", "too long")
	case !k.Knows(m.url):
		leave("for", m.url)
	case k.load(m.place) != nil:
		item.Fail("the grant of %s from %s to %s is listed twice", m.url, m.granter.Text, m.grantee.Text)
	default:
		k.save(m.place, pb.Marshal(&m.grant))
		im.Note("authz grants", module.Moved)
	}
}

func (k *Keeper) exportState(e *module.Export) {
	e.List("authorization", func(item func() *jsontext.Writer) {
		for key, value := range e.Under(grantKeys) {
			granter, rest := module.SplitPairKey(key)
			grantee, _ := module.SplitPairKey([]byte(rest))
			if grant := new(pb.Grant); e.Decode(value, grant) && !k.Past(grant.Expiration) {
				item().Trusted(e.Render(&pb.GrantAuthorization{
					Granter: k.AddressOf(granter).Text, Grantee: k.AddressOf(grantee).Text, Authorization: grant.Authorization, Expiration: grant.Expiration,
				}))
			}
		}
	})
}
