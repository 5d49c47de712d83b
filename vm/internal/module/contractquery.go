package module

import (
	"cmp"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/kv"
)

// ForContracts lets contracts ask the query too, from a feature on. That puts its answer and its gas under the
// rules, so it needs its shapes in package frozen, and a case in vm/grpc_test.go that pins it. It must change
// nothing and call no contract. Its price covers a few reads of small records: it charges for any other work,
// as Page and Scan do.
func (q Query) ForContracts(since rules.Feature) Query {
	q.Open, q.since = true, since
	return q
}

// ContractQuery returns what answers a contract on a gRPC path under the rules in force, or nil.
func (c *Context) ContractQuery(path string) func(request []byte) (pb.Message, error) {
	q := c.Table.queries[path]
	if !q.Open || !c.Has(q.since) {
		return nil
	}
	return func(request []byte) (pb.Message, error) {
		c.contractAsks = true
		defer func() { c.contractAsks = false }()
		return q.handle(c, request)
	}
}

// contractPage is PageWhere as the rules have it, so that paging for clients is free to change. Gas alone bounds
// how far it skips and counts.
func contractPage[T any](
	c *Context, prefix []byte, request *pb.PageRequest, wanted func(key, value []byte) bool, item func(key, value []byte) (T, error),
) (items []T, page *pb.PageResponse, err error) {
	const usualEntries, mostEntries = 100, 1000
	from, offset := request.GetKey(), request.GetOffset()
	if len(from) > 0 && offset > 0 {
		return nil, nil, Invalid("either offset or key is expected, got both")
	}
	var (
		limit    = int(min(cmp.Or(request.GetLimit(), usualEntries), mostEntries))
		counting = len(from) == 0 && (request.GetCountTotal() || request.GetLimit() == 0)
		found    uint64
		failure  error
	)
	page = new(pb.PageResponse)
	start, end := PageRange(prefix, from, request.GetReverse())
	err = c.Scan(start, end, request.GetReverse(), func(entry kv.Entry) bool {
		key := []byte(entry.Key[len(prefix):])
		if !wanted(key, entry.Value) {
			return true
		}
		switch found++; {
		case found <= offset || page.NextKey != nil:
		case len(items) == limit:
			page.NextKey = key
		default:
			var next T
			next, failure = item(key, entry.Value)
			items = append(items, next)
		}
		return failure == nil && (counting || page.NextKey == nil)
	})
	if counting {
		page.Total = found
	}
	return items, page, cmp.Or(err, failure)
}
