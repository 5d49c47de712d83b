package feegrant

import (
	"cmp"
	"slices"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
)

// describe returns nil unless the allowance can be used.
func (k *Keeper) describe(p *parties) *pb.FeeGrant {
	allowance := k.live(p)
	if allowance == nil {
		return nil
	}
	return &pb.FeeGrant{Granter: p.granter.Text, Grantee: p.grantee.Text, Allowance: pb.PackMsg(allowance)}
}

func (k *Keeper) allowance(q *pb.QueryAllowanceRequest) (pb.Message, error) {
	granter, granterErr := k.QueryAddress(q.Granter)
	grantee, granteeErr := k.QueryAddress(q.Grantee)
	if err := cmp.Or(granterErr, granteeErr); err != nil {
		return nil, err
	}
	grant := k.describe(&parties{granter, grantee})
	if grant == nil {
		return nil, fault.KeyNotFound.New("rpc error: code = NotFound desc = fee-grant not found")
	}
	return &pb.QueryAllowanceResponse{Allowance: grant}, nil
}

func (k *Keeper) allowances(q *pb.QueryAllowancesRequest) (pb.Message, error) {
	list, next, err := k.allowancesOf(allowanceKeys, q.Grantee, q.Pagination)
	return &pb.QueryAllowancesResponse{Allowances: list, Pagination: next}, err
}

func (k *Keeper) allowancesByGranter(q *pb.QueryAllowancesByGranterRequest) (pb.Message, error) {
	list, next, err := k.allowancesOf(byGranterKeys, q.Granter, q.Pagination)
	return &pb.QueryAllowancesByGranterResponse{Allowances: list, Pagination: next}, err
}

func (k *Keeper) allowancesOf(table byte, address string, page *pb.PageRequest) ([]*pb.FeeGrant, *pb.PageResponse, error) {
	party, err := k.QueryAddress(address)
	if err != nil {
		return nil, nil, err
	}
	list, next, err := module.Page(k.Context, schema.AppendAddress(nil, table, party.Raw), page, func(key, _ []byte) (*pb.FeeGrant, error) {
		other, _ := module.SplitPairKey(key)
		p := &parties{k.AddressOf(other), party}
		if table == byGranterKeys {
			p.granter, p.grantee = p.grantee, p.granter
		}
		record, _ := k.Store.Get(p.key())
		return k.describe(p), k.ChargeListed(len(record))
	})
	return slices.DeleteFunc(list, func(g *pb.FeeGrant) bool { return g == nil }), next, err
}
