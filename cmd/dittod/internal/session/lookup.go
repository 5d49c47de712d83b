package session

import (
	"cmp"
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/sdk/client"
)

// Lookup returns the result of a transaction that has run, or an error that tells its fate.
func (s *Session) Lookup(ctx context.Context, hash string) (*client.Result, error) {
	if result, err := s.Tx(ctx, hash); result != nil || err != nil {
		return result, err
	}
	fate, err := s.Node.Fate(ctx, hash, 0)
	switch {
	case err != nil:
		return nil, err
	case fate.Status == rpcclient.Unknown:
		return nil, fmt.Errorf("tx (%s) not found", hash)
	case fate.Status == rpcclient.Dropped:
		return nil, fmt.Errorf("tx (%s) not found: it was dropped: %s", hash, fate.Reason)
	}
	return nil, fmt.Errorf("tx (%s) not found: it is pending; 'dittod query wait-tx' waits for it", hash)
}

// Describe returns results as wasmd's `query tx` shows them, each with its transaction and its block's time.
func (s *Session) Describe(ctx context.Context, results ...*client.Result) ([]render.Object, error) {
	described := make([]render.Object, len(results))
	var reply struct{ Header struct{ Time time.Time } }
	for i, result := range results {
		if i == 0 || result.Height != results[i-1].Height {
			if err := s.Node.Call(ctx, "header", rpcclient.Params{"height": strconv.FormatUint(result.Height, 10)}, &reply); err != nil {
				return nil, err
			}
		}
		described[i] = render.Executed(result, reply.Header.Time)
	}
	return described, nil
}

// FindBy returns the transaction whose tx event has an attribute, such as acc_seq, with a value.
func (s *Session) FindBy(ctx context.Context, attribute, value string) (*client.Result, error) {
	value, _, _ = strings.Cut(strings.TrimSpace(value), ",") // any one of a transaction's signatures finds it
	if strings.Contains(value, "'") {
		return nil, fmt.Errorf("%q is no %s", value, attribute)
	}
	found, _, err := s.Search(ctx, client.Search{Query: "tx." + attribute + "='" + value + "'", PerPage: 1})
	if err != nil || len(found) == 0 {
		return nil, cmp.Or(err, fmt.Errorf("no transaction has the %s %s", attribute, value))
	}
	return found[0], nil
}

// SearchPage returns a page of matches as wasmd's `query txs` does.
func (s *Session) SearchPage(ctx context.Context, search client.Search) (render.Object, error) {
	results, total, err := s.Search(ctx, search)
	if err != nil {
		return nil, err
	}
	txs, err := s.Describe(ctx, results...)
	return page(search, total, "txs", txs), err
}

// BlocksPage does so for `query blocks`.
func (s *Session) BlocksPage(ctx context.Context, search client.Search) (render.Object, error) {
	var reply struct {
		Blocks []struct{ Block json.RawMessage }
		Total  int `json:"total_count,string"`
	}
	params := rpcclient.Params{"query": search.Query, "page": strconv.Itoa(search.Page), "per_page": strconv.Itoa(search.PerPage), "order_by": "asc"}
	if search.NewestFirst {
		params["order_by"] = "desc"
	}
	if err := s.Node.Call(ctx, "block_search", params, &reply); err != nil {
		return nil, err
	}
	blocks := make([]json.RawMessage, len(reply.Blocks))
	for i, found := range reply.Blocks {
		blocks[i] = found.Block
	}
	return page(search, reply.Total, "blocks", blocks), nil
}

func page[T any](search client.Search, total int, name string, matches []T) render.Object {
	return render.Object{
		"total_count": strconv.Itoa(total), "count": strconv.Itoa(len(matches)), "page_number": strconv.Itoa(search.Page),
		"page_total": strconv.Itoa((total + search.PerPage - 1) / search.PerPage), "limit": strconv.Itoa(search.PerPage), name: matches,
	}
}

// Block returns the block with the given height or hash, or the latest for "".
func (s *Session) Block(ctx context.Context, id string) (json.RawMessage, error) {
	id = strings.TrimSpace(id)
	method, params := "block", rpcclient.Params{}
	if hash, err := input.Hash(id); err == nil {
		raw, _ := hex.DecodeString(hash)
		method, params["hash"] = "block_by_hash", raw
	} else if _, err := strconv.ParseUint(id, 10, 63); err == nil {
		params["height"] = id
	} else if id != "" {
		return nil, fmt.Errorf("%q is neither a height nor a hash of 64 hex digits", id)
	}
	var reply struct{ Block *json.RawMessage }
	if err := s.Node.Call(ctx, method, params, &reply); err != nil {
		return nil, err
	}
	if reply.Block == nil {
		return nil, fmt.Errorf("block %s not found", id)
	}
	return *reply.Block, nil
}
