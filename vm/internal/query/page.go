package query

import (
	"slices"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/kv"
)

const (
	maxPageEntries = 100 // as on wasmd
	maxPageBytes   = 4 << 20
)

// page reads one page of the keys under prefix. Item gets each key without the prefix.
func page[T any](r Context, prefix []byte, request *pb.PageRequest, item func(key, value []byte) (T, error)) ([]T, *pb.PageResponse, error) {
	if request.GetOffset() != 0 || request.GetCountTotal() {
		return nil, nil, invalid("offset and count queries not supported")
	}
	limit := request.GetLimit()
	if limit == 0 || limit > maxPageEntries {
		limit = maxPageEntries
	}
	start, end := prefix, kv.PrefixEnd(prefix)
	if from := slices.Concat(prefix, request.GetKey()); !request.GetReverse() {
		start = from
	} else if len(request.GetKey()) > 0 {
		end = append(from, 0)
	}
	cursor := r.Store.Scan(start, end, request.GetReverse())
	defer cursor.Pause()
	var items []T
	for size := 0; ; {
		entry, ok := cursor.Next()
		if !ok {
			return items, new(pb.PageResponse), nil
		}
		// An empty key would read as the end of the list, so it never starts a page.
		key := []byte(entry.Key[len(prefix):])
		if len(key) > 0 && (uint64(len(items)) >= limit || size >= maxPageBytes) {
			return items, &pb.PageResponse{NextKey: key}, nil
		}
		next, err := item(key, entry.Value)
		if err != nil {
			return nil, nil, err
		}
		items, size = append(items, next), size+len(key)+len(entry.Value)
	}
}

// pageOfCoins cuts a page from coins that are sorted by denom. Without a limit it takes them all.
func pageOfCoins(coins tx.Coins, request *pb.PageRequest) ([]*pb.Coin, *pb.PageResponse, error) {
	from, response := string(request.GetKey()), new(pb.PageResponse)
	if from != "" && request.Offset > 0 {
		return nil, nil, invalid("either offset or key is expected, got both")
	}
	if from == "" && (request.GetCountTotal() || request.GetLimit() == 0) {
		response.Total = uint64(len(coins))
	}
	if request.GetReverse() {
		slices.Reverse(coins)
	}
	coins = slices.DeleteFunc(coins, func(c tx.Coin) bool { return from != "" && c.Denom != from && c.Denom > from == request.Reverse })
	coins = coins[min(request.GetOffset(), uint64(len(coins))):]
	if limit := request.GetLimit(); limit > 0 && limit < uint64(len(coins)) {
		coins, response.NextKey = coins[:limit], []byte(coins[limit].Denom)
	}
	list := make([]*pb.Coin, len(coins))
	for i, coin := range coins {
		list[i] = wireCoin(coin)
	}
	return list, response, nil
}
