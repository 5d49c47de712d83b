package bank

import (
	"cmp"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/price"
)

func wireCoin(coin tx.Coin) *pb.Coin { return &pb.Coin{Denom: coin.Denom, Amount: coin.Amount.Dec()} }

func (k *Keeper) balance(q *pb.QueryBalanceRequest) (pb.Message, error) {
	owner, err := k.QueryAddress(q.Address)
	if err != nil {
		return nil, err
	}
	if err := tx.CheckDenom(q.Denom); err != nil {
		return nil, module.Invalid("%v", err)
	}
	return &pb.QueryBalanceResponse{Balance: wireCoin(k.Balance(owner.Raw, q.Denom))}, nil
}

func (k *Keeper) allBalances(q *pb.QueryAllBalancesRequest) (pb.Message, error) {
	owner, err := k.QueryAddress(q.Address)
	if err != nil {
		return nil, err
	}
	list, next, err := k.pageOfCoins(schema.AppendBalanceKey(nil, owner.Raw, ""), k.Balance(owner.Raw, k.Denom), q.Pagination)
	for i := 0; q.ResolveDenom && err == nil && i < len(list); i++ {
		metadata, _ := k.Metadata(list[i].Denom)
		list[i].Denom = cmp.Or(metadata.GetDisplay(), list[i].Denom) // the Cosmos SDK leaves the amount as it is too
		err = k.Spend(price.Read+price.GrantByte*uint64(metadata.SizeVT()), "ReadFlat")
	}
	return &pb.QueryAllBalancesResponse{Balances: list, Pagination: next}, err
}

func (k *Keeper) supplyOf(q *pb.QuerySupplyOfRequest) (pb.Message, error) {
	if err := tx.CheckDenom(q.Denom); err != nil {
		return nil, module.Invalid("%v", err)
	}
	return &pb.QuerySupplyOfResponse{Amount: wireCoin(k.Supply(q.Denom))}, nil
}

func (k *Keeper) totalSupply(q *pb.QueryTotalSupplyRequest) (pb.Message, error) {
	list, next, err := k.pageOfCoins(schema.AppendSupplyKey(nil, ""), tx.Coin{}, q.Pagination)
	return &pb.QueryTotalSupplyResponse{Supply: list, Pagination: next}, err
}

func (k *Keeper) denomMetadata(q *pb.QueryDenomMetadataRequest) (pb.Message, error) {
	if err := tx.CheckDenom(q.Denom); err != nil {
		return nil, module.Invalid("%v", err)
	}
	metadata, exists := k.Metadata(q.Denom)
	if !exists {
		return nil, fault.KeyNotFound.New("rpc error: code = NotFound desc = client metadata for denom %s", q.Denom)
	}
	return &pb.QueryDenomMetadataResponse{Metadata: metadata}, nil
}

func (k *Keeper) denomsMetadata(q *pb.QueryDenomsMetadataRequest) (pb.Message, error) {
	list, next, err := module.Page(k.Context, []byte(metadataKeys), q.Pagination, func(_, value []byte) (*pb.Metadata, error) {
		return decodeMetadata(value)
	})
	return &pb.QueryDenomsMetadataResponse{Metadatas: list, Pagination: next}, err
}

func (k *Keeper) params() pb.Message {
	return &pb.QueryBankParamsResponse{Params: &pb.BankParams{DefaultSendEnabled: true}}
}

func (k *Keeper) sendEnabled() pb.Message {
	return &pb.QuerySendEnabledResponse{Pagination: new(pb.PageResponse)}
}

// denomOwners goes through all holders of any coin, since no index leads from a denom to its own.
func (k *Keeper) denomOwners(q *pb.QueryDenomOwnersRequest) (pb.Message, error) {
	if err := tx.CheckDenom(q.Denom); err != nil {
		return nil, module.Invalid("%v", err)
	}
	table := []byte{schema.Balances}
	if q.Denom == k.Denom {
		table = []byte{schema.Accounts}
	}
	holding := func(key, value []byte) (owner []byte, amount uint256.Int, err error) {
		owner, denom := key[1:1+key[0]], key[1+key[0]:]
		if q.Denom == k.Denom {
			account, err := schema.DecodeAccount(value)
			return owner, account.Balance, err
		}
		if string(denom) == q.Denom {
			amount = schema.DecodeAmount(value)
		}
		return owner, amount, nil
	}
	holds := func(key, value []byte) bool {
		_, amount, err := holding(key, value)
		return err != nil || !amount.IsZero()
	}
	list, next, err := module.PageWhere(k.Context, table, q.Pagination, holds, func(key, value []byte) (*pb.DenomOwner, error) {
		owner, amount, err := holding(key, value)
		return &pb.DenomOwner{Address: k.AddressOf(owner).Text, Balance: wireCoin(tx.Coin{Denom: q.Denom, Amount: amount})}, err
	})
	return &pb.QueryDenomOwnersResponse{DenomOwners: list, Pagination: next}, err
}
