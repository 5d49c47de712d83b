// Package reading tests, on four validators, the faults that users of other nodes meet when they read
// from a chain: subscriptions, searches and queries.
package reading

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/sdk/tx"
)

const (
	patience = 3 * time.Minute // only ends a test that is stuck
	sendGas  = 100_000
)

type object = map[string]any

type reply struct {
	Result json.RawMessage
	Error  *struct{ Data string }
}

func request(method string, params object) object {
	return object{"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
}

func post(url string, body, into any) error {
	encoded, err := json.Marshal(body)
	if err != nil {
		return err
	}
	response, err := (&http.Client{Timeout: patience}).Post(url, "application/json", bytes.NewReader(encoded))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	return json.NewDecoder(response.Body).Decode(into)
}

func call[T any](url, method string, params object) (result T, err error) {
	var r reply
	if err := post(url, request(method, params), &r); err != nil {
		return result, err
	} else if r.Error != nil {
		return result, errors.New(r.Error.Data)
	}
	err = json.Unmarshal(r.Result, &result)
	return result, err
}

func mustCall[T any](t *testing.T, url, method string, params object) T {
	t.Helper()
	result, err := call[T](url, method, params)
	testnet.Check(t, err)
	return result
}

func coins(amount uint64) tx.Coins { return tx.Coins{tx.NewCoin(amount, devnet.Denom)} }

func signSend(t *testing.T, from int, sequence uint64, to string, amount uint64) []byte {
	send := tx.Tx{Msgs: []tx.Msg{tx.Send{Sender: devnet.Address(from), To: to, Amount: coins(amount)}}, Gas: sendGas, Fee: coins(sendGas / 40)}
	signed, err := send.Sign(devnet.ChainID, tx.Signer{Key: devnet.Key(from), Sequence: sequence})
	testnet.Check(t, err)
	return signed
}

// flood submits sends number first to end-1, of which each funded account signs every tenth, and returns
// their hashes. The node has accepted them all by then.
func flood(t *testing.T, url string, first, end int) (hashes []string) {
	const perBatch = 250
	for ; first < end; first += perBatch {
		var batch []object
		for n := first; n < min(first+perBatch, end); n++ {
			signed := signSend(t, n%devnet.Accounts, uint64(n/devnet.Accounts), devnet.Address(0), 1)
			batch, hashes = append(batch, request("broadcast_tx_sync", object{"tx": signed})), append(hashes, tx.Hash(signed))
		}
		var replies []reply
		testnet.Check(t, post(url, batch, &replies))
		if i := slices.IndexFunc(replies, func(r reply) bool { return !bytes.HasPrefix(r.Result, []byte(`{"code":0,`)) }); i >= 0 {
			t.Fatalf("send %d was refused: %s %v", first+i, replies[i].Result, replies[i].Error)
		}
	}
	return hashes
}

// subscribe returns a websocket on which the node has confirmed one subscription.
func subscribe(t *testing.T, url, method string, params object) *websocket.Conn {
	t.Helper()
	conn, response, err := websocket.DefaultDialer.Dial("ws"+strings.TrimPrefix(url, "http")+"/websocket", nil)
	testnet.Check(t, err)
	response.Body.Close()
	t.Cleanup(func() { conn.Close() })
	var r reply
	testnet.Check(t, errors.Join(conn.SetReadDeadline(time.Now().Add(patience)), conn.WriteJSON(request(method, params)), conn.ReadJSON(&r)))
	if r.Error != nil {
		t.Fatal(r.Error.Data)
	}
	return conn
}

// between cuts text out of a message. For 10,000 events that is much cheaper than decoding them.
func between(message []byte, before, after string) string {
	_, rest, _ := bytes.Cut(message, []byte(before))
	text, _, _ := bytes.Cut(rest, []byte(after))
	return string(text)
}
