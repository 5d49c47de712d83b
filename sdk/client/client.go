// Package client talks to a Ditto node: it reads accounts and contracts, sends transactions and follows
// blocks.
//
// Connect gives a Client, which reads. Client.Wallet adds a key from package tx, and takes care of gas,
// fees and sequences. Both are safe from many goroutines. Calls that wait do so until their context ends.
//
// A Client believes its node. Package light checks what a node says.
package client

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/sdk/tx"
)

// Client is a connection to one node.
type Client struct {
	node            *rpcclient.Node
	chainID, prefix string
	gasPrice        tx.GasPrice
}

// Error is the chain's refusal of a query or a transaction, with the code that wasmd would give.
type Error struct {
	Codespace string
	Code      uint32
	Log       string
}

func (e *Error) Error() string { return e.Log }

// public turns the chain's refusals into the type that callers can name.
func public(err error) error {
	if refusal := new(chain.Error); errors.As(err, &refusal) {
		return (*Error)(refusal)
	}
	return err
}

// Connect asks the node at url, such as "http://127.0.0.1:26657", for the chain's id, address prefix and
// minimum gas price.
func Connect(ctx context.Context, url string) (*Client, error) {
	node, err := rpcclient.New(url)
	if err != nil {
		return nil, err
	}
	c := &Client{node: node}
	if err := c.learnChain(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) learnChain(ctx context.Context) (err error) {
	if c.chainID, _, err = c.node.Status(ctx); err != nil {
		return err
	}
	var prefix pb.Bech32PrefixResponse
	var config pb.ConfigResponse
	if err := c.query(ctx, pb.PathBech32Prefix, nil, &prefix); err != nil {
		return err
	}
	if err := c.query(ctx, pb.PathConfig, nil, &config); err != nil {
		return err
	}
	c.prefix = prefix.Bech32Prefix
	if price, _, _ := strings.Cut(config.MinimumGasPrice, ","); price != "" {
		c.gasPrice, err = tx.ParseGasPrice(price)
	}
	return err
}

// Close drops the connections that are not in use.
func (c *Client) Close() { c.node.Close() }

// ChainID returns the id that transactions for this chain are signed with.
func (c *Client) ChainID() string { return c.chainID }

// Prefix returns how this chain's addresses start, such as "wasm".
func (c *Client) Prefix() string { return c.prefix }

func (c *Client) query(ctx context.Context, path string, request, response pb.Message) error {
	_, err := c.node.Query(ctx, path, 0, request, response)
	return public(err)
}

// Height returns the node's latest height.
func (c *Client) Height(ctx context.Context) (uint64, error) {
	_, height, err := c.node.Status(ctx)
	return height, err
}

// Sequence returns how many of an account's transactions have run, which is the sequence of its next one.
func (c *Client) Sequence(ctx context.Context, address string) (uint64, error) {
	account, err := c.node.Account(ctx, address, 0)
	if rpcclient.HasCode(err, rpcclient.CodeNotFound) {
		return 0, nil
	}
	return account.GetSequence(), public(err)
}

// Balance returns what an account or a contract holds of one denomination.
func (c *Client) Balance(ctx context.Context, address, denom string) (tx.Coin, error) {
	var response pb.QueryBalanceResponse
	if err := c.query(ctx, pb.PathBalance, &pb.QueryBalanceRequest{Address: address, Denom: denom}, &response); err != nil {
		return tx.Coin{}, err
	}
	amount, err := tx.ParseAmount(response.Balance.GetAmount())
	return tx.Coin{Denom: denom, Amount: amount}, err
}

// Query asks a contract, and decodes its JSON answer into the value that answer points to. Like every
// contract message in this package, query is either JSON text (a string, []byte or json.RawMessage) or
// a value for encoding/json.
func (c *Client) Query(ctx context.Context, contract string, query, answer any) error {
	text, err := contractJSON(query)
	if err != nil {
		return err
	}
	var response pb.QuerySmartContractStateResponse
	request := &pb.QuerySmartContractStateRequest{Address: contract, QueryData: text}
	if err := c.query(ctx, pb.PathSmartContractState, request, &response); err != nil {
		return err
	}
	if err := json.Unmarshal(response.Data, answer); err != nil {
		return fmt.Errorf("the contract's answer %.200q: %w", response.Data, err)
	}
	return nil
}

func contractJSON(msg any) ([]byte, error) {
	var text []byte
	switch m := msg.(type) {
	case string:
		text = []byte(m)
	case []byte:
		text = m
	case json.RawMessage:
		text = m
	default:
		return json.Marshal(msg)
	}
	if err := json.Unmarshal(text, new(json.RawMessage)); err != nil {
		return nil, fmt.Errorf("the contract message is not valid JSON: %w", err)
	}
	return text, nil
}

// Search selects one page of the transactions that have run.
type Search struct {
	Query       string // such as "transfer.recipient='wasm1...' AND tx.height>=5"
	Page        int    // from 1; 0 means 1
	PerPage     int    // up to MaxPerPage; 0 means MaxPerPage
	NewestFirst bool
}

// MaxPerPage is the most results that a node returns at once.
const MaxPerPage = 100

// Search returns a page of matches, and how many there are on all pages.
func (c *Client) Search(ctx context.Context, s Search) (page []*Result, total int, err error) {
	if s.Page < 0 || s.PerPage < 0 || s.PerPage > MaxPerPage {
		return nil, 0, fmt.Errorf("pages count from 1 and hold 1 to %d results", MaxPerPage)
	}
	order := "asc"
	if s.NewestFirst {
		order = "desc"
	}
	found, total, err := c.node.Search(ctx, s.Query, cmp.Or(s.Page, 1), cmp.Or(s.PerPage, MaxPerPage), order)
	for i := range found {
		page = append(page, newResult(&found[i]))
	}
	return page, total, err
}
