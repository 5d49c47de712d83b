package vm

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

func (c *testChain) owners(denom string) func(*pb.PageRequest) ([]string, *pb.PageResponse) {
	return func(p *pb.PageRequest) (list []string, _ *pb.PageResponse) {
		response := ask[pb.QueryDenomOwnersResponse](c, pb.PathDenomOwners, &pb.QueryDenomOwnersRequest{Denom: denom, Pagination: p})
		for _, owner := range response.DenomOwners {
			list = append(list, owner.Address+" "+owner.Balance.Amount+owner.Balance.Denom)
		}
		return list, response.Pagination
	}
}

func TestDenomOwners(t *testing.T) {
	c := newChain(t)
	c.ok(alice, tx.Send{Sender: alice, To: stranger(1), Amount: coins("600uatom")}, tx.Send{Sender: alice, To: stranger(2), Amount: coins("400uatom,5ustake")})
	for _, limit := range []uint64{0, 1} {
		equal(t, fmt.Sprint(allPages(t, limit, c.owners("uatom"))), fmt.Sprintf("[%s 600uatom %s 400uatom]", stranger(1), stranger(2)))
		equal(t, len(allPages(t, limit, c.owners("uato"))), 0)
		stakers := allPages(t, limit, c.owners("ustake"))
		equal(t, slices.Contains(stakers, stranger(2)+" 5ustake"), true)
		equal(t, strings.Contains(fmt.Sprint(stakers), stranger(1)), false)
	}
	second, page := c.owners("uatom")(&pb.PageRequest{Offset: 1, Limit: 1, CountTotal: true})
	equal(t, fmt.Sprint(second, page.Total, len(page.NextKey)), fmt.Sprintf("[%s 400uatom] 2 0", stranger(2)))
}

func TestOneRequestLooksAtFewKeys(t *testing.T) {
	const crowd = 20_001
	c := newChain(t, func(c *testChain) {
		for i := range crowd {
			c.config.Genesis.Balances = append(c.config.Genesis.Balances, Balance{Address: stranger(i), Coins: "1common"})
		}
		c.config.Genesis.Balances = append(c.config.Genesis.Balances, Balance{Address: stranger(crowd), Coins: "1rare"})
	})
	first, page := c.owners("rare")(nil)
	equal(t, fmt.Sprint(first, page.Total, page.NextKey != nil), "[] 0 true")
	equal(t, fmt.Sprint(allPages(t, 0, c.owners("rare"))), "["+stranger(crowd)+" 1rare]")
	for _, p := range []*pb.PageRequest{{Offset: crowd}, {Limit: 1, CountTotal: true}} {
		wantError(t, c.askAt(0, pb.PathAccounts, &pb.QueryAccountsRequest{Pagination: p}, nil), "sdk 18", "reach only 20000 records")
	}
}

func TestTheChainDescribesItself(t *testing.T) {
	c := newChain(t)
	params := ask[pb.QueryAuthParamsResponse](c, pb.PathAuthParams, new(pb.QueryAuthParamsRequest)).Params
	equal(t, fmt.Sprint(params.MaxMemoCharacters, params.TxSigLimit), "256 32")
	equal(t, ask[pb.QueryAuthParamsResponse](newChain(t, firstRules), pb.PathAuthParams, new(pb.QueryAuthParamsRequest)).Params.TxSigLimit, 7)

	var limits map[string]int
	check(json.Unmarshal([]byte(ask[pb.QueryWasmLimitsConfigResponse](c, pb.PathWasmLimits, new(pb.QueryWasmLimitsConfigRequest)).Config), &limits))
	equal(t, limits["max_functions"], 20_000)

	const collector = "wasm17xpfvakm2amg962yls6f84z3kell8c5l69j4zk"
	var account pb.ModuleAccount
	check(account.UnmarshalVT(ask[pb.QueryModuleAccountByNameResponse](c, pb.PathModuleAccountByName, &pb.QueryModuleAccountByNameRequest{Name: "fee_collector"}).Account.Value))
	equal(t, account.BaseAccount.Address, collector)
	equal(t, len(ask[pb.QueryModuleAccountsResponse](c, pb.PathModuleAccounts, new(pb.QueryModuleAccountsRequest)).Accounts), 3)
	wantError(t, c.askAt(0, pb.PathModuleAccountByName, &pb.QueryModuleAccountByNameRequest{Name: "gov"}, nil), "sdk 22", "account gov not found")

	raw := ask[pb.AddressStringToBytesResponse](c, pb.PathAddressStringToBytes, &pb.AddressStringToBytesRequest{AddressString: alice}).AddressBytes
	equal(t, ask[pb.AddressBytesToStringResponse](c, pb.PathAddressBytesToString, &pb.AddressBytesToStringRequest{AddressBytes: raw}).AddressString, alice)
	wantError(t, c.askAt(0, pb.PathAddressBytesToString, &pb.AddressBytesToStringRequest{AddressBytes: raw[1:]}, nil), "sdk 18", "not 19")
}
