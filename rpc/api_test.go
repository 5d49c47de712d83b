package rpc

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"connectrpc.com/connect"
	"connectrpc.com/grpcreflect"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/internal/version"
	"github.com/dittochain/ditto/sdk/tx"
)

const (
	txsRoute   = "/cosmos/tx/v1beta1/txs"
	cometRoute = "/cosmos/base/tendermint/v1beta1"
)

// rest posts if there is a body.
func (n *fakeNode) rest(status int, path, body string) reply {
	n.t.Helper()
	verb := http.MethodGet
	if body != "" {
		verb = http.MethodPost
	}
	got, _, text := n.fetch(verb, path, body, nil)
	if got != status {
		n.t.Errorf("%s gave %d, want %d: %.300s", path, got, status, text)
	}
	return reply{Result: []byte(text)}
}

func http2Client(t *testing.T) *http.Client {
	transport := &http.Transport{Protocols: new(http.Protocols)}
	transport.Protocols.SetUnencryptedHTTP2(true)
	t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport}
}

func callGRPC[Response, Request any](client *http.Client, protocol connect.ClientOption, url string, message *Request, height string) (*connect.Response[Response], error) {
	request := connect.NewRequest(message)
	request.Header().Set(cosmos.HeightHeader, height)
	return connect.NewClient[Request, Response](client, url, protocol).CallUnary(context.Background(), request)
}

func noted(memo string) string {
	return string(tx.Tx{Memo: memo, Msgs: []tx.Msg{tx.Send{Sender: devnet.Address(0), To: devnet.Address(1)}}}.Unsigned(tx.Signer{Key: devnet.Key(0)}))
}

func TestRESTFindsTransactionsAndBlocks(t *testing.T) {
	n := startNode(t, Config{})
	n.commit()
	n.commit(noted("a"), noted("b"), noted("c"))
	n.rest(200, txsRoute+"/"+hashOf(noted("b")).String(), "").want(t, "tx.body.memo", "'b'", "tx_response.height", "'2'",
		"tx_response.timestamp", "'1970-01-01T00:00:02Z'", "tx_response.tx.@type", "'/cosmos.tx.v1beta1.Tx'", "tx_response.logs", "[]")
	n.rest(200, txsRoute+"?query=tx.height=2&limit=2&page=2&order_by=ORDER_BY_DESC", "").want(t, "total", "'3'", "txs.len", "1", "txs.0.body.memo", "'a'")
	n.rest(200, txsRoute+"?events=tx.height>1&events=tx.height<3&pagination.offset=1&pagination.limit=1", "").want(t, "txs.len", "1", "txs.0.body.memo", "'b'")
	n.rest(200, txsRoute+"/block/2?pagination.offset=2", "").want(t, "txs.0.body.memo", "'c'", "block.data.txs.len", "3", "pagination.total", "'3'")
	n.rest(200, txsRoute+"/block/2?pagination.reverse=true", "").want(t, "txs.0.body.memo", "'c'", "block.data.txs.0", quoted(inBase64(noted("a"))))
	n.rest(200, cometRoute+"/block_results/latest", "").want(t, "height", "'2'", "txs_results.2.gas_used", "'7'", "validator_updates", "[]")
	n.get("/abci_query?path=/app/version").want(t, "response.value", quoted(inBase64(version.Number)))
	second := n.rest(200, cometRoute+"/validatorsets/1?pagination.offset=1&pagination.limit=1", "")
	second.want(t, "validators.len", "1", "pagination.total", "'3'", "validators.0.pub_key.key", quoted(inBase64(strings.Repeat("\x02", 32))))
	n.rest(200, cometRoute+"/blocks/latest", "").want(t, "block.header.height", "'2'", "block.header.data_hash", "''", "sdk_block.header.validators_hash", "''",
		"sdk_block.header.proposer_address", second.at("validators.0.address"))

	decoded := n.rest(200, "/cosmos/tx/v1beta1/decode", fmt.Sprintf(`{"txBytes":%q}`, inBase64(noted("a"))))
	n.rest(200, "/cosmos/tx/v1beta1/encode", string(decoded.Result)).want(t, "tx_bytes", quoted(inBase64(noted("a"))))
	n.get("/abci_query?path="+pb.PathGetTx).want(t, "response.code", "18")
	n.get("/abci_query?path="+pb.PathSyncing).want(t, "response.code", "0", "response.height", "'2'")
	n.rest(200, cometRoute+"/abci_query?path="+pb.PathSyncing, "").want(t, "code", "0", "height", "'2'", "value", "'EAEYAg=='")
	n.rest(200, "/cosmos/consensus/v1/params", "").want(t, "params.block.max_gas", n.get("/consensus_params").at("consensus_params.block.max_gas"), "params.evidence.max_age_num_blocks", "'1'")
	n.rest(200, cometRoute+"/abci_query?path=/store/bank/key", "").want(t, "code", "6", "value", "null")
}

func TestRESTErrorsHaveAStatusAndACode(t *testing.T) {
	n := startNode(t, Config{Limits: Limits{MaxBodyBytes: 1000}})
	n.commit()
	n.with(func() { n.smart = func(context.Context, []byte) ([]byte, error) { panic("bug") } })
	for _, c := range []struct {
		path, body   string
		status, code int
		text         string
	}{
		{"/cosmos/staking/v1beta1/pool", "", 501, 12, "there is no GET"},
		{"/cosmos/tx/v1beta1/simulate", "", 501, 12, "there is no GET"},
		{"/cosmos/auth/v1beta1/address_by_id/0", "", 501, 12, "every account has the number 0"},
		{"/cosmos/tx/v1beta1/encode/amino", "{}", 501, 12, "amino's binary form"},
		{cometRoute + "/abci_query?path=" + pb.PathABCIQuery, "", 400, 3, "unsupported ABCI query path"},
		{cometRoute + "/abci_query?path=" + pb.PathBroadcastTx, "", 400, 3, "unsupported ABCI query path"},
		{"/cosmos/auth/v1beta1/accounts/x", "", 404, 5, "not found"},
		{"/cosmwasm/wasm/v1/code/one", "", 400, 3, "code_id"},
		{"/cosmwasm/wasm/v1/contract/x/smart/e30=", "", 500, 2, "see its log"},
		{cometRoute + "/blocks/9", "", 400, 3, "bigger than the chain length: height 9 is not available"},
		{cometRoute + "/validatorsets/-1", "", 400, 3, "greater than 0"},
		{txsRoute, "", 400, 3, "query cannot be empty"},
		{txsRoute + "?query=%zz", "", 400, 3, "URL is malformed"},
		{txsRoute + "?query=a=1&page=18446744073709551615", "", 400, 3, "page should be within"},
		{txsRoute + "?query=" + strings.Repeat("a", freeBytes), "", 400, 3, "limit of 65536 bytes"},
		{txsRoute + "/AB", "", 400, 3, "64 hexadecimal digits"},
		{txsRoute + "/" + hashOf("").String(), "", 404, 5, "tx not found"},
		{txsRoute, `{"tx_bytes":"YQ=="}`, 400, 3, "mode must be"},
		{txsRoute, strings.Repeat(" ", 1001), 429, 8, "limit of 1000 bytes"},
		{"/cosmos/tx/v1beta1/decode", `{"tx_bytes":"YQ=="}`, 400, 3, "not a transaction"},
	} {
		r := n.rest(c.status, c.path, c.body)
		if r.want(t, "code", fmt.Sprint(c.code), "details", "[]"); !strings.Contains(r.at("message"), c.text) || strings.Contains(r.at("message"), "rpc error") {
			t.Errorf("%s: %s, want %q", c.path, r.Result, c.text)
		}
	}
}

func TestRESTBroadcastsAreRefusedWithACode(t *testing.T) {
	n := startNode(t, Config{})
	n.with(func() {
		n.submit = func(_ context.Context, tx []byte) error {
			return map[string]error{"again": ErrDuplicate, "busy": ErrBusy, "bad": &chain.Error{Codespace: "sdk", Code: 32}}[string(tx)]
		}
	})
	for tx, code := range map[string]string{"fine": "0", "again": "19", "busy": "20", "surplus": "20", "bad": "32"} {
		n.rest(200, txsRoute, fmt.Sprintf(`{"tx_bytes":%q,"mode":2}`, inBase64(tx))).want(t, "tx_response.code", code, "tx_response.txhash", quoted(hashOf(tx)))
	}
	n.get("/abci_query?path="+pb.PathBroadcastTx).wantError(t, -32603, "use broadcast_tx_sync")
}

func TestBase64InAPathMayBeSpelledAnyWay(t *testing.T) {
	n := startNode(t, Config{})
	const msg = `"??????>>>"`
	plain := inBase64(msg)
	for _, spelled := range []string{plain, url.QueryEscape(plain), strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(plain)} {
		n.rest(200, "/cosmwasm/wasm/v1/contract/x/smart/"+spelled, "").want(t, "data", msg)
	}
}

func TestGRPCAndGRPCWeb(t *testing.T) {
	n := startNode(t, Config{Limits: Limits{MaxBodyBytes: 1 << 20}})
	n.commit()
	n.commit()
	for client, protocol := range map[*http.Client]connect.ClientOption{http2Client(t): connect.WithGRPC(), http.DefaultClient: connect.WithGRPCWeb()} {
		echo := func(path string, size int, height string) (*connect.Response[pb.QuerySmartContractStateResponse], error) {
			return callGRPC[pb.QuerySmartContractStateResponse](client, protocol, n.url+path, &pb.QuerySmartContractStateRequest{QueryData: make([]byte, size)}, height)
		}
		for asked, read := range map[string]string{"": "2", "0": "2", "1": "1"} {
			if response := must(echo(pb.PathSmartContractState, 1<<19, asked)); len(response.Msg.Data) != 1<<19 || response.Header().Get(cosmos.HeightHeader) != read {
				t.Errorf("at %q: %d bytes, %v", asked, len(response.Msg.Data), response.Header())
			}
		}
		for _, c := range []struct {
			path, height string
			size         int
			code         connect.Code
		}{
			{pb.PathAccount, "", 0, connect.CodeNotFound},
			{pb.PathSmartContractState, "-1", 0, connect.CodeInvalidArgument},
			{pb.PathSmartContractState, "", 1 << 20, connect.CodeResourceExhausted},
			{"/cosmos.gov.v1.Query/Proposals", "", 0, connect.CodeUnimplemented},
		} {
			if _, err := echo(c.path, c.size, c.height); connect.CodeOf(err) != c.code {
				t.Errorf("%+v: %v", c, err)
			}
		}
		testwait.Until(t, "all to be given back", func() bool { return n.server.memory.used.Load() == 0 && n.server.extraCalls.used.Load() == 0 })
		n.server.memory.take(sharedBytes)
		if _, err := echo(pb.PathSmartContractState, 2*freeBytes, ""); connect.CodeOf(err) != connect.CodeResourceExhausted {
			t.Error("with the memory taken: ", err)
		}
		n.server.memory.give(sharedBytes)
	}
}

func TestRESTAndGRPCHearOfLimitsInTheirOwnTerms(t *testing.T) {
	n := startNode(t, Config{Limits: Limits{MaxConnections: 2}})
	syncing := func(client *http.Client) error {
		_, err := callGRPC[pb.GetSyncingResponse](client, connect.WithGRPC(), n.url+pb.PathSyncing, new(pb.GetSyncingRequest), "")
		return err
	}
	want := func(err error, text string) {
		t.Helper()
		if connect.CodeOf(err) != connect.CodeResourceExhausted || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
	n.server.extraCalls.take(maxExtraCalls)
	want(syncing(http2Client(t)), "4096 requests in flight")
	n.server.extraCalls.give(maxExtraCalls)
	testwait.Until(t, "that connection to end", func() bool { return n.server.connections.Load() == 0 })

	for range 2 {
		if err := syncing(http2Client(t)); err != nil {
			t.Fatal(err)
		}
	}
	want(syncing(http2Client(t)), "limit of 2 connections")
	n.rest(429, cometRoute+"/syncing", "").want(t, "code", "8")
}

func TestReflection(t *testing.T) {
	n := startNode(t, Config{})
	stream := grpcreflect.NewClient(http2Client(t), n.url, connect.WithGRPC()).NewStream(t.Context())
	if services := must(stream.ListServices()); len(services) != len(cosmos.Services()) {
		t.Error(services)
	}
	if file := must(stream.FileContainingSymbol("cosmwasm.wasm.v1.Query.SmartContractState"))[0]; file.GetPackage() != "cosmwasm.wasm.v1" {
		t.Error(file.GetName())
	}
	// The stream stays open, and must not keep the server from closing.
}

func TestAnAPIPortServesNothingElse(t *testing.T) {
	n := startNode(t, Config{Routes: map[string]http.Handler{"/metrics": http.NotFoundHandler()}})
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go n.server.ServeAPI(listener) //nolint:errcheck // the requests below would fail
	n.url = "http://" + listener.Addr().String()
	n.rest(200, cometRoute+"/node_info", "").want(t, "default_node_info.network", quoted(devnet.ChainID))
	must(callGRPC[pb.GetSyncingResponse](http2Client(t), connect.WithGRPC(), n.url+pb.PathSyncing, new(pb.GetSyncingRequest), ""))
	for _, path := range []string{"/status", "/metrics", "/explorer/", "/websocket"} {
		n.rest(501, path, "")
	}
}

func TestRepliesFitOpenAPI(t *testing.T) {
	n := startNode(t, Config{})
	n.commit(noted("a"))
	document := n.rest(200, openAPIPath, "").Result
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("urn:openapi", must(jsonschema.UnmarshalJSON(bytes.NewReader(document)))); err != nil {
		t.Fatal(err)
	}
	var parsed struct{ Paths map[string]map[string]any }
	if err := json.Unmarshal(document, &parsed); err != nil {
		t.Fatal(err)
	}
	values := strings.NewReplacer("{height}", "1", "{hash}", hashOf(noted("a")).String(), "{address}", devnet.Address(0), "{query_data}", "e30=", "{code_id}", "1")
	answered := 0
	for route, operations := range parsed.Paths {
		if operations["get"] == nil {
			continue
		}
		status, _, body := n.fetch(http.MethodGet, values.Replace(route)+"?query=tx.height=1", "", nil)
		outcome := "default"
		if status == http.StatusOK {
			outcome, answered = "200", answered+1
		}
		pointer := url.PathEscape(strings.ReplaceAll(route, "/", "~1"))
		schema := must(compiler.Compile("urn:openapi#/paths/" + pointer + "/get/responses/" + outcome + "/content/application~1json/schema"))
		if err := schema.Validate(must(jsonschema.UnmarshalJSON(strings.NewReader(body)))); err != nil || status == http.StatusNotImplemented {
			t.Errorf("%s gave %d: %v", route, status, err)
		}
	}
	if answered < 19 {
		t.Errorf("only %d routes were answered", answered)
	}
}

func TestLargeHeadersAreRefusedOverHTTP2(t *testing.T) {
	request := must(http.NewRequestWithContext(t.Context(), http.MethodGet, startNode(t, Config{}).url+"/health", nil))
	request.Header.Set("Cookie", strings.Repeat("a="+strings.Repeat("a", 3000)+"; ", 6))
	response, err := http2Client(t).Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusRequestHeaderFieldsTooLarge {
		t.Fatal(response.Status)
	}
}

// pieces notes the largest write, which is what a stalled client keeps in memory beside the claim of its call.
type pieces struct {
	http.ResponseWriter
	largest, total int
}

func (p *pieces) Write(piece []byte) (int, error) {
	p.largest, p.total = max(p.largest, len(piece)), p.total+len(piece)
	return len(piece), nil
}

func (*pieces) SetWriteDeadline(time.Time) error { return nil }

func TestALongMemoIsDecodedInPieces(t *testing.T) {
	const size = 1 << 20
	body := fmt.Sprintf(`{"tx_bytes":%q}`, inBase64(noted(strings.Repeat("\x01", size))))
	out := &pieces{ResponseWriter: httptest.NewRecorder()}
	startNode(t, Config{}).server.http.Handler.ServeHTTP(out, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/cosmos/tx/v1beta1/decode", strings.NewReader(body)))
	if out.total < size*len(`\u0001`) || out.largest > freeBytes {
		t.Errorf("%d bytes, of which %d in one piece", out.total, out.largest)
	}
}

func TestGRPCWebAsText(t *testing.T) {
	n := startNode(t, Config{})
	n.commit()
	call := func(path, body string) (http.Header, string) {
		_, header, text := n.fetch(http.MethodPost, path, body, map[string]string{"Content-Type": webTextType})
		if !strings.HasPrefix(header.Get("Content-Type"), webType) {
			t.Errorf("%s gave %v: %s", path, header, text)
		}
		return header, string(must(decodeWebText([]byte(text))))
	}
	// A frame's head and its message, {query_data: "{}"}, are padded apart.
	header, frames := call(pb.PathSmartContractState, inBase64("\x00\x00\x00\x00\x04")+inBase64("\x12\x02{}"))
	if !strings.HasPrefix(frames, "\x00\x00\x00\x00\x04\x0a\x02{}\x80") || !strings.Contains(frames, "grpc-status: 0") || header.Get("Content-Type") != webTextType+"+proto" {
		t.Errorf("%q, %v", frames, header)
	}
	for _, c := range [][3]string{{pb.PathAccount, "AAAAAAA=", "5"}, {pb.PathAccount, "AAAAAAA", "3"}, {pb.PathAccount, "****", "3"}, {"/cosmos.gov.v1.Query/Proposals", "AAAAAAA=", "12"}} {
		if header, frames := call(c[0], c[1]); header.Get("Grpc-Status") != c[2] && !strings.Contains(frames, "grpc-status: "+c[2]) {
			t.Errorf("%v: %q, %v", c, frames, header)
		}
	}
}

func TestAClientMayHaveItsOwnNameForProtobuf(t *testing.T) {
	url := startNode(t, Config{}).url
	for path, want := range map[string]string{pb.PathSyncing: "200 OK 0", "/cosmos.gov.v1.Query/Proposals": "200 OK 12"} {
		request := must(http.NewRequestWithContext(t.Context(), http.MethodPost, url+path, bytes.NewReader(make([]byte, 5))))
		request.Header.Set("Content-Type", "application/grpc+cosmos-sdk-grpc-codec") // as the Cosmos SDK's Go client sends it
		response, err := http2Client(t).Do(request)
		if err != nil {
			t.Fatal(err)
		}
		must(io.Copy(io.Discard, response.Body))
		response.Body.Close()
		if got := response.Status + " " + response.Header.Get("Grpc-Status") + response.Trailer.Get("Grpc-Status"); got != want {
			t.Errorf("%s gave %q, want %q", path, got, want)
		}
	}
}
