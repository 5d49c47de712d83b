package rpc

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// fakeNode is an Archive and a Backend in memory, with a server in front.
type fakeNode struct {
	t      *testing.T
	server *Server
	url    string
	dialer websocket.Dialer

	mu       sync.Mutex
	blocks   [][]*chain.TxRecord
	earliest uint64
	changed  uint64 // if set, the first height of epoch 1
	torn     int    // if set, reading a block fails at this transaction
	grown    chan struct{}
	fates    map[chain.Hash]Fate
	submit   func(ctx context.Context, tx []byte) error
	smart    func(ctx context.Context, msg []byte) ([]byte, error)
}

var testEpoch = chain.Epoch{Params: chain.DefaultParams(), Validators: []chain.Validator{
	{Name: "node0", Identity: slices.Repeat(ed25519.PublicKey{1}, 32)},
	{Name: "node1", Identity: slices.Repeat(ed25519.PublicKey{2}, 32)},
	{Name: "node2", Identity: slices.Repeat(ed25519.PublicKey{3}, 32)},
}}

func startNode(t *testing.T, config Config) *fakeNode {
	return startNodeOn(t, config, must(net.Listen("tcp", "127.0.0.1:0")))
}

func startNodeOn(t *testing.T, config Config, listener net.Listener) *fakeNode {
	config.ChainID, config.Prefix, config.Denom = devnet.ChainID, devnet.Prefix, devnet.Denom
	config.Name, config.Identity, config.Genesis = "node0", testEpoch.Validators[0].Identity, []byte(`{"version":1}`)
	n := &fakeNode{t: t, url: "http://" + listener.Addr().String(), grown: make(chan struct{}), fates: map[chain.Hash]Fate{}}
	n.smart = func(_ context.Context, msg []byte) ([]byte, error) { return msg, nil }
	n.server = NewServer(config, n, n)
	served := make(chan error)
	go func() { served <- n.server.Serve(listener) }()
	t.Cleanup(func() {
		if closed, served := n.server.Close(), <-served; closed != nil || served != nil {
			t.Error(closed, served)
		}
	})
	return n
}

func (n *fakeNode) with(change func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change()
}

// commit adds a block in which each transaction has the event note.text with its own bytes.
func (n *fakeNode) commit(txs ...string) (block []*chain.TxRecord) {
	n.with(func() {
		for i, tx := range txs {
			block = append(block, &chain.TxRecord{
				Hash: sha256.Sum256([]byte(tx)), Height: uint64(len(n.blocks) + 1), Index: i, Tx: []byte(tx),
				Result: chain.TxResult{GasWanted: 9, GasUsed: 7, Events: []chain.Event{
					{Type: "note", Attributes: []chain.Attribute{{Key: "text", Value: tx}}},
					{Type: "tx", Attributes: []chain.Attribute{{Key: "height", Value: "forged"}}},
				}},
			})
		}
		n.blocks, n.earliest = append(n.blocks, block), max(n.earliest, 1)
		close(n.grown)
		n.grown = make(chan struct{})
	})
	return block
}

func blockHash(height uint64) chain.Hash { return chain.Hash{0xB0, byte(height)} }

func (n *fakeNode) Latest() (header chain.Header) {
	n.with(func() { header = n.header(uint64(len(n.blocks))) })
	return header
}

func (n *fakeNode) header(height uint64) chain.Header {
	if height == 0 {
		return chain.Header{}
	}
	var epoch uint64
	if n.changed > 0 && height >= n.changed {
		epoch = 1
	}
	return chain.Header{
		Height: height, Epoch: epoch, Time: time.Unix(int64(height), 5).UTC(), Proposer: 1, TxCount: len(n.blocks[height-1]),
		Hash: blockHash(height), ParentHash: blockHash(height - 1), StateRoot: chain.Hash{0xA0},
	}
}

func (n *fakeNode) Earliest() (height uint64) {
	n.with(func() { height = n.earliest })
	return height
}

func (n *fakeNode) Await(ctx context.Context, height uint64) error {
	for {
		var grown chan struct{}
		if n.with(func() { grown = n.grown }); n.Latest().Height >= height {
			return nil
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (n *fakeNode) Summary(height uint64) (summary chain.Summary, err error) {
	n.with(func() {
		if height == 0 || height < n.earliest || height > uint64(len(n.blocks)) {
			err = fmt.Errorf("height %d is not available, lowest height is %d", height, n.earliest)
		} else {
			summary.Header = n.header(height)
		}
	})
	return summary, err
}

func (n *fakeNode) HeightOf(block chain.Hash) (uint64, error) {
	if height := uint64(block[1]); block == blockHash(height) {
		return height, nil
	}
	return 0, nil
}

func (n *fakeNode) RawTxs(height uint64) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		for tx, err := range n.Txs(height) {
			if !yield(cmp.Or(tx, new(chain.TxRecord)).Tx, err) {
				return
			}
		}
	}
}

func (n *fakeNode) Txs(height uint64) iter.Seq2[*chain.TxRecord, error] {
	return func(yield func(*chain.TxRecord, error) bool) {
		if _, err := n.Summary(height); err != nil {
			yield(nil, err)
			return
		}
		var txs []*chain.TxRecord
		var torn int
		n.with(func() { txs, torn = n.blocks[height-1], n.torn })
		for i, tx := range txs {
			if torn > 0 && i == torn {
				yield(nil, io.ErrUnexpectedEOF)
				return
			} else if !yield(tx, nil) {
				return
			}
		}
	}
}

func (n *fakeNode) all() (txs []*chain.TxRecord) {
	n.with(func() { txs = slices.Concat(n.blocks...) })
	return txs
}

func (n *fakeNode) Tx(hash chain.Hash) (*chain.TxRecord, error) {
	for _, tx := range n.all() {
		if tx.Hash == hash {
			return tx, nil
		}
	}
	return nil, nil
}

func (n *fakeNode) Search(_ context.Context, query *eventquery.Query, page eventquery.Page) (iter.Seq2[*chain.TxRecord, error], int, error) {
	txs := slices.DeleteFunc(n.all(), func(tx *chain.TxRecord) bool { return !query.MatchesTx(tx) })
	if page.Descending {
		slices.Reverse(txs)
	}
	return func(yield func(*chain.TxRecord, error) bool) {
		for i := page.Skip; i < min(len(txs), page.Skip+page.Limit) && yield(txs[i], nil); i++ {
		}
	}, len(txs), nil
}

func (n *fakeNode) Status() Status              { return Status{Leader: 1, Rota: []int{0, 1}} }
func (n *fakeNode) Pending() (count, bytes int) { return 2, 600 }

// Epoch 1 has lost the first validator.
func (n *fakeNode) Epoch(number uint64) *chain.Epoch {
	return &chain.Epoch{Number: number, Params: testEpoch.Params, Validators: testEpoch.Validators[number:]}
}

func (n *fakeNode) PendingTxs(limit int) [][]byte {
	return [][]byte{[]byte("p"), []byte("q")}[:min(limit, 2)]
}

func (n *fakeNode) CheckTx(tx []byte) (uint64, error) {
	if string(tx) == "bad" {
		return 0, &chain.Error{Codespace: "sdk", Code: 13, Log: "fee"}
	}
	return 9, nil
}

func (n *fakeNode) Peers() []Peer {
	return []Peer{{Name: "node1", Identity: testEpoch.Validators[1].Identity, Address: "127.0.0.1:26666"}}
}

func (n *fakeNode) Fate(hash chain.Hash) (fate Fate) {
	n.with(func() { fate = n.fates[hash] })
	return fate
}

func (n *fakeNode) Busy(hash chain.Hash) error {
	if hash == sha256.Sum256([]byte("surplus")) {
		return ErrBusy
	}
	return nil
}

func (n *fakeNode) Submit(ctx context.Context, tx []byte) func() error {
	var submit func(context.Context, []byte) error
	n.with(func() { submit = n.submit })
	answer := sync.OnceValue(func() error { return submit(ctx, tx) })
	go func() {
		defer func() { _ = recover() }() // answer panics again for its caller
		_ = answer()
	}()
	return answer
}

// Query knows the account dev0, and takes any address for a contract.
func (n *fakeNode) Query(ctx context.Context, path string, data []byte, height uint64) ([]byte, uint64, error) {
	if height == 0 {
		height = n.Latest().Height
	}
	var request pb.QuerySmartContractStateRequest // every request here starts with an address
	_ = request.UnmarshalVT(data)
	response, known := map[string]pb.Message{
		pb.PathAllBalances:      &pb.QueryAllBalancesResponse{Balances: []*pb.Coin{{Denom: "ustake", Amount: "5"}}},
		pb.PathAccount:          &pb.QueryAccountResponse{Account: pb.Pack(pb.TypeBaseAccount, &pb.BaseAccount{Sequence: 3})},
		pb.PathContractInfo:     &pb.QueryContractInfoResponse{ContractInfo: &pb.ContractInfo{CodeId: 1, Label: "l"}},
		pb.PathCodeInfo:         &pb.QueryCodeInfoResponse{Checksum: []byte{0xab}},
		pb.PathContractHistory:  &pb.QueryContractHistoryResponse{Entries: []*pb.ContractCodeHistoryEntry{{Operation: 2, Msg: []byte("{}")}, {Operation: 1, Msg: []byte("{}")}}},
		pb.PathAllContractState: &pb.QueryAllContractStateResponse{Models: []*pb.Model{{Key: []byte("k"), Value: []byte("v")}}},
		pb.PathBalance:          &pb.QueryBalanceResponse{Balance: &pb.Coin{Denom: "ustake", Amount: "5"}},
	}[path]
	if path == pb.PathAllBalances && request.Address == devnet.Address(9) { // it has more than a page
		response = &pb.QueryAllBalancesResponse{Balances: []*pb.Coin{{Denom: "dust", Amount: "1"}}, Pagination: &pb.PageResponse{NextKey: []byte("e")}}
	}
	switch {
	case path == pb.PathSmartContractState:
		var smart func(context.Context, []byte) ([]byte, error)
		n.with(func() { smart = n.smart })
		answer, err := smart(ctx, request.QueryData)
		return pb.Marshal(&pb.QuerySmartContractStateResponse{Data: answer}), height, err
	case path == pb.PathAccount && request.Address != devnet.Address(0):
		return nil, height, &chain.Error{Codespace: "sdk", Code: codeNoKey, Log: "not found"}
	case !known:
		return nil, height, &chain.Error{Codespace: "sdk", Code: 6, Log: "unknown query path"}
	}
	return pb.Marshal(response), height, nil
}

// reply is a decoded response.
type reply struct {
	ID     json.RawMessage
	Result json.RawMessage
	Error  *struct {
		Code int
		Data string
	}
}

// at returns the part of the result at a path such as "txs.0.hash", as JSON.
func (r reply) at(path string) string {
	part := r.Result
	for step := range strings.SplitSeq(path, ".") {
		var object map[string]json.RawMessage
		var array []json.RawMessage
		if json.Unmarshal(part, &array) == nil {
			object = map[string]json.RawMessage{"len": fmt.Append(nil, len(array))}
			for i, item := range array {
				object[fmt.Sprint(i)] = item
			}
		} else {
			_ = json.Unmarshal(part, &object)
		}
		part = object[strings.ReplaceAll(step, "/", ".")]
	}
	return string(part)
}

// want takes paths and the JSON that is expected at each, with single quotes for double ones.
func (r reply) want(t *testing.T, pairs ...string) {
	t.Helper()
	if r.Error != nil {
		t.Fatalf("error %d: %s", r.Error.Code, r.Error.Data)
	}
	for pair := range slices.Chunk(pairs, 2) {
		if got := r.at(pair[0]); got != strings.ReplaceAll(pair[1], "'", `"`) {
			t.Errorf("%s is %.200s, want %s", pair[0], got, pair[1])
		}
	}
}

func (r reply) wantError(t *testing.T, code int, text string) {
	t.Helper()
	if r.Error == nil || r.Error.Code != code || !strings.Contains(r.Error.Data, text) {
		t.Errorf("got %+v %.200s, want error %d with %q", r.Error, r.Result, code, text)
	}
}

func decode[T any](t *testing.T, response *http.Response, err error) (v T) {
	t.Helper()
	if err != nil {
		t.Error(err)
		return v
	}
	defer response.Body.Close()
	if body, err := io.ReadAll(response.Body); err != nil || response.StatusCode != http.StatusOK || json.Unmarshal(body, &v) != nil {
		t.Errorf("%s: %.200s (%v)", response.Status, body, err)
	}
	return v
}

func post[T any](n *fakeNode, body string) T {
	n.t.Helper()
	response, err := http.Post(n.url, "application/json", strings.NewReader(body)) //nolint:bodyclose // decode does
	return decode[T](n.t, response, err)
}

func (n *fakeNode) get(path string) reply {
	n.t.Helper()
	response, err := http.Get(n.url + path) //nolint:bodyclose // decode does
	return decode[reply](n.t, response, err)
}

func request(id int, method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":%q,"params":%s}`, id, method, params)
}

func (n *fakeNode) call(method, params string, args ...any) reply {
	n.t.Helper()
	return post[reply](n, request(1, method, fmt.Sprintf(params, args...)))
}

type client struct {
	*websocket.Conn
	t *testing.T
}

func (n *fakeNode) dial() client {
	conn, response, err := n.dialer.Dial("ws"+strings.TrimPrefix(n.url, "http")+"/websocket", nil)
	if err != nil {
		n.t.Fatal(err)
	}
	response.Body.Close()
	n.t.Cleanup(func() { conn.Close() })
	_ = conn.SetReadDeadline(time.Now().Add(2 * time.Minute))
	return client{conn, n.t}
}

func (c client) write(message string) {
	if err := c.WriteMessage(websocket.TextMessage, []byte(message)); err != nil {
		c.t.Fatal(err)
	}
}

func (c client) next() (r reply) {
	c.t.Helper()
	if err := c.ReadJSON(&r); err != nil {
		c.t.Fatal(err)
	}
	return r
}

func (c client) call(id int, method, params string) reply {
	c.t.Helper()
	c.write(request(id, method, params))
	return c.next()
}

// wantClose reads to the end of the connection, and returns how many whole messages came before it.
func (c client) wantClose(code int, reason string) (messages int) {
	c.t.Helper()
	for ; ; messages++ {
		if _, _, err := c.ReadMessage(); err != nil {
			if !websocket.IsCloseError(err, code) || !strings.Contains(err.Error(), reason) {
				c.t.Errorf("got %v, want close %d with %q", err, code, reason)
			}
			return messages
		}
	}
}
