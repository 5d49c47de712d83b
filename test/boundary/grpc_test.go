package boundary

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/sdk/tx"
)

// compareGRPC holds what a contract hears on Ditto against what clients hear from wasmd. Its own binary accepts no
// path from contracts, and a chain that does passes on these very answers.
func compareGRPC(t *testing.T, ours, theirs *side) {
	bob, limit, end := devnet.Address(1), must(tx.ParseCoins("5ustake")), time.Date(2099, 1, 2, 3, 4, 5, 6e6, time.UTC)
	for _, s := range []*side{ours, theirs} {
		testnet.Check(t, s.submit(
			tx.Grant{Sender: alice, Grantee: bob, Authorization: tx.AllowSends{Limit: limit}, Expiration: end},
			tx.Grant{Sender: alice, Grantee: bob, Authorization: tx.AllowCalls{Contract: first, MaxCalls: 2, MaxFunds: limit, Keys: []string{"a"}}},
			tx.GrantAllowance{Sender: alice, Grantee: bob, Limit: limit, Expiration: end, TypeURLs: []string{pb.TypeSend}},
		)().Err())
	}
	const bank, authz, feegrant, wasm = "/cosmos/bank/v1beta1/", "/cosmos/authz/v1beta1/grants", "/cosmos/feegrant/v1beta1/", "/cosmwasm/wasm/v1/"
	for _, q := range []struct {
		path    string
		request pb.Message
		route   string
	}{
		{pb.PathBech32Prefix, new(pb.Bech32PrefixRequest), "/cosmos/auth/v1beta1/bech32"},
		{pb.PathBalance, &pb.QueryBalanceRequest{Address: first, Denom: "none"}, bank + "balances/" + first + "/by_denom?denom=none"},
		{pb.PathAllBalances, &pb.QueryAllBalancesRequest{Address: first}, bank + "balances/" + first},
		{pb.PathAllBalances, &pb.QueryAllBalancesRequest{Address: first, Pagination: &pb.PageRequest{Limit: 1}}, bank + "balances/" + first + "?pagination.limit=1"},
		{pb.PathSpendableBalances, &pb.QueryAllBalancesRequest{Address: first}, bank + "spendable_balances/" + first},
		{pb.PathSupplyOf, &pb.QuerySupplyOfRequest{Denom: "uatom"}, bank + "supply/by_denom?denom=uatom"},
		{pb.PathDenomsMetadata, new(pb.QueryDenomsMetadataRequest), bank + "denoms_metadata"},
		{pb.PathBankParams, new(pb.QueryBankParamsRequest), bank + "params"},
		{pb.PathGrants, &pb.QueryGrantsRequest{Granter: alice, Grantee: bob}, authz + "?granter=" + alice + "&grantee=" + bob},
		{pb.PathGranterGrants, &pb.QueryGranterGrantsRequest{Granter: alice}, authz + "/granter/" + alice},
		{pb.PathGranteeGrants, &pb.QueryGranteeGrantsRequest{Grantee: bob}, authz + "/grantee/" + bob},
		{pb.PathAllowance, &pb.QueryAllowanceRequest{Granter: alice, Grantee: bob}, feegrant + "allowance/" + alice + "/" + bob},
		{pb.PathAllowances, &pb.QueryAllowancesRequest{Grantee: bob}, feegrant + "allowances/" + bob},
		{pb.PathAllowancesByGranter, &pb.QueryAllowancesByGranterRequest{Granter: alice}, feegrant + "issued/" + alice},
		{pb.PathCodeInfo, &pb.QueryCodeRequest{CodeId: 1}, wasm + "code-info/1"},
		{pb.PathCodes, new(pb.QueryCodesRequest), wasm + "code"},
		{pb.PathPinnedCodes, new(pb.QueryPinnedCodesRequest), wasm + "codes/pinned"},
		{pb.PathWasmParams, new(pb.QueryWasmParamsRequest), wasm + "codes/params"},
		{pb.PathRawContractState, &pb.QueryRawContractStateRequest{Address: first, QueryData: []byte("abc")}, wasm + "contract/" + first + "/raw/YWJj"},
	} {
		hear := func(kind string) string {
			request := fmt.Sprintf(`{%q:{"path":%q,"data":%q}}`, kind, q.path, b64(string(pb.Marshal(q.request))))
			var response pb.QuerySmartContractStateResponse
			script := message(step(query, request) + step(unwrap) + step(finish, seen))
			must(ours.Query(t.Context(), pb.PathSmartContractState, 0, &pb.QuerySmartContractStateRequest{Address: first, QueryData: []byte(script)}, &response))
			return string(response.Data)
		}
		var reply struct{ Response struct{ Value []byte } }
		testnet.Check(t, theirs.Call(t.Context(), "abci_query", rpcclient.Params{"path": q.path, "data": fmt.Sprintf("%x", pb.Marshal(q.request))}, &reply))
		if got := hear("grpc"); got != string(reply.Response.Value) {
			t.Errorf("%s\n  wasmd: %q\n  Ditto: %q", q.path, reply.Response.Value, got)
		}
		if *rest == "" {
			continue
		}
		response, err := http.Get(*rest + q.route)
		testnet.Check(t, err)
		want := json.RawMessage(must(io.ReadAll(response.Body)))
		testnet.Check(t, response.Body.Close())
		if got, want := hear("stargate"), strings.TrimSpace(string(must(json.Marshal(want)))); got != want {
			t.Errorf("%s\n  wasmd: %s\n  Ditto: %s", q.route, want, got)
		}
	}
}
