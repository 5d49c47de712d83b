package rpc

import (
	"context"
	_ "embed"
	"errors"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/jsonrpc"
)

//go:embed openrpc.json
var openRPC []byte

type result = jsonrpc.Result

// mode says how a method runs beside the other requests of its batch or websocket. Most have none.
type mode int

const (
	// waiting methods wait for the chain, so those of one batch run at once.
	waiting mode = iota + 1
	// submitting methods hand in a transaction, and leave the waiting to the call's conclude. So a batch
	// of them keeps its order, and does not crowd the chain's own work with a goroutine for each.
	submitting
	// subscribing methods need a websocket, and take effect before its next request.
	subscribing
)

type method struct {
	run      func(*Server, *call) (result, error)
	params   []string // in positional order
	required int      // how many of the first params
	mode     mode
}

var methods = map[string]method{
	"health":              {run: (*Server).health},
	"status":              {run: (*Server).status},
	"net_info":            {run: (*Server).netInfo},
	"genesis":             {run: (*Server).genesis},
	"genesis_chunked":     {run: (*Server).genesisChunked, params: []string{"chunk"}},
	"consensus_params":    {run: (*Server).consensusParams, params: []string{"height"}},
	"validators":          {run: (*Server).validators, params: []string{"height", "page", "per_page"}},
	"abci_info":           {run: (*Server).abciInfo},
	"abci_query":          {run: (*Server).abciQuery, params: []string{"path", "data", "height", "prove"}, required: 1},
	"block":               {run: (*Server).block, params: []string{"height"}},
	"block_by_hash":       {run: (*Server).blockByHash, params: []string{"hash"}, required: 1},
	"block_results":       {run: (*Server).blockResults, params: []string{"height"}},
	"blockchain":          {run: (*Server).blockchain, params: []string{"minHeight", "maxHeight"}},
	"block_search":        {run: (*Server).blockSearch, params: []string{"query", "page", "per_page", "order_by"}, required: 1},
	"commit":              {run: (*Server).commit, params: []string{"height"}},
	"header":              {run: (*Server).header, params: []string{"height"}},
	"header_by_hash":      {run: (*Server).headerByHash, params: []string{"hash"}, required: 1},
	"tx":                  {run: (*Server).tx, params: []string{"hash", "prove"}, required: 1},
	"tx_search":           {run: (*Server).txSearch, params: []string{"query", "prove", "page", "per_page", "order_by"}, required: 1},
	"check_tx":            {run: (*Server).checkTx, params: []string{"tx"}, required: 1},
	"unconfirmed_txs":     {run: (*Server).unconfirmedTxs, params: []string{"limit"}},
	"num_unconfirmed_txs": {run: (*Server).numUnconfirmedTxs},
	"broadcast_tx_async":  {run: (*Server).broadcast, params: []string{"tx"}, required: 1, mode: submitting},
	"broadcast_tx_sync":   {run: (*Server).broadcast, params: []string{"tx"}, required: 1, mode: submitting},
	"broadcast_tx_commit": {run: (*Server).broadcastCommit, params: []string{"tx"}, required: 1, mode: waiting},
	"subscribe":           {run: (*Server).subscribe, params: []string{"query"}, required: 1, mode: subscribing},
	"unsubscribe":         {run: (*Server).unsubscribe, params: []string{"query"}, required: 1, mode: subscribing},
	"unsubscribe_all":     {run: (*Server).unsubscribeAll, mode: subscribing},

	"rpc.discover":         {run: (*Server).discover},
	"ditto_status":         {run: (*Server).dittoStatus},
	"ditto_account":        {run: (*Server).dittoAccount, params: []string{"address", "height"}, required: 1},
	"ditto_query":          {run: (*Server).dittoQuery, params: []string{"contract", "msg", "height"}, required: 2},
	"ditto_contract":       {run: (*Server).dittoContract, params: []string{"address", "height"}, required: 1},
	"ditto_contract_state": {run: (*Server).dittoContractState, params: []string{"address", "start", "limit", "height"}, required: 1},
	"ditto_tx":             {run: (*Server).dittoTx, params: []string{"hash", "wait"}, required: 1, mode: waiting},
	"ditto_block":          {run: (*Server).dittoBlock, params: []string{"height", "headers_only"}},
	"ditto_prove_key":      {run: (*Server).dittoProveKey, params: []string{"key", "min_height"}, required: 1, mode: waiting},
	"ditto_prove_tx":       {run: (*Server).dittoProveTx, params: []string{"hash"}, required: 1, mode: waiting},
	"ditto_subscribe":      {run: (*Server).dittoSubscribe, params: []string{"from", "headers_only"}, mode: subscribing},
	"ditto_unsubscribe":    {run: (*Server).dittoUnsubscribe, mode: subscribing},
}

// tendermintMethods are those of CometBFT's that have no meaning under another consensus.
var tendermintMethods = []string{"consensus_state", "dump_consensus_state", "broadcast_evidence"}

// call is one request on its way to a reply.
type call struct {
	jsonrpc.Params
	ctx     context.Context
	request jsonrpc.Request
	method  method
	socket  *socket // nil over HTTP
	memory  claim   // what the result holds until it is written

	result   result
	err      error
	conclude func() (result, error) // waits for the outcome of a submitting method
	follow   func()                 // streams a subscription, once the reply has been sent
}

func (s *Server) newCall(ctx context.Context, request jsonrpc.Request, socket *socket) *call {
	return &call{ctx: ctx, request: request, method: methods[request.Method], socket: socket, memory: claim{budget: &s.memory}}
}

// run leaves the outcome in c.
func (s *Server) run(c *call) {
	s.begin(c)
	s.finish(c)
}

func (s *Server) finish(c *call) {
	defer s.contain(func(err error) { c.err = err })
	if c.conclude != nil {
		c.result, c.err = c.conclude()
	}
}

func (s *Server) begin(c *call) {
	defer s.contain(func(err error) { c.err = err })
	switch {
	case c.request.Err != nil:
		c.err = c.request.Err
	case c.method.run == nil && slices.Contains(tendermintMethods, c.request.Method):
		c.err = jsonrpc.Errorf(jsonrpc.CodeNoMethod, "%s is about Tendermint's votes, which Ditto does not have: see ditto_status", c.request.Method)
	case c.method.run == nil:
		c.err = jsonrpc.Errorf(jsonrpc.CodeNoMethod, "there is no method %.40q: GET / lists them", c.request.Method)
	case c.method.mode == subscribing && c.socket == nil:
		c.err = jsonrpc.Errorf(jsonrpc.CodeInvalidRequest, "%s needs a websocket: connect to /websocket", c.request.Method)
	default:
		c.Params = c.request.Bind(c.method.params, c.method.required, !strings.HasPrefix(c.request.Method, "ditto_"))
		if c.err = c.Err(); c.err == nil {
			c.result, c.err = c.method.run(s, c)
		}
	}
}

func (c *call) reply(w *jsontext.Writer) { jsonrpc.Reply(w, c.request.ID, c.result, c.err) }

// contain is deferred wherever a client's request runs, so that a bug costs that client its answer and
// does not stop the node.
func (s *Server) contain(fail func(error)) {
	if cause := recover(); cause != nil {
		s.config.Logger.Error("an RPC request panicked", "cause", cause, "stack", string(debug.Stack()))
		fail(errors.New("the node failed on this request: see its log"))
	}
}

func empty(w *jsontext.Writer) { w.Raw("{}") }

func (s *Server) discover(*call) (result, error) {
	return func(w *jsontext.Writer) { w.Trusted(openRPC) }, nil
}
