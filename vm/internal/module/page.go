package module

import (
	"cmp"
	"slices"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/vm/internal/kv"
)

const (
	defaultPageEntries = 100
	maxPageEntries     = 1000
	maxPageBytes       = 4 << 20
	maxPageScan        = 20_000 // keys that one request may look at
)

// PageRange returns the keys under prefix from a page's key on, in either direction.
func PageRange(prefix, key []byte, reverse bool) (start, end []byte) {
	start, end = prefix, kv.PrefixEnd(prefix)
	if from := slices.Concat(prefix, key); !reverse {
		start = from
	} else if len(key) > 0 {
		end = append(from, 0)
	}
	return start, end
}

// Page reads one page of the keys under prefix, as the Cosmos SDK does. Item gets each key without the prefix.
func Page[T any](c *Context, prefix []byte, request *pb.PageRequest, item func(key, value []byte) (T, error)) ([]T, *pb.PageResponse, error) {
	return PageWhere(c, prefix, request, func(_, _ []byte) bool { return true }, item)
}

// PageByKey is Page as wasmd's own module does it.
func PageByKey[T any](c *Context, prefix []byte, request *pb.PageRequest, item func(key, value []byte) (T, error)) ([]T, *pb.PageResponse, error) {
	if request.GetOffset() != 0 || request.GetCountTotal() {
		return nil, nil, Invalid("offset and count queries not supported")
	}
	limit := min(cmp.Or(request.GetLimit(), defaultPageEntries), defaultPageEntries)
	return Page(c, prefix, &pb.PageRequest{Key: request.GetKey(), Limit: limit, Reverse: request.GetReverse()}, item)
}

// PageWhere is Page for the keys that are wanted. Where those are few, a page may be short or empty and still have a next.
func PageWhere[T any](
	c *Context, prefix []byte, request *pb.PageRequest, wanted func(key, value []byte) bool, item func(key, value []byte) (T, error),
) (items []T, page *pb.PageResponse, err error) {
	if c.contractAsks {
		return contractPage(c, prefix, request, wanted, item)
	}
	from, offset := request.GetKey(), request.GetOffset()
	if len(from) > 0 && offset > 0 {
		return nil, nil, Invalid("either offset or key is expected, got both")
	}
	limit := int(min(cmp.Or(request.GetLimit(), defaultPageEntries), maxPageEntries))
	counting := len(from) == 0 && (request.GetCountTotal() || request.GetLimit() == 0)
	start, end := PageRange(prefix, from, request.GetReverse())
	cursor := c.Store.Scan(start, end, request.GetReverse())
	defer cursor.Pause()
	page = new(pb.PageResponse)
	var found uint64
	for scanned, size := 0, 0; counting || page.NextKey == nil; scanned++ {
		entry, ok := cursor.Next()
		if !ok {
			break
		}
		// An empty key would read as the end of the list, so it never starts a page.
		key := []byte(entry.Key[len(prefix):])
		if scanned >= maxPageScan && len(key) > 0 {
			if found < offset || counting && request.GetCountTotal() {
				return nil, nil, Invalid("offset and count_total reach only %d records: go by the page's key", maxPageScan)
			}
			if page.NextKey == nil {
				page.NextKey = key
			}
			return items, page, nil
		}
		if !wanted(key, entry.Value) {
			continue
		}
		switch found++; {
		case found <= offset || page.NextKey != nil:
		case len(key) > 0 && (len(items) >= limit || size >= maxPageBytes):
			page.NextKey = key
		default:
			next, err := item(key, entry.Value)
			if err != nil {
				return nil, nil, err
			}
			items, size = append(items, next), size+len(key)+len(entry.Value)
		}
	}
	if counting {
		page.Total = found
	}
	return items, page, nil
}
