package main

import (
	"iter"

	"github.com/dittochain/ditto/sdk/contract"
	"github.com/dittochain/ditto/sdk/contract/cw20"
)

const (
	defaultPageSize = 10
	maxPageSize     = 30
)

func getBalance(ctx *contract.View, query cw20.BalanceQuery) (cw20.Balance, error) {
	return cw20.Balance{Balance: balances.Get(ctx, query.Address)}, nil
}

func getTokenInfo(ctx *contract.View, _ struct{}) (cw20.TokenInfo, error) {
	return info.Get(ctx), nil
}

func getMinter(ctx *contract.View, _ struct{}) (*cw20.Minter, error) {
	return minter.Get(ctx), nil
}

func getAllowance(ctx *contract.View, query cw20.AllowanceQuery) (cw20.Allowance, error) {
	return granted.At(query.Owner).Get(ctx, query.Spender), nil
}

func listAccounts(ctx *contract.View, query cw20.Page) (list cw20.Accounts, _ error) {
	for account := range page(ctx, balances, query) {
		list.Accounts = append(list.Accounts, account)
	}
	return list, nil
}

func listGranted(ctx *contract.View, query cw20.OwnerAllowancesQuery) (list cw20.Allowances[cw20.Granted], _ error) {
	for spender, allowance := range page(ctx, granted.At(query.Owner), query.Page) {
		list.Allowances = append(list.Allowances, cw20.Granted{Spender: spender, Allowance: allowance})
	}
	return list, nil
}

func listReceived(ctx *contract.View, query cw20.SpenderAllowancesQuery) (list cw20.Allowances[cw20.Received], _ error) {
	for owner, allowance := range page(ctx, received.At(query.Spender), query.Page) {
		list.Allowances = append(list.Allowances, cw20.Received{Owner: owner, Allowance: allowance})
	}
	return list, nil
}

// page bounds a listing, so that its cost does not grow with the token's use.
func page[V any](ctx *contract.View, m contract.Map[contract.Address, V], p cw20.Page) iter.Seq2[contract.Address, V] {
	size := defaultPageSize
	if p.Limit != nil {
		size = int(min(*p.Limit, maxPageSize))
	}
	return m.Page(ctx, (*contract.Address)(p.StartAfter), size)
}
