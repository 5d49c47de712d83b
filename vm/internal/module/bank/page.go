package bank

import (
	"cmp"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
)

// maxCoinsPage is also the page without a limit, since CosmJS asks for an account's balances only once.
const maxCoinsPage = 1000

// pageOfCoins lists the amounts under a prefix, and own among them unless it is zero. It reads no further than the
// page unless it must count, because anyone can make denoms and send them to anyone.
func (k *Keeper) pageOfCoins(prefix []byte, own tx.Coin, request *pb.PageRequest) (list []*pb.Coin, page *pb.PageResponse, err error) {
	from, reverse := string(request.GetKey()), request.GetReverse()
	if from != "" && request.Offset > 0 {
		return nil, nil, module.Invalid("either offset or key is expected, got both")
	}
	limit, counting := min(cmp.Or(request.GetLimit(), maxCoinsPage), maxCoinsPage), from == "" && request.GetCountTotal()
	page, found := new(pb.PageResponse), uint64(0)
	take := func(coin tx.Coin) {
		switch found++; {
		case found <= request.GetOffset() || page.NextKey != nil:
		case uint64(len(list)) == limit:
			page.NextKey = []byte(coin.Denom)
		default:
			list = append(list, wireCoin(coin))
		}
	}
	ownPrecedes := func(denom string) bool { return own.Denom != denom && own.Denom > denom == reverse }
	ownIsDue := !own.Amount.IsZero() && (from == "" || !ownPrecedes(from))
	start, end := module.PageRange(prefix, request.GetKey(), reverse)
	err = k.Scan(start, end, reverse, func(e kv.Entry) bool {
		denom := e.Key[len(prefix):]
		if ownIsDue && ownPrecedes(denom) {
			take(own)
			ownIsDue = false
		}
		take(tx.Coin{Denom: denom, Amount: schema.DecodeAmount(e.Value)})
		return counting || page.NextKey == nil
	})
	if ownIsDue {
		take(own)
	}
	if counting || from == "" && request.GetLimit() == 0 && page.NextKey == nil {
		page.Total = found
	}
	return list, page, err
}
