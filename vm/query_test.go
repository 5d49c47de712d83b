package vm

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

func TestWhatContractsAsk(t *testing.T) {
	c := newChain(t)
	asker, other := c.puppet(puppet{}, "3uatom,4ustake,"+hugeAmount+"wei"), c.create(1, done, "")
	c.ok(bob, execute(bob, other, sending(sub("always", callMsg(other, done))))) // fills "last" and "reply"
	names := strings.NewReplacer("ASKER", asker, "OTHER", other, "NOBODY", contractAddress(9, 9), "ALICE", alice)
	answer := func(text string) string { return fmt.Sprintf(`{"ok":{"ok":%q}}`, b64(names.Replace(text))) }
	smart := func(contract, msg string) string {
		return fmt.Sprintf(`{"wasm":{"smart":{"contract_addr":%q,"msg":%q}}}`, contract, b64(msg))
	}
	last := fmt.Sprintf(`["bGFzdA==",%q]`, b64(done))
	for _, step := range [][2]string{
		{`{"bank":{"balance":{"address":"ASKER","denom":"uatom"}}}`, answer(`{"amount":{"denom":"uatom","amount":"3"}}`)},
		{`{"bank":{"balance":{"address":"NOBODY","denom":"ustake"}}}`, answer(`{"amount":{"denom":"ustake","amount":"0"}}`)},
		{`{"bank":{"balance":{"address":"x","denom":"ustake"}}}`, `{"ok":{"error":"codespace: sdk, code: 7"}}`},
		{`{"bank":{"all_balances":{"address":"ASKER"}}}`, answer(`{"amount":[{"denom":"uatom","amount":"3"},{"denom":"ustake","amount":"4"},{"denom":"wei","amount":"` + hugeAmount + `"}]}`)},
		{`{"bank":{"all_balances":{"address":"OTHER"}}}`, answer(`{"amount":[]}`)},
		{`{"bank":{"supply":{"denom":"ustake"}}}`, answer(`{"amount":{"denom":"ustake","amount":"10000000000000000"}}`)},
		{`{"bank":{"denom_metadata":{"denom":"ustake"}}}`, `{"ok":{"error":"codespace: sdk, code: 38"}}`},
		{smart("OTHER", `{"ok":"aGk="}`), answer("hi")},
		{smart("OTHER", `{"error":"no"}`), `{"ok":{"error":"no: query wasm contract failed"}}`},
		{smart("OTHER", `{"ok":"*"}`), `{"ok":{"error":"codespace: wasm, code: 29"}}`},
		{smart("OTHER", `{`), `{"ok":{"error":"codespace: wasm, code: 14"}}`},
		{smart("NOBODY", done), `{"error":{"no_such_contract":{"addr":"NOBODY"}}}`},
		{`{"wasm":{"raw":{"contract_addr":"OTHER","key":"bGFzdA=="}}}`, answer(done)},
		{`{"wasm":{"raw":{"contract_addr":"NOBODY","key":"bGFzdA=="}}}`, answer("")},
		{`{"wasm":{"raw_range":{"contract_addr":"OTHER","limit":1,"order":"ascending"}}}`, answer(`{"data":[` + last + `],"next_key":"cmVwbHk="}`)},
		{`{"wasm":{"raw_range":{"contract_addr":"OTHER","end":"cmVwbHk=","limit":9,"order":"descending"}}}`, answer(`{"data":[` + last + `],"next_key":null}`)},
		{`{"wasm":{"raw_range":{"contract_addr":"OTHER","limit":0,"order":"descending"}}}`, answer(`{"data":[],"next_key":"cmVwbHk="}`)},
		{`{"wasm":{"raw_range":{"contract_addr":"OTHER","end":"","limit":9,"order":"ascending"}}}`, answer(`{"data":[],"next_key":null}`)},
		{`{"wasm":{"raw_range":{"contract_addr":"OTHER","limit":9,"order":"up"}}}`, `{"ok":{"error":"codespace: sdk, code: 18"}}`},
		{`{"wasm":{"contract_info":{"contract_addr":"OTHER"}}}`, answer(`{"code_id":1,"creator":"ALICE","admin":"ALICE","pinned":false}`)},
		{`{"wasm":{"code_info":{"code_id":1}}}`, answer(fmt.Sprintf(`{"code_id":1,"creator":"ALICE","checksum":"%x"}`, sha256.Sum256(puppet{}.wasm())))},
		{`{"wasm":{"code_info":{"code_id":5}}}`, `{"error":{"no_such_code":{"code_id":5}}}`},
		{`{"staking":{"bonded_denom":{}}}`, answer(`{"denom":"ustake"}`)},
		{`{"staking":{"all_delegations":{"delegator":"ALICE"}}}`, answer(`{"delegations":[]}`)},
		{`{"distribution":{"delegator_withdraw_address":{"delegator_address":"ALICE"}}}`, answer(`{"withdraw_address":"ALICE"}`)},
		{`{"ibc":{"port_id":{}}}`, `{"ok":{"ok":"` + b64(`{"port_id":""}`) + `"}}`},
		{`{"custom":"ping"}`, `{"error":{"unsupported_request":{"kind":"custom"}}}`},
		{`{"grpc":{"path":"/p","data":""}}`, `{"error":{"unsupported_request":{"kind":"'/p' path is not allowed from the contract"}}}`},
		{`{"bank":7}`, `{"error":{"invalid_request":{"error":"\"bank\" is not an object","request":"IHsiYmFuayI6N30="}}}`},
	} {
		c.ok(bob, execute(bob, asker, " "+names.Replace(step[0])))
		equal(t, c.raw(asker, "last"), names.Replace(step[1]))
	}
}

func TestFundsAndWritesAreSettledBeforeACallback(t *testing.T) {
	c := newChain(t)
	caller, callee := c.puppet(puppet{}, "5ustake"), c.create(1, done, "")
	balance := fmt.Sprintf(` {"bank":{"balance":{"address":%q,"denom":"ustake"}}}`, callee)
	paying := strings.Replace(callMsg(callee, balance), "[]", `[{"denom":"ustake","amount":"2"}]`, 1)
	c.ok(bob, execute(bob, caller, sending(sub("never", paying))))
	equal(t, c.raw(callee, "last"), fmt.Sprintf(`{"ok":{"ok":%q}}`, b64(`{"amount":{"denom":"ustake","amount":"2"}}`)))

	msg := sending(sub("never", callMsg(callee, fmt.Sprintf(` {"wasm":{"raw":{"contract_addr":%q,"key":"bGFzdA=="}}}`, caller))))
	c.ok(bob, execute(bob, caller, msg))
	equal(t, c.raw(callee, "last"), fmt.Sprintf(`{"ok":{"ok":%q}}`, b64(msg)))
}

// allPages follows next_key to the end, and checks that going backwards gives the same.
func allPages(t *testing.T, limit uint64, fetch func(*pb.PageRequest) ([]string, *pb.PageResponse)) []string {
	t.Helper()
	var lists [2][]string
	for i := range lists {
		for request := (&pb.PageRequest{Limit: limit, Reverse: i == 1}); ; {
			items, next := fetch(request)
			equal(t, len(items) <= 100 && (limit == 0 || uint64(len(items)) <= limit), true)
			if lists[i], request.Key = append(lists[i], items...), next.NextKey; len(next.NextKey) == 0 {
				break
			}
		}
	}
	slices.Reverse(lists[1])
	equal(t, fmt.Sprint(lists[1]), fmt.Sprint(lists[0]))
	return lists[0]
}

func TestPaging(t *testing.T) {
	c := newChain(t)
	var contracts []string
	for code := range uint64(3) {
		contracts = append(contracts, c.puppet(puppet{}, ""))
		equal(t, contracts[code], contractAddress(code+1, code+1))
	}
	c.ok(alice, slices.Repeat([]tx.Msg{instantiate(2, done, "")}, 101)...)
	c.ok(bob, execute(bob, contracts[0], sending(sub("always", callMsg(contracts[0], done)))))

	for _, limit := range []uint64{0, 1, 2, 500} {
		equal(t, fmt.Sprint(allPages(t, limit, func(p *pb.PageRequest) (ids []string, _ *pb.PageResponse) {
			response := ask[pb.QueryCodesResponse](c, pb.PathCodes, &pb.QueryCodesRequest{Pagination: p})
			for _, info := range response.CodeInfos {
				ids = append(ids, fmt.Sprint(info.CodeId))
			}
			return ids, response.Pagination
		})), "[1 2 3]")
		equal(t, fmt.Sprint(allPages(t, limit, func(p *pb.PageRequest) (keys []string, _ *pb.PageResponse) {
			response := ask[pb.QueryAllContractStateResponse](c, pb.PathAllContractState, &pb.QueryAllContractStateRequest{Address: contracts[0], Pagination: p})
			for _, model := range response.Models {
				keys = append(keys, string(model.Key))
			}
			return keys, response.Pagination
		})), "[last reply]")
		equal(t, fmt.Sprint(allPages(t, limit, func(p *pb.PageRequest) ([]string, *pb.PageResponse) {
			response := ask[pb.QueryTotalSupplyResponse](c, pb.PathTotalSupply, &pb.QueryTotalSupplyRequest{Pagination: p})
			return strings.Split(coinList(response.Supply), ","), response.Pagination
		})), "[1000uatom 10000000000000000ustake "+hugeAmount+"wei]")
		created := allPages(t, limit, func(p *pb.PageRequest) ([]string, *pb.PageResponse) {
			response := ask[pb.QueryContractsByCreatorResponse](c, pb.PathContractsByCreator, &pb.QueryContractsByCreatorRequest{CreatorAddress: alice, Pagination: p})
			return response.ContractAddresses, response.Pagination
		})
		equal(t, fmt.Sprint(len(created), created[:3]), fmt.Sprint(104, contracts))
	}
	middle := ask[pb.QueryAllBalancesResponse](c, pb.PathAllBalances, &pb.QueryAllBalancesRequest{Address: alice, Pagination: &pb.PageRequest{Offset: 2, Limit: 5, CountTotal: true}})
	equal(t, fmt.Sprint(coinList(middle.Balances), middle.Pagination.Total), hugeAmount+"wei3")
}

func TestAnEmptyListStillHasAPage(t *testing.T) {
	equal(t, ask[pb.QueryCodesResponse](newChain(t), pb.PathCodes, &pb.QueryCodesRequest{}).Pagination != nil, true)
}

func TestPastHeights(t *testing.T) {
	c := newChain(t)
	queue := c.deploy("queue", "{}", "")
	for _, msg := range []string{`{"enqueue":{"value":5}}`, `{"enqueue":{"value":6}}`, `{"dequeue":{}}`} {
		c.ok(bob, execute(bob, queue, msg))
	}
	request := &pb.QuerySmartContractStateRequest{Address: queue, QueryData: []byte(`{"sum":{}}`)}
	for height, sum := range map[uint64]int{2: 0, 3: 5, 4: 11, 5: 6, 0: 6} {
		var response pb.QuerySmartContractStateResponse
		check(c.askAt(height, pb.PathSmartContractState, request, &response))
		equal(t, string(response.Data), fmt.Sprintf(`{"sum":%d}`, sum))
	}
	wantError(t, c.askAt(1, pb.PathSmartContractState, request, nil), "sdk 6", "no such contract")
	wantError(t, c.askAt(6, pb.PathSmartContractState, request, nil), "sdk 26", "the latest is 5")
}

func TestRefusedQueries(t *testing.T) {
	c := newChain(t)
	contract, nobody := c.puppet(puppet{}, ""), contractAddress(9, 9)
	smart := func(msg string) pb.Message {
		return &pb.QuerySmartContractStateRequest{Address: contract, QueryData: []byte(msg)}
	}
	for _, q := range []struct {
		path       string
		request    pb.Message
		code, text string
	}{
		{"/nothing", smart(""), "sdk 6", "unknown query path: unknown request"},
		{pb.PathContractInfo, &pb.QueryContractInfoRequest{Address: nobody}, "sdk 6", "address " + nobody + ": no such contract: unknown request"},
		{pb.PathRawContractState, &pb.QueryRawContractStateRequest{Address: nobody}, "sdk 6", "no such contract"},
		{pb.PathCode, &pb.QueryCodeRequest{CodeId: 2}, "sdk 6", "code id 2: no such code"},
		{pb.PathSmartContractState, smart(`{"error":"no"}`), "sdk 6", "no: query wasm contract failed: unknown request"},
		{pb.PathSmartContractState, smart(`{`), "sdk 18", "not JSON"},
		{pb.PathBalance, &pb.QueryBalanceRequest{Address: alice[:len(alice)-1] + "x", Denom: "ustake"}, "sdk 18", "wrong checksum"},
		{pb.PathBalance, &pb.QueryBalanceRequest{Address: alice}, "sdk 18", "invalid denom"},
		{pb.PathCodes, &pb.QueryCodesRequest{Pagination: &pb.PageRequest{Offset: 1}}, "sdk 18", "offset and count"},
		{pb.PathCode, smart(""), "sdk 18", "not a protobuf QueryCodeRequest"},
		{pb.PathSimulate, new(pb.SimulateRequest), "sdk 18", "empty txBytes"},
		{pb.PathSimulate, &pb.SimulateRequest{TxBytes: []byte{0xff}}, "sdk 6", "tx parse error"},
	} {
		wantError(t, c.askAt(0, q.path, q.request, nil), q.code, q.text)
	}
}

func TestSetParams(t *testing.T) {
	c := newChain(t)
	params := c.config.Genesis.Params
	params.MinGasPrice = "2"
	check(c.SetParams(params))
	equal(t, ask[pb.ConfigResponse](c, pb.PathConfig, &pb.Any{}).MinimumGasPrice, "2ustake")
	equal(t, ask[pb.Bech32PrefixResponse](c, pb.PathBech32Prefix, &pb.Any{}).Bech32Prefix, devnet.Prefix)
}

func TestQueriesBesideExecutionSeeWholeBlocks(t *testing.T) {
	c := newChain(t)
	queue := c.deploy("queue", "{}", "")
	request := pb.Marshal(&pb.QuerySmartContractStateRequest{Address: queue, QueryData: []byte(`{"count":{}}`)})
	var readers sync.WaitGroup
	for range 3 {
		readers.Go(func() {
			for range 30 {
				value, height, err := c.Query(context.Background(), pb.PathSmartContractState, request, 0)
				check(err)
				equal(t, string(value[2:]), fmt.Sprintf(`{"count":%d}`, 2*(height-2)))
			}
		})
	}
	push := execute(bob, queue, `{"enqueue":{"value":1}}`)
	for range 20 {
		c.ok(bob, push, push)
	}
	readers.Wait()
}
