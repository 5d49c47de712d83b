package authz

import (
	"cmp"
	"slices"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
)

func (k *Keeper) grants(q *pb.QueryGrantsRequest) (pb.Message, error) {
	granter, granterErr := k.QueryAddress(q.Granter)
	grantee, granteeErr := k.QueryAddress(q.Grantee)
	if err := cmp.Or(granterErr, granteeErr); err != nil {
		return nil, err
	}
	p := place{granter, grantee, q.MsgTypeUrl}
	if p.url != "" {
		if grant := k.load(p); grant != nil && !k.Past(grant.Expiration) {
			return &pb.QueryGrantsResponse{Grants: []*pb.Grant{grant}}, nil
		}
		return nil, fault.KeyNotFound.New("rpc error: code = NotFound desc = %v", p.missing())
	}
	list, next, err := module.Page(k.Context, p.key(), q.Pagination, func(url, _ []byte) (*pb.Grant, error) {
		return k.load(place{granter, grantee, string(url)}), nil
	})
	list = slices.DeleteFunc(list, func(g *pb.Grant) bool { return k.Past(g.GetExpiration()) })
	return &pb.QueryGrantsResponse{Grants: list, Pagination: next}, err
}

func (k *Keeper) granterGrants(q *pb.QueryGranterGrantsRequest) (pb.Message, error) {
	list, next, err := k.grantsOf(grantKeys, q.Granter, q.Pagination)
	return &pb.QueryGranterGrantsResponse{Grants: list, Pagination: next}, err
}

func (k *Keeper) granteeGrants(q *pb.QueryGranteeGrantsRequest) (pb.Message, error) {
	list, next, err := k.grantsOf(byGranteeKeys, q.Grantee, q.Pagination)
	return &pb.QueryGranteeGrantsResponse{Grants: list, Pagination: next}, err
}

func (k *Keeper) grantsOf(table byte, address string, page *pb.PageRequest) ([]*pb.GrantAuthorization, *pb.PageResponse, error) {
	party, err := k.QueryAddress(address)
	if err != nil {
		return nil, nil, err
	}
	list, next, err := module.Page(k.Context, schema.AppendAddress(nil, table, party.Raw), page, func(key, _ []byte) (*pb.GrantAuthorization, error) {
		other, url := module.SplitPairKey(key)
		p := place{party, k.AddressOf(other), url}
		if table == byGranteeKeys {
			p.granter, p.grantee = p.grantee, p.granter
		}
		grant := k.load(p)
		return &pb.GrantAuthorization{Granter: p.granter.Text, Grantee: p.grantee.Text, Authorization: grant.GetAuthorization(), Expiration: grant.GetExpiration()},
			k.ChargeListed(grant.SizeVT())
	})
	return slices.DeleteFunc(list, func(g *pb.GrantAuthorization) bool { return k.Past(g.Expiration) }), next, err
}
