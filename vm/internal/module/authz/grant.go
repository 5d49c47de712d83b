package authz

import (
	"cmp"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
	"github.com/dittochain/ditto/vm/internal/wire"
)

func (p place) Signer() module.Address { return p.granter }

func (p *place) checkParties(c *module.Checker) error {
	err := cmp.Or(c.Resolve(&p.granter, "granter", fault.InvalidAddress), c.Resolve(&p.grantee, "grantee", fault.InvalidAddress))
	if err == nil && p.granter.Text == p.grantee.Text {
		return fault.GrantToSelf.New("%s", p.granter.Text)
	}
	return err
}

type msgGrant struct {
	place
	grant pb.Grant
	kind  *module.Authorization // nil for one that is generic or unknown
}

func (m *msgGrant) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.granter, &m.grantee, r.Whole(&m.grant, maxGrantBytes)})
	m.kind = r.Table.Authorization(m.grant.Authorization.GetTypeUrl())
}

func (m *msgGrant) Check(c *module.Checker) error {
	if err := m.checkParties(c); err != nil {
		return err
	} else if !m.grant.Expiration.Valid() {
		return fault.InvalidRequest.New("the expiration is out of range")
	}
	limit := module.Unpack(m.grant.Authorization)
	if generic, is := limit.(*pb.GenericAuthorization); is {
		m.url = generic.Msg
		return nil
	} else if limit == nil || m.kind == nil {
		return fault.UnknownGrant.New("%+.100q", m.grant.Authorization.GetTypeUrl())
	}
	err := m.kind.Check(c, limit)
	m.url, m.grant.Authorization = m.kind.For, pb.PackMsg(limit)
	return err
}

func (k *Keeper) grant(m *msgGrant) ([]byte, error) {
	record := pb.Marshal(&m.grant)
	switch err := k.Charge(price.Grant+price.WriteByte*uint64(len(record)), "grant"); {
	case err != nil:
		return nil, err
	case !k.Knows(m.url):
		return nil, fault.InvalidType.New("%+.100q doesn't exist", m.url)
	case m.grant.Expiration != nil && !m.grant.Expiration.Time().After(k.Now()):
		return nil, fault.PastExpiration.New("the block's time is %s", k.Now())
	}
	k.accounts.EnsureAccount(m.grantee.Raw)
	k.save(m.place, record)
	k.announce("EventGrant", m.place)
	return nil, nil
}

type msgRevoke struct{ place }

func (m *msgRevoke) Read(r *module.Reader, f wire.Fields) {
	r.Fill(f, module.Fields{1: &m.granter, &m.grantee, &m.url})
}

func (m *msgRevoke) Check(c *module.Checker) error {
	if m.url == "" {
		return fault.InvalidRequest.New("missing msg method name")
	}
	return m.checkParties(c)
}

func (k *Keeper) revoke(m *msgRevoke) ([]byte, error) {
	if err := k.Charge(price.Grant, "revoke"); err != nil {
		return nil, err
	} else if !k.Knows(m.url) || k.load(m.place) == nil {
		return nil, m.missing()
	}
	k.remove(m.place)
	return nil, nil
}

func (p place) missing() error {
	return fault.NoGrant.New("%s has not granted %+.100q to %s", p.granter.Text, p.url, p.grantee.Text)
}
