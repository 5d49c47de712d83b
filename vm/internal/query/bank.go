package query

import (
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
)

func wireCoin(coin tx.Coin) *pb.Coin { return &pb.Coin{Denom: coin.Denom, Amount: coin.Amount.Dec()} }

func account(r Context, q *pb.QueryAccountRequest) (pb.Message, error) {
	owner, err := address(r, q.Address)
	if err != nil {
		return nil, err
	}
	record, exists := r.Account(owner.Raw)
	if !exists {
		return nil, fault.KeyNotFound.New("rpc error: code = NotFound desc = account %s not found", q.Address)
	}
	base := &pb.BaseAccount{Address: q.Address, Sequence: record.Sequence}
	if len(record.PubKey) > 0 {
		base.PubKey = pb.Pack(pb.TypePubKey, &pb.PubKey{Key: record.PubKey})
	}
	return &pb.QueryAccountResponse{Account: pb.Pack(pb.TypeBaseAccount, base)}, nil
}

func balance(r Context, q *pb.QueryBalanceRequest) (pb.Message, error) {
	owner, err := address(r, q.Address)
	if err != nil {
		return nil, err
	}
	if err := tx.CheckDenom(q.Denom); err != nil {
		return nil, invalid("%v", err)
	}
	return &pb.QueryBalanceResponse{Balance: wireCoin(r.Balance(owner.Raw, q.Denom))}, nil
}

// allBalances has nothing to do for resolve_denom, since no denom has metadata.
func allBalances(r Context, q *pb.QueryAllBalancesRequest) (pb.Message, error) {
	owner, err := address(r, q.Address)
	if err != nil {
		return nil, err
	}
	coins, err := r.AllBalances(owner.Raw)
	if err != nil {
		return nil, err
	}
	list, next, err := pageOfCoins(coins, q.Pagination)
	return &pb.QueryAllBalancesResponse{Balances: list, Pagination: next}, err
}

func supplyOf(r Context, q *pb.QuerySupplyOfRequest) (pb.Message, error) {
	if err := tx.CheckDenom(q.Denom); err != nil {
		return nil, invalid("%v", err)
	}
	return &pb.QuerySupplyOfResponse{Amount: wireCoin(r.Supply(q.Denom))}, nil
}

func totalSupply(r Context, q *pb.QueryTotalSupplyRequest) (pb.Message, error) {
	coins, err := r.TotalSupply()
	if err != nil {
		return nil, err
	}
	list, next, err := pageOfCoins(coins, q.Pagination)
	return &pb.QueryTotalSupplyResponse{Supply: list, Pagination: next}, err
}
