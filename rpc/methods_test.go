package rpc

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

func quoted(v any) string { return fmt.Sprintf("'%v'", v) }

func hashOf(tx string) chain.Hash { return sha256.Sum256([]byte(tx)) }

func inBase64(tx string) string { return base64.StdEncoding.EncodeToString([]byte(tx)) }

func TestEveryTransportGivesTheSameAnswer(t *testing.T) {
	n := startNode(t, Config{})
	n.commit("a")
	n.commit("b", "c")
	hash, ws := hashOf("c"), n.dial()
	for _, c := range []struct{ method, named, positional, query string }{
		{"status", `{}`, `[]`, ``},
		{"block", `{"height":"1"}`, `[1]`, `height=1`},
		{"block_results", `{"height":null}`, `null`, `height="2"`},
		{"blockchain", `{"maxHeight":1}`, `["0","1"]`, `minHeight=&maxHeight=1`},
		{"tx", fmt.Sprintf(`{"hash":%q}`, inBase64(string(hash[:]))), fmt.Sprintf(`["%s",false]`, hash), "hash=0x" + hash.String()},
		{"tx_search", `{"query":"note.text='b'"}`, `["note.text=\u0027b\u0027"]`, `query=` + url.QueryEscape(`"note.text='b'"`)},
		{"abci_query", `{"path":"/x","data":"6162"}`, `["/x","6162","0",false]`, `path="/x"&data="ab"`},
		{"ditto_query", fmt.Sprintf(`{"contract":%q,"msg":{"a":[1]}}`, devnet.Address(1)), fmt.Sprintf(`[%q,{"a":[1]}]`, devnet.Address(1)),
			`msg={"a":[1]}&contract=` + devnet.Address(1)},
	} {
		want := n.call(c.method, "%s", c.named)
		want.want(t)
		batch := post[[]reply](n, "["+request(1, "health", "{}")+" , "+request(2, c.method, c.named)+"]")
		for transport, got := range map[string]reply{
			"positional": n.call(c.method, "%s", c.positional), "batch": batch[1],
			"GET": n.get("/" + c.method + "?" + c.query), "websocket": ws.call(1, c.method, c.named),
		} {
			if string(got.Result) != string(want.Result) {
				t.Errorf("%s by %s: %s %+v, want %s", c.method, transport, got.Result, got.Error, want.Result)
			}
		}
	}
}

func TestStatusBeforeTheFirstBlock(t *testing.T) {
	n := startNode(t, Config{})
	n.get("/status").want(t, "sync_info.latest_block_height", "'0'", "sync_info.latest_block_hash", quoted(chain.Hash{}),
		"node_info.version", "'0.38.0'", "validator_info.voting_power", "'1'")
	n.get("/validators").want(t, "total", "'3'")
	n.get("/blockchain").wantError(t, jsonrpc.CodeInternal, "height 0")
}

func TestNodeAndValidators(t *testing.T) {
	n := startNode(t, Config{})
	n.commit()
	second := n.get("/validators?per_page=1&page=2")
	second.want(t, "count", "'1'", "total", "'3'", "validators.0.pub_key.value", quoted(inBase64(strings.Repeat("\x02", 32))))
	n.get("/header").want(t, "header.proposer_address", second.at("validators.0.address"))
	n.get("/validators?page=2").wantError(t, jsonrpc.CodeInternal, "page should be within [1, 1] range, given 2")
	n.get("/net_info").want(t, "n_peers", "'1'", "peers.0.remote_ip", "'127.0.0.1'", "peers.0.node_info.moniker", "'node1'")
	n.get("/genesis").want(t, "genesis.chain_id", "'ditto-dev'", "genesis.app_state", "{'version':1}", "genesis.validators.len", "3")
	n.get("/abci_info").want(t, "response.last_block_height", "'1'")
	n.get("/num_unconfirmed_txs").want(t, "total", "'2'", "total_bytes", "'600'")
	n.get("/ditto_status").want(t, "validators.1.leader", "true", "validators.1.connected", "true",
		"validators.2.on_rota", "false", "validators.2.connected", "false", "validators.0.connected", "true")
}

func TestBlocks(t *testing.T) {
	n := startNode(t, Config{})
	n.commit("a", "b")
	for range 29 {
		n.commit()
	}
	n.get("/block?height=1").want(t, "block.data.txs", "['YQ==','Yg==']", "block.header.last_block_id.hash", "''",
		"block.header.time", "'1970-01-01T00:00:01.000000005Z'", "block_id.parts.total", "1")
	n.get("/block_by_hash?hash="+blockHash(2).String()).want(t, "block.header.height", "'2'", "block.last_commit.block_id.hash", quoted(blockHash(1)))
	n.get("/header_by_hash?hash="+blockHash(2).String()).want(t, "header.height", "'2'")
	n.get("/block_by_hash?hash="+hashOf("").String()).want(t, "block", "null", "block_id.hash", "''")
	n.get("/header_by_hash?hash="+hashOf("").String()).want(t, "header", "null")
	n.get("/commit?height=2").want(t, "signed_header.header", n.get("/header?height=2").at("header"), "signed_header.commit.block_id.hash", quoted(blockHash(2)))
	n.get("/block_results?height=1").want(t, "txs_results.1.gas_used", "'7'", "txs_results.1.events.0.attributes", "[{'key':'text','value':'b','index':true}]")
	n.get("/blockchain").want(t, "block_metas.len", "20", "block_metas.0.header.height", "'30'", "block_metas.19.header.height", "'11'")
	n.get("/blockchain?minHeight=3&maxHeight=2").wantError(t, jsonrpc.CodeInternal, "can't be greater")

	n.with(func() { n.earliest = 25 })
	n.get("/status").want(t, "sync_info.earliest_block_height", "'25'")
	n.get("/blockchain").want(t, "block_metas.len", "6")
	for _, path := range []string{"/block?height=24", "/block_results?height=1", "/blockchain?maxHeight=24", "/ditto_block?height=3", "/validators?height=3"} {
		n.get(path).wantError(t, jsonrpc.CodeInternal, "lowest height is 25")
	}
}

func TestSearchPages(t *testing.T) {
	n := startNode(t, Config{})
	for i := range 120 {
		n.commit(fmt.Sprint(i))
	}
	n.get("/tx_search?query=tx.height>0").want(t, "total_count", "'120'", "txs.len", "30", "txs.0.index", "0")
	n.get("/tx_search?query=tx.height>0&per_page=500&page=2").want(t, "txs.len", "20", "txs.0.height", "'101'")
	n.get("/tx_search?query=tx.height<9&order_by=desc").want(t, "txs.0.height", "'8'")
	n.get("/tx_search?query=tx.height>500").want(t, "txs", "[]", "total_count", "'0'")
	n.get("/tx_search?query=tx.height>0&page=5").wantError(t, jsonrpc.CodeInternal, "page should be within [1, 4] range, given 5")
}

func TestBroadcasts(t *testing.T) {
	n := startNode(t, Config{})
	n.with(func() {
		n.submit = func(_ context.Context, tx []byte) error {
			switch string(tx) {
			case "good":
				go n.commit("good")
			case "lost":
				n.with(func() { n.fates[hashOf("lost")] = Fate{Dropped: "it could not pay"} })
			}
			return map[string]error{"again": ErrDuplicate, "busy": ErrBusy, "bad": &chain.Error{Codespace: "sdk", Code: 32, Log: "sequence"}}[string(tx)]
		}
	})
	for _, method := range []string{"broadcast_tx_sync", "broadcast_tx_async"} {
		n.call(method, `{"tx":%q}`, inBase64("fine")).want(t, "code", "0", "hash", quoted(hashOf("fine")))
		n.get("/"+method+"?tx=0x626164").want(t, "code", "32", "codespace", "'sdk'", "log", "'sequence'")
		n.get("/"+method+`?tx="again"`).wantError(t, jsonrpc.CodeInternal, "tx already exists in cache")
		n.get("/"+method+`?tx="surplus"`).wantError(t, jsonrpc.CodeInternal, "mempool is full")
		n.get("/"+method+`?tx="busy"`).wantError(t, jsonrpc.CodeInternal, "mempool is full")
	}
	n.get(`/broadcast_tx_commit?tx="good"`).want(t, "height", "'1'", "check_tx.code", "0", "tx_result.gas_used", "'7'")
	n.get(`/broadcast_tx_commit?tx="bad"`).want(t, "height", "'0'", "check_tx.code", "32")
	n.get(`/broadcast_tx_commit?tx="lost"`).wantError(t, jsonrpc.CodeInternal, "was dropped: it could not pay")
}

// A sequence that is ahead waits for the one before it, which may come later in the same batch.
func TestBroadcastsOfABatchRunTogether(t *testing.T) {
	const count = 20
	n := startNode(t, Config{})
	var arrived sync.WaitGroup
	arrived.Add(count)
	n.with(func() {
		n.submit = func(context.Context, []byte) error {
			arrived.Done()
			arrived.Wait()
			return nil
		}
	})
	requests := make([]string, count)
	for i := range requests {
		requests[i] = request(i, "broadcast_tx_sync", fmt.Sprintf("[%q]", inBase64(fmt.Sprint(i))))
	}
	replies := post[[]reply](n, "["+strings.Join(requests, ",")+",5]")
	for i := range count {
		if replies[i].want(t, "hash", quoted(hashOf(fmt.Sprint(i)))); string(replies[i].ID) != fmt.Sprint(i) {
			t.Errorf("reply %d has the id %s", i, replies[i].ID)
		}
	}
	replies[count].wantError(t, jsonrpc.CodeInvalidRequest, "a request is an object")
}

func TestStateInPlainJSON(t *testing.T) {
	n := startNode(t, Config{})
	n.commit()
	n.commit()
	n.get("/ditto_account?address="+devnet.Address(0)).want(t, "exists", "true", "sequence", "3", "height", "2", "balances", "[{'denom':'ustake','amount':'5'}]")
	n.get("/ditto_account?address="+devnet.Address(9)).want(t, "balances", "[{'denom':'dust','amount':'1'},{'denom':'ustake','amount':'5'}]")
	n.get("/ditto_account?height=1&address="+devnet.Address(1)).want(t, "exists", "false", "height", "1")
	n.get("/ditto_contract?address="+devnet.Address(1)).want(t, "checksum", "'ab'", "history.0.operation", "'instantiate'", "history.1.operation", "'migrate'")
	n.get("/ditto_contract_state?address="+devnet.Address(1)).want(t, "entries", "[{'key':'6B','value':'dg=='}]", "next", "''")
	n.call("ditto_query", `[%q,{"n":123456789012345678901234567890}]`, devnet.Address(1)).want(t, "data", "{'n':123456789012345678901234567890}")
	n.get("/abci_query?path=/nothing").want(t, "response.code", "6", "response.log", "'unknown query path'", "response.value", "null")

	n.with(func() { n.smart = func(context.Context, []byte) ([]byte, error) { return []byte(`1},"x":{`), nil } })
	n.call("ditto_query", `[%q,{}]`, devnet.Address(1)).want(t, "data", `'1},\'x\':{'`)
}

func TestAFailedReadNeverPassesForAWholeBlock(t *testing.T) {
	n := startNode(t, Config{})
	n.commit("a", "b")
	n.commit(strings.Repeat("a", 1<<20), "b")
	n.with(func() { n.torn = 1 })
	n.get("/block?height=1").wantError(t, jsonrpc.CodeInternal, "unexpected EOF")
	response, err := http.Get(n.url + "/block?height=2")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if _, err := io.ReadAll(response.Body); err == nil {
		t.Error("half a block arrived without an error")
	}
}

func TestAPanicCostsOnlyThatAnswer(t *testing.T) {
	n := startNode(t, Config{Limits: Limits{MaxQueries: 1}})
	n.with(func() { n.smart = func(context.Context, []byte) ([]byte, error) { panic("bug") } })
	params := fmt.Sprintf(`[%q,{}]`, devnet.Address(1))
	n.call("ditto_query", "%s", params).wantError(t, jsonrpc.CodeInternal, "see its log")
	n.dial().call(1, "ditto_query", params).wantError(t, jsonrpc.CodeInternal, "see its log")
}

func TestBlockSearch(t *testing.T) {
	n := startNode(t, Config{})
	n.get("/block_search?query=block.height>0").want(t, "total_count", "'0'")
	for range 40 {
		n.commit()
	}
	n.with(func() { n.earliest = 3 })
	for _, c := range [][4]string{
		{"block.height>0", "38", "30", "'40'"},
		{"block.height>0&page=2", "38", "8", "'10'"},
		{"block.height>=5 AND block.height<9&order_by=asc&per_page=3&page=2", "4", "1", "'8'"},
		{"block.height CONTAINS '7'&per_page=2&page=2", "4", "2", "'17'"},
		{"tm.event='NewBlock' AND block.height<5.5&order_by=asc", "3", "3", "'3'"},
		{"block.height>40", "0", "0", ""},
		{"block.height=0", "0", "0", ""},
		{"tm.event='Tx'", "0", "0", ""},
		{"tx.height=7", "0", "0", ""},
	} {
		n.get("/block_search?query="+strings.ReplaceAll(c[0], " ", "+")).want(t, "total_count", quoted(c[1]), "blocks.len", c[2], "blocks.0.block.header.height", c[3])
	}
	n.get("/block_search?query=block.height>0&page=3").wantError(t, jsonrpc.CodeInternal, "within [1, 2]")
}

func TestGenesisInChunks(t *testing.T) {
	n := startNode(t, Config{})
	n.get("/genesis_chunked?chunk=0").want(t, "chunk", "'0'", "total", "'1'", "data", quoted(inBase64(n.get("/genesis").at("genesis"))))
	n.get("/genesis_chunked?chunk=1").wantError(t, jsonrpc.CodeInternal, "from 0 to 0")
	n.get("/consensus_params").want(t, "consensus_params", n.get("/genesis").at("genesis.consensus_params"), "consensus_params.block.max_gas", "'400000000'")

	parts, whole := [][]byte{[]byte("abc"), []byte("defgh"), []byte("i")}, "abcdefghi"
	for start := range len(whole) {
		if got := string(cutFrom(parts, start, 4)); got != whole[start:min(start+4, len(whole))] {
			t.Errorf("from %d: %s", start, got)
		}
	}
}

func TestCheckingAndListingPendingTxs(t *testing.T) {
	n := startNode(t, Config{})
	n.get(`/check_tx?tx="good"`).want(t, "code", "0", "gas_wanted", "'9'")
	n.get(`/check_tx?tx="bad"`).want(t, "code", "13", "codespace", "'sdk'", "log", "'fee'")
	n.get("/unconfirmed_txs").want(t, "n_txs", "'2'", "txs", "['cA==','cQ==']")
	n.get("/unconfirmed_txs?limit=1").want(t, "n_txs", "'1'", "total", "'2'", "total_bytes", "'600'")
}
