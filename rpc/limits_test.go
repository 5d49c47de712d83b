package rpc

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/gorilla/websocket"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
	"github.com/dittochain/ditto/sdk/tx"
)

func TestBadInputNamesItsFault(t *testing.T) {
	n := startNode(t, Config{Limits: Limits{MaxBatch: 2, MaxBodyBytes: 4000}})
	n.commit()
	const parse, invalid, params, limit = jsonrpc.CodeParse, jsonrpc.CodeInvalidRequest, jsonrpc.CodeInvalidParams, jsonrpc.CodeLimit
	account := func(address string) string { return request(1, "ditto_account", fmt.Sprintf("[%q]", address)) }
	ws := n.dial()
	for _, c := range []struct {
		body string
		code int
		text string
	}{
		{"", parse, "empty"},
		{`{"id":1,}`, parse, "broken JSON: invalid character '}' looking for beginning of object key string at byte 9"},
		{"{\"method\":\"\xff\"}", parse, "not UTF-8"},
		{`[]`, invalid, "batch is empty"},
		{`"status"`, invalid, "a request is an object"},
		{`{"id":1}`, invalid, "no method"},
		{`{"id":{},"method":"status"}`, invalid, "id must be"},
		{request(1, "block", "1"), invalid, "params must be"},
		{request(1, "comit", "{}"), jsonrpc.CodeNoMethod, `no method "comit"`},
		{request(1, "consensus_state", "{}"), jsonrpc.CodeNoMethod, "see ditto_status"},
		{request(1, "ditto_block", `{"heigth":1}`), params, `"heigth" is unknown: the method takes height`},
		{request(1, "ditto_block", `{"height":1,"height":2}`), params, "height is given twice"},
		{request(1, "block", `[1,2]`), params, "too many"},
		{request(1, "block", `[-1]`), params, "height must be a whole number"},
		{request(1, "block", `["1,000"]`), params, "height must be a whole number"},
		{request(1, "block", `[0]`), jsonrpc.CodeInternal, "greater than 0"},
		{request(1, "tx", `{}`), params, "hash is required"},
		{request(1, "tx", `["AB"]`), params, "hash must be 32 bytes"},
		{request(1, "broadcast_tx_sync", `["!"]`), params, "tx is not base64"},
		{request(1, "broadcast_tx_sync", `[1234]`), params, "tx must be a string"},
		{request(1, "abci_query", `["/x","0g"]`), params, "data is not hexadecimal"},
		{request(1, "tx_search", `["a.b=c"]`), params, "query is malformed: expected text between single quotes"},
		{request(1, "tx_search", `{"query":"a=1","order_by":"up"}`), params, "order_by"},
		{request(1, "tx_search", `{"query":"a=1","page":"9223372036854775807"}`), params, "page must be"},
		{request(1, "ditto_tx", fmt.Sprintf(`["%s",31]`, hashOf(""))), params, "limit of 30 seconds"},
		{account(tx.EncodeAddress("cosmos", make([]byte, 20))), params, "prefix"},
		{account(devnet.Address(0)[:42] + "x"), params, "checksum"},
		{`[1,2,3]`, limit, "limit of 2 requests"},
		{strings.Repeat("[", 65), limit, "limit of 64 levels"},
		{strings.Repeat(" ", 4001), limit, "limit of 4000 bytes"},
	} {
		post[reply](n, c.body).wantError(t, c.code, c.text)
		ws.write(c.body)
		ws.next().wantError(t, c.code, c.text)
	}
	ws.write("[" + request(1, "health", "{}") + "]")
	ws.next().wantError(t, invalid, "POST a batch")
	n.call("subscribe", `["tm.event='Tx'"]`).wantError(t, invalid, "needs a websocket")
	n.get("/ditto_query?msg={count:1}&contract="+devnet.Address(0)).wantError(t, parse, "msg is broken JSON")
	n.get("/block?height=%zz").wantError(t, params, "URL is malformed")

	unsized, err := http.Post(n.url, "", io.MultiReader(strings.NewReader(strings.Repeat(" ", 5000)))) //nolint:bodyclose // decode does
	decode[reply](t, unsized, err).wantError(t, limit, "limit of 4000 bytes")
}

func TestRequestsAsEditorsSaveThem(t *testing.T) {
	n := startNode(t, Config{})
	body := "{\r\n\t\"id\": \"é\",\r\n\t\"method\": \"health\"\r\n}\r\n"
	wide := []byte{0xff, 0xfe}
	for _, r := range body {
		wide = append(wide, byte(r), 0)
	}
	for _, saved := range []string{body, "\ufeff" + body, " \r\n" + body, string(wide)} {
		if got := post[reply](n, saved); string(got.ID) != `"é"` || string(got.Result) != "{}" {
			t.Errorf("%q: %s %+v", saved, got.ID, got.Error)
		}
	}
}

func TestConnectionLimits(t *testing.T) {
	n := startNode(t, Config{Limits: Limits{MaxConnections: 3, MaxWebsockets: 1}})
	ws := n.dial()
	ws.call(1, "health", "{}").want(t)
	n.dial().wantClose(websocket.CloseTryAgainLater, "limit of 1 websockets")

	var idle []net.Conn
	for range 3 {
		idle = append(idle, must(net.Dial("tcp", strings.TrimPrefix(n.url, "http://"))))
	}
	n.get("/health").wantError(t, jsonrpc.CodeLimit, "limit of 3 connections")
	for _, conn := range idle {
		conn.Close()
	}
	ws.Close()
	testwait.Until(t, "room for both kinds", func() bool { return n.server.connections.Load() == 0 && n.server.websockets.used.Load() == 0 })
	n.get("/health").want(t)
}

func TestSlowContractsHoldUpNothingElse(t *testing.T) {
	n := startNode(t, Config{Limits: Limits{MaxQueries: 1, QueryTimeout: time.Hour}})
	n.commit("a")
	release := make(chan struct{})
	n.with(func() {
		n.smart = func(_ context.Context, msg []byte) ([]byte, error) {
			<-release
			return msg, nil
		}
	})
	params := fmt.Sprintf(`[%q,1]`, devnet.Address(1))
	ws := n.dial()
	for i := range maxWaitingQueries {
		ws.write(request(i, "ditto_query", params))
	}
	ws.call(0, "health", "{}").wantError(t, jsonrpc.CodeLimit, "limit of 256 requests in flight")
	var last sync.WaitGroup
	last.Go(func() { n.call("ditto_query", "%s", params).want(t, "data", "1") })
	testwait.Until(t, "a full queue", func() bool { return n.server.contracts.waiting.used.Load() == maxWaitingQueries })

	n.call("ditto_query", "%s", params).wantError(t, jsonrpc.CodeLimit, "limit of 1 concurrent contract queries")
	for _, path := range []string{"/status", "/block", "/tx_search?query=tx.height=1", "/ditto_account?address=" + devnet.Address(0)} {
		n.get(path).want(t)
	}
	close(release)
	for range maxWaitingQueries {
		ws.next().want(t, "data", "1")
	}
	last.Wait()
}

func TestQueryTimeLimit(t *testing.T) {
	n := startNode(t, Config{Limits: Limits{QueryTimeout: time.Millisecond}})
	n.with(func() {
		n.smart = func(ctx context.Context, _ []byte) ([]byte, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		}
	})
	n.call("ditto_query", `[%q,1]`, devnet.Address(1)).wantError(t, jsonrpc.CodeLimit, "time limit of 1ms")
}

func TestLargeMessagesShareABudget(t *testing.T) {
	n := startNode(t, Config{})
	large := request(1, "ditto_query", fmt.Sprintf(`[%q,"%s"]`, devnet.Address(1), strings.Repeat("a", 4*freeBytes)))
	ws := n.dial()
	post[reply](n, large).want(t)
	ws.write(large)
	ws.next().want(t)
	testwait.Until(t, "the memory to come back", func() bool { return n.server.memory.used.Load() == 0 })

	n.server.memory.take(sharedBytes)
	ws.write(large)
	ws.next().wantError(t, jsonrpc.CodeLimit, "limit of 128 MiB")
	ws.call(1, "status", "{}").want(t)
}

func TestOtherSitesNeedToBeListed(t *testing.T) {
	const listed, other = "https://app.example", "https://other.example"
	for _, c := range []struct {
		origins []string
		origin  string
		allowed bool
	}{
		{nil, listed, false}, {[]string{listed + "/"}, listed, true}, {[]string{listed}, other, false}, {[]string{"*"}, other, true},
		{[]string{"https://*.example"}, other, true}, {[]string{"https://*.example"}, other + ".org", false}, {nil, "null", false},
	} {
		n := startNode(t, Config{CORSOrigins: c.origins})
		header := http.Header{"Origin": {c.origin}}
		for _, method := range []string{http.MethodOptions, http.MethodPost} {
			r := must(http.NewRequest(method, n.url, nil))
			r.Header = header
			response, err := http.DefaultClient.Do(r)
			if err != nil {
				t.Fatal(err)
			}
			if response.Body.Close(); (response.Header.Get("Access-Control-Allow-Origin") == c.origin) != c.allowed {
				t.Errorf("%s %+v: %v", method, c, response.Header)
			}
		}
		conn, response, err := websocket.DefaultDialer.Dial("ws"+n.url[4:]+"/websocket", header)
		if response.Body.Close(); (err == nil) != c.allowed {
			t.Errorf("websocket %+v: %v", c, err)
		} else if err == nil {
			conn.Close()
		}
	}
}

func TestAnAnnouncedLengthClaimsNothingShared(t *testing.T) {
	for _, size := range []int{0, 1, 1 << 10, freeBytes - 1, freeBytes, 3*freeBytes + 5} {
		for _, announced := range []int64{-1, 0, 7, int64(size), 10 << 20} {
			memory := claim{budget: &quota{limit: 2 * size}}
			message, err := memory.read(iotest.HalfReader(strings.NewReader(strings.Repeat("x", size))), announced, 10<<20)
			if err != nil || len(message) != size {
				t.Errorf("%d bytes announced as %d: got %d, %v", size, announced, len(message), err)
			}
		}
	}
}
