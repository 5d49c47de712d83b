package bank

import (
	"cmp"
	"fmt"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/abi"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
)

const maxMetadataPage = 100

func amountAnswer(coin tx.Coin) []byte {
	return append(abi.AppendCoin([]byte(`{"amount":`), coin), '}')
}

func (k *Keeper) answerBalance(address module.Address, q *abi.Request) ([]byte, error) {
	return amountAnswer(k.Balance(address.Raw, q.Denom)), nil
}

func (k *Keeper) answerAllBalances(address module.Address, _ *abi.Request) ([]byte, error) {
	coins, err := k.AllBalances(address.Raw)
	return append(abi.AppendList([]byte(`{"amount":`), coins, abi.AppendCoin), '}'), err
}

func (k *Keeper) answerSupply(q *abi.Request) ([]byte, error) {
	return amountAnswer(k.Supply(q.Denom)), nil
}

func (k *Keeper) answerMetadata(q *abi.Request) ([]byte, error) {
	metadata, exists := k.Metadata(q.Denom)
	if !exists {
		return nil, fault.NotFound.New("denom metadata")
	}
	answer := append(module.AppendMetadata([]byte(`{"metadata":`), metadata, true), '}')
	return answer, k.Spend(price.JSON(answer), "contract sub-query")
}

func (k *Keeper) answerAllMetadata(q *abi.Request) ([]byte, error) {
	answer := []byte(`{"metadata":[`)
	if !k.Has(rules.DenomMetadata) {
		return append(answer, "]}"...), nil
	}
	page := q.Page
	var (
		limit, count = min(cmp.Or(page.Limit, maxMetadataPage), maxMetadataPage), uint64(0)
		nextKey      []byte
		unpaid       error
	)
	start, end := module.PageRange([]byte(metadataKeys), page.Key, page.Reverse)
	err := k.Scan(start, end, page.Reverse, func(e kv.Entry) bool {
		denom := e.Key[len(metadataKeys):]
		if count == limit {
			nextKey = abi.AppendBinary([]byte(`,"next_key":`), []byte(denom))
			return false
		}
		if count++; count > 1 {
			answer = append(answer, ',')
		}
		metadata, _ := k.Metadata(denom)
		before := len(answer)
		answer = module.AppendMetadata(answer, metadata, true)
		unpaid = k.Spend(price.Read+price.JSON(answer[before:]), "contract sub-query")
		return unpaid == nil
	})
	return fmt.Appendf(answer, "]%s}", nextKey), cmp.Or(err, unpaid)
}
