package vm

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/module/all"
)

// grpcQuery is the message that makes a puppet ask a query of the kind grpc or stargate.
func grpcQuery(kind, path string, request []byte) string {
	return fmt.Sprintf(` {%q:{"path":%q,"data":%q}}`, kind, path, b64(request))
}

// heard returns the answer that a puppet last got, or else the whole SystemResult.
func (c *testChain) heard(contract string) string {
	var result struct{ Ok struct{ Ok []byte } }
	text := c.raw(contract, "last")
	if check(json.Unmarshal([]byte(text), &result)); result.Ok.Ok == nil {
		return text
	}
	return string(result.Ok.Ok)
}

type grpcCase struct {
	path    string
	request pb.Message
}

// grpcCases fills a chain, and returns a puppet on it and some requests for each path that is open to contracts.
func grpcCases(c *testChain) (asker string, cases []grpcCase) {
	asker = c.puppet(puppet{}, "5uatom,7ustake")
	end := genesisTime.Add(time.Hour + 1500*time.Microsecond)
	c.ok(alice, slices.Repeat([]tx.Msg{instantiate(1, done, "")}, 101)...)
	c.ok(alice,
		tx.StoreCode{Sender: alice, Wasm: sudoPuppet, Access: &tx.Access{Addresses: []string{bob}}},
		tx.PinCodes{Sender: alice, CodeIDs: []uint64{1, 2}},
		tx.SetDenomMetadata{Sender: alice, Metadata: tx.DenomMetadata{
			Description: `a "coin"`, Base: "uatom", Display: "atom", Name: "Atom", Symbol: "A", Units: []tx.DenomUnit{{Denom: "uatom"}, {Denom: "atom", Exponent: 6, Aliases: []string{"é"}}},
		}},
		tx.Grant{Sender: alice, Grantee: bob, Authorization: tx.AllowSends{Limit: stake(9), Recipients: []string{carol}}, Expiration: end},
		tx.Grant{Sender: alice, Grantee: bob, Authorization: tx.AllowCalls{Contract: asker, MaxCalls: 2, Keys: []string{"a"}}},
		tx.Grant{Sender: alice, Grantee: carol, Authorization: tx.AllowCalls{Contract: asker, Migrate: true, MaxCalls: 1, MaxFunds: stake(3)}},
		tx.Grant{Sender: alice, Grantee: carol, Authorization: tx.AllowType(pb.TypeSend), Expiration: c.now().Add(1500 * time.Millisecond)},
		tx.GrantAllowance{Sender: alice, Grantee: bob, Limit: stake(50), Expiration: end, Period: 90 * time.Second, PeriodLimit: stake(5), TypeURLs: []string{pb.TypeSend}},
		tx.GrantAllowance{Sender: alice, Grantee: carol},
		tx.CreateDenom{Sender: alice, Subdenom: "gold"},
		tx.SetBeforeSendHook{Sender: alice, Denom: gold, Contract: asker},
	)
	byCode := func(page *pb.PageRequest) pb.Message {
		return &pb.QueryContractsByCodeRequest{CodeId: 1, Pagination: page}
	}
	byGranter := func(page *pb.PageRequest) pb.Message {
		return &pb.QueryGranterGrantsRequest{Granter: alice, Pagination: page}
	}
	return asker, []grpcCase{
		{pb.PathAccount, &pb.QueryAccountRequest{Address: alice}},
		{pb.PathAccount, &pb.QueryAccountRequest{Address: feeCollector}},
		{pb.PathAccount, &pb.QueryAccountRequest{Address: stranger(1)}},
		{pb.PathAccountInfo, &pb.QueryAccountInfoRequest{Address: asker}},
		{pb.PathBech32Prefix, new(pb.Bech32PrefixRequest)},
		{pb.PathModuleAccountByName, &pb.QueryModuleAccountByNameRequest{Name: "wasm"}},
		{pb.PathAddressBytesToString, &pb.AddressBytesToStringRequest{AddressBytes: make([]byte, 20)}},
		{pb.PathAddressStringToBytes, &pb.AddressStringToBytesRequest{AddressString: bob}},

		{pb.PathBalance, &pb.QueryBalanceRequest{Address: asker, Denom: "uatom"}},
		{pb.PathBalance, &pb.QueryBalanceRequest{Address: "nobody", Denom: "uatom"}},
		{pb.PathSpendableBalance, &pb.QueryBalanceRequest{Address: asker, Denom: "none"}},
		{pb.PathAllBalances, &pb.QueryAllBalancesRequest{Address: asker, ResolveDenom: true}},
		{pb.PathSpendableBalances, &pb.QueryAllBalancesRequest{Address: asker, Pagination: &pb.PageRequest{Limit: 1, Reverse: true}}},
		{pb.PathSupplyOf, &pb.QuerySupplyOfRequest{Denom: "wei"}},
		{pb.PathTotalSupply, &pb.QueryTotalSupplyRequest{Pagination: &pb.PageRequest{Offset: 1, Limit: 1, CountTotal: true}}},
		{pb.PathDenomMetadata, &pb.QueryDenomMetadataRequest{Denom: "uatom"}},
		{pb.PathDenomMetadataByQuery, &pb.QueryDenomMetadataRequest{Denom: "wei"}},
		{pb.PathDenomsMetadata, new(pb.QueryDenomsMetadataRequest)},
		{pb.PathBankParams, new(pb.QueryBankParamsRequest)},

		{pb.PathGrants, &pb.QueryGrantsRequest{Granter: alice, Grantee: bob, MsgTypeUrl: pb.TypeSend}},
		{pb.PathGrants, &pb.QueryGrantsRequest{Granter: alice, Grantee: carol, MsgTypeUrl: pb.TypeSend}},
		{pb.PathGrants, &pb.QueryGrantsRequest{Granter: alice, Grantee: carol}},
		{pb.PathGranterGrants, byGranter(&pb.PageRequest{Offset: 1, Limit: 1, CountTotal: true, Reverse: true})},
		{pb.PathGranterGrants, byGranter(&pb.PageRequest{Offset: 1, Key: []byte{1}})},
		{pb.PathGranteeGrants, &pb.QueryGranteeGrantsRequest{Grantee: bob}},
		{pb.PathAllowance, &pb.QueryAllowanceRequest{Granter: alice, Grantee: bob}},
		{pb.PathAllowances, &pb.QueryAllowancesRequest{Grantee: carol}},
		{pb.PathAllowancesByGranter, &pb.QueryAllowancesByGranterRequest{Granter: alice, Pagination: &pb.PageRequest{Limit: 1}}},

		{pb.PathContractInfo, &pb.QueryContractInfoRequest{Address: asker}},
		{pb.PathContractInfo, &pb.QueryContractInfoRequest{Address: bob}},
		{pb.PathRawContractState, &pb.QueryRawContractStateRequest{Address: asker, QueryData: []byte("none")}},
		{pb.PathContractsByCode, byCode(&pb.PageRequest{Limit: 500})},
		{pb.PathContractsByCode, byCode(&pb.PageRequest{Offset: 1})},
		{pb.PathContractsByCreator, &pb.QueryContractsByCreatorRequest{CreatorAddress: alice, Pagination: &pb.PageRequest{Limit: 1}}},
		{pb.PathCodeInfo, &pb.QueryCodeRequest{CodeId: 2}},
		{pb.PathCodeInfo, &pb.QueryCodeRequest{CodeId: 99}},
		{pb.PathCodes, &pb.QueryCodesRequest{Pagination: &pb.PageRequest{Key: []byte{7: 2}}}},
		{pb.PathPinnedCodes, new(pb.QueryPinnedCodesRequest)},
		{pb.PathWasmParams, new(pb.QueryWasmParamsRequest)},
		{pb.PathBuildAddress, &pb.QueryBuildAddressRequest{CodeHash: strings.Repeat("ab", 32), CreatorAddress: alice, Salt: "01"}},

		{pb.PathFactoryParams, new(pb.QueryFactoryParamsRequest)},
		{pb.PathDenomAdmin, &pb.QueryDenomAuthorityMetadataRequest{Denom: gold}},
		{pb.PathDenomsFromCreator, &pb.QueryDenomsFromCreatorRequest{Creator: alice}},
		{pb.PathDenomHook, &pb.QueryBeforeSendHookAddressRequest{Denom: alice, Subdenom: "gold"}},
	}
}

func TestGRPCAnswersArePinned(t *testing.T) {
	const file = "testdata/grpc-2.txt"
	c := newChain(t, governed(alice))
	asker, cases := grpcCases(c)
	var pinned strings.Builder
	for _, q := range cases {
		hear := func(kind string) (string, uint64) {
			gas := c.ok(devnet.Address(3), execute(devnet.Address(3), asker, grpcQuery(kind, q.path, pb.Marshal(q.request)))).GasUsed
			return c.heard(asker), gas
		}
		encoded, grpcGas := hear("grpc")
		text, stargateGas := hear("stargate")
		equal(t, json.Valid([]byte(text)), true)
		fmt.Fprintf(&pinned, "%s gas %d %d both answers %.8x\n\t%.1200s\n", q.path, grpcGas, stargateGas, sha256.Sum256([]byte(encoded+text)), text)
	}
	for _, m := range all.Table.Modules {
		for path, query := range m.Queries {
			if query.Open != slices.ContainsFunc(cases, func(q grpcCase) bool { return q.path == path }) {
				t.Errorf("%s must have a case exactly if it is open to contracts", path)
			}
		}
	}
	equal(t, strings.Contains(pinned.String(), "unsupported_request"), false)
	if *update {
		check(os.WriteFile(file, []byte(pinned.String()), 0o644))
	}
	equal(t, pinned.String(), string(must(os.ReadFile(file))))
}

func TestGRPCRefusals(t *testing.T) {
	c := newChain(t, firstRules)
	asker := c.puppet(puppet{}, "")
	hear := func(query string) string {
		c.ok(bob, execute(bob, asker, query))
		return c.heard(asker)
	}
	equal(t, hear(grpcQuery("grpc", pb.PathBech32Prefix, nil)), `{"error":{"unsupported_request":{"kind":"gRPC queries are disabled on this chain"}}}`)
	equal(t, hear(` {"stargate":{"data":5}}`), `{"error":{"unsupported_request":{"kind":"Stargate queries are disabled on this chain"}}}`)

	c.enter(newestTerms(""))
	equal(t, hear(grpcQuery("grpc", pb.PathBech32Prefix, []byte("\x78\x01"))), "\n\x04wasm")
	equal(t, hear(grpcQuery("grpc", pb.PathBalance, []byte("\x08\x01"))), `{"ok":{"error":"codespace: undefined, code: 1"}}`)
	equal(t, strings.HasPrefix(hear(` {"stargate":{"data":5}}`), `{"error":{"invalid_request":`), true)
	for _, path := range []string{"", pb.PathSimulate, pb.PathConfig, pb.PathAccounts, pb.PathCode, pb.PathSmartContractState} {
		equal(t, hear(grpcQuery("stargate", path, nil)), `{"error":{"unsupported_request":{"kind":"'`+path+`' path is not allowed from the contract"}}}`)
	}
}

func TestAContractsPageShowsItsOwnBlock(t *testing.T) {
	c := newChain(t)
	asker := c.puppet(puppet{}, "")
	c.ok(alice, tx.GrantAllowance{Sender: alice, Grantee: bob})
	list := execute(alice, asker, grpcQuery("stargate", pb.PathAllowancesByGranter, pb.Marshal(&pb.QueryAllowancesByGranterRequest{Granter: alice})))
	c.ok(alice, tx.RevokeAllowance{Sender: alice, Grantee: bob}, list)
	equal(t, c.heard(asker), `{"allowances":[],"pagination":{"next_key":null,"total":"0"}}`)
}

// Fees and sequences of a whole window are taken before any call runs ahead, and a query can see both.
func TestGRPCQueriesDoNotSeeLaterAdmissions(t *testing.T) {
	for path, request := range map[string]pb.Message{
		pb.PathAllowancesByGranter: &pb.QueryAllowancesByGranterRequest{Granter: alice},
		pb.PathAccount:             &pb.QueryAccountRequest{Address: carol},
	} {
		run := func(workers int) []Outcome {
			c := newChain(t, func(c *testChain) { c.config.Workers = workers })
			c.executor.Pace.Patience = 0
			asker, other := c.puppet(puppet{}, ""), c.puppet(puppet{}, "")
			spender := draft(usualGas, execute(carol, other, done))
			spender.FeeGranter = alice
			c.ok(alice, tx.GrantAllowance{Sender: alice, Grantee: carol, Limit: spender.Fee})
			asking := draft(usualGas, execute(bob, asker, grpcQuery("grpc", path, pb.Marshal(request))))
			outcome := c.block(c.sign(asking, c.signer(bob)), c.sign(spender, c.signer(carol)))
			equal(t, c.executor.Redone, workers-1)
			return []Outcome{outcome}
		}
		wantSame(t, path, run(2), run(1))
	}
}
