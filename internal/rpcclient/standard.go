package rpcclient

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
)

// Texts by which CometBFT's dialect tells refusals apart; see Says.
const (
	Busy      = "mempool is full"
	Duplicate = "tx already exists in cache"
)

// Codes of the codespace "sdk".
const (
	CodeNotFound      = 22
	CodeWrongSequence = 32
)

// HasCode reports whether err is a *chain.Error with that code in the codespace "sdk".
func HasCode(err error, code uint32) bool {
	var refusal *chain.Error
	return errors.As(err, &refusal) && refusal.Codespace == "sdk" && refusal.Code == code
}

// Verdict is the part that the replies to queries, broadcasts and look-ups share.
type Verdict struct {
	Code      uint32 `json:"code"`
	Codespace string `json:"codespace"`
	Log       string `json:"log"`
}

// Err returns a *chain.Error, or nil for success.
func (v Verdict) Err() error {
	if v.Code == 0 {
		return nil
	}
	return &chain.Error{Codespace: v.Codespace, Code: v.Code, Log: v.Log}
}

// Status returns the chain's id and the node's latest height.
func (n *Node) Status(ctx context.Context) (chainID string, height uint64, err error) {
	var status struct {
		Node struct {
			Network string `json:"network"`
		} `json:"node_info"`
		Sync struct {
			Height uint64 `json:"latest_block_height,string"`
		} `json:"sync_info"`
	}
	err = n.Call(ctx, "status", nil, &status)
	return status.Node.Network, status.Sync.Height, err
}

// Query runs abci_query at a height, 0 for the latest, and returns the height that answered. A nil request
// is an empty one. The application's refusal is a *chain.Error.
func (n *Node) Query(ctx context.Context, path string, height uint64, request, response pb.Message) (uint64, error) {
	params := Params{"path": path, "data": "", "height": strconv.FormatUint(height, 10)}
	if request != nil {
		params["data"] = hex.EncodeToString(pb.Marshal(request))
	}
	var reply struct {
		Response struct {
			Verdict
			Value  []byte `json:"value"`
			Height uint64 `json:"height,string"`
		} `json:"response"`
	}
	if err := n.Call(ctx, "abci_query", params, &reply); err != nil {
		return 0, err
	}
	if err := reply.Response.Err(); err != nil {
		return 0, err
	}
	if err := response.UnmarshalVT(reply.Response.Value); err != nil {
		return 0, fmt.Errorf("unexpected reply to %s: %w", path, err)
	}
	return reply.Response.Height, nil
}

// Account returns an account at a height, 0 for the latest. CodeNotFound means that it has never held coins.
func (n *Node) Account(ctx context.Context, address string, height uint64) (*pb.BaseAccount, error) {
	var response pb.QueryAccountResponse
	if _, err := n.Query(ctx, pb.PathAccount, height, &pb.QueryAccountRequest{Address: address}, &response); err != nil {
		return nil, err
	}
	account := new(pb.BaseAccount)
	if response.Account.GetTypeUrl() != pb.TypeBaseAccount || account.UnmarshalVT(response.Account.GetValue()) != nil {
		return nil, fmt.Errorf("%s is not an ordinary account", address)
	}
	return account, nil
}

// Broadcast runs broadcast_tx_sync. A refusal with a code is a *chain.Error.
func (n *Node) Broadcast(ctx context.Context, signed []byte) error {
	var verdict Verdict
	if err := n.Call(ctx, "broadcast_tx_sync", Params{"tx": signed}, &verdict); err != nil {
		return err
	}
	return verdict.Err()
}

// Search runs tx_search, and returns a page and the count of all matches.
func (n *Node) Search(ctx context.Context, query string, page, perPage int, order string) ([]Executed, int, error) {
	var reply struct {
		Total int `json:"total_count,string"`
		Txs   []struct {
			Hash   string `json:"hash"`
			Height uint64 `json:"height,string"`
			Tx     []byte `json:"tx"`
			Result struct {
				Verdict
				Data      []byte        `json:"data"`
				GasWanted uint64        `json:"gas_wanted,string"`
				GasUsed   uint64        `json:"gas_used,string"`
				Events    []chain.Event `json:"events"`
			} `json:"tx_result"`
		} `json:"txs"`
	}
	params := Params{"query": query, "page": strconv.Itoa(page), "per_page": strconv.Itoa(perPage), "order_by": order}
	if err := n.Call(ctx, "tx_search", params, &reply); err != nil {
		return nil, 0, err
	}
	found := make([]Executed, len(reply.Txs))
	for i, t := range reply.Txs {
		r := t.Result
		found[i] = Executed{r.Verdict, t.Hash, t.Height, t.Tx, r.Data, r.GasWanted, r.GasUsed, r.Events}
	}
	return found, reply.Total, nil
}
