package rpc

import (
	"encoding/hex"
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

func TestWhatCometBFTForgives(t *testing.T) {
	n := startNode(t, Config{})
	n.commit("a")
	n.commit()
	const form, parts = "application/x-www-form-urlencoded", "multipart/form-data; boundary=b"
	for _, c := range []struct{ verb, path, kind, body string }{
		{"GET", "/block?height=1&_=123", "", ""},
		{"GET", "/block?height=1&height=2", "", ""},
		{"GET", "//block?height=1", "", ""},
		{"GET", "/", "", request(1, "block", `["1"]`)},
		{"POST", "/", "", `{"jsonrpc":"1.0","id":1,"method":"block","params":{"height":2,"x":{},"height":1}}`},
		{"POST", "/block", form, "x=y&height=1\n"},
		{"POST", "/block?height=1", form, "height=2"},
		{"POST", "/block?height=1", "application/json", "{}"},
		{"POST", "/block", parts, "--b\r\nContent-Disposition: form-data; name=\"height\"\r\n\r\n1\r\n--b--\r\n"},
	} {
		var r reply
		_, _, body := n.fetch(c.verb, c.path, c.body, map[string]string{"Content-Type": c.kind})
		if json.Unmarshal([]byte(body), &r) != nil || r.at("block.header.height") != `"1"` {
			t.Errorf("%+v: %.200s", c, body)
		}
	}
	if status, _, _ := n.fetch(http.MethodHead, "/health", "", nil); status != http.StatusOK {
		t.Errorf("HEAD gave %d", status)
	}
	if _, _, body := n.fetch(http.MethodPost, "/block", strings.Repeat("a=b&", 300), map[string]string{"Content-Type": form}); !strings.Contains(body, "limit of 256 fields") {
		t.Error(body)
	}
	n.get("/tx?prove=true&hash=0X"+hashOf("a").String()).want(t, "height", "'1'", "proof", "")
	n.get("/tx_search?prove=true&match_events=true&per_page=-1&query=0x"+hex.EncodeToString([]byte("tx.height=1"))).want(t, "txs.len", "1", "txs.0.proof", "")
	n.get("/abci_query?path=/cosmos.bank.v1beta1.Query/AllBalances&prove=true").want(t, "response.code", "0", "response.proofOps", "null")
	n.get("/ditto_status?_=123").wantError(t, jsonrpc.CodeInvalidParams, "is unknown")
}

func TestAWalletExtensionOpensAWebsocket(t *testing.T) {
	n := startNode(t, Config{})
	for _, origin := range []string{"chrome-extension://abc", "moz-extension://1-2", "safari-web-extension://A"} {
		conn, response, err := websocket.DefaultDialer.Dial("ws"+n.url[4:]+"/websocket", http.Header{"Origin": {origin}})
		if err != nil {
			t.Fatal(origin, err)
		}
		response.Body.Close()
		client{conn, t}.call(1, "health", "{}").want(t)
		conn.Close()
	}
}
