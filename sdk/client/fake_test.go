package client

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/sdk/tx"
)

// fakeNode misbehaves on cue, in ways that a real one does only by chance.
type fakeNode struct {
	mu        sync.Mutex
	replies   []string // to each broadcast in turn, and then success; hangUp gives no answer
	sequences []uint64 // of the broadcasts so far
	fates     []string // likewise for ditto_tx, and then unknown
	stream    func(from uint64, send func(reply string))
}

const (
	hangUp    = ""
	accepted  = `"result":{"code":0}`
	busy      = `"error":{"code":-32603,"data":"mempool is full"}`
	duplicate = `"error":{"code":-32603,"data":"tx already exists in cache"}`
)

func mismatch(expected int) string {
	return fmt.Sprintf(`"result":{"code":32,"codespace":"sdk","log":"account sequence mismatch, expected %d, got 0"}`, expected)
}

func envelope(reply string) []byte { return []byte(`{"jsonrpc":"2.0","id":1,` + reply + "}") }

func next(script *[]string, otherwise string) string {
	if len(*script) == 0 {
		return otherwise
	}
	reply := (*script)[0]
	*script = (*script)[1:]
	return reply
}

type fakeRequest struct {
	Method string
	Params struct {
		Tx   []byte
		From uint64
	}
}

func (f *fakeNode) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request fakeRequest
	if r.URL.Path == "/websocket" {
		conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
		if err != nil {
			return
		}
		defer conn.Close()
		if conn.ReadJSON(&request) == nil {
			f.stream(request.Params.From, func(reply string) { _ = conn.WriteMessage(websocket.TextMessage, envelope(reply)) })
		}
		return
	}
	_ = json.NewDecoder(r.Body).Decode(&request)
	reply := f.answer(request)
	if reply == hangUp {
		panic(http.ErrAbortHandler)
	}
	_, _ = w.Write(envelope(reply))
}

func (f *fakeNode) answer(request fakeRequest) string {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch request.Method {
	case "broadcast_tx_sync":
		var raw pb.TxRaw
		var auth pb.AuthInfo
		_ = raw.UnmarshalVT(request.Params.Tx)
		_ = auth.UnmarshalVT(raw.AuthInfoBytes)
		f.sequences = append(f.sequences, auth.SignerInfos[0].Sequence)
		return next(&f.replies, accepted)
	case "ditto_tx":
		return next(&f.fates, `"result":{"status":"unknown"}`)
	}
	return `"result":{"response":{"code":22,"codespace":"sdk"}}` // a new account
}

func (f *fakeNode) connect(t *testing.T) *Client {
	server := httptest.NewServer(f)
	t.Cleanup(server.Close)
	node, err := rpcclient.New(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	return &Client{node: node, chainID: devnet.ChainID, prefix: devnet.Prefix}
}

var payment = tx.Tx{Msgs: []tx.Msg{tx.Send{Sender: "a", To: "b"}}, Gas: 100_000}
