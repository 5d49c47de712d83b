package client

import (
	"context"
	"fmt"

	"github.com/dittochain/ditto/sdk/tx"
)

// Send pays coins to an address.
func (w *Wallet) Send(ctx context.Context, to string, amount ...tx.Coin) (*Result, error) {
	return w.Do(ctx, tx.Send{Sender: w.address, To: to, Amount: amount})
}

// Store uploads a contract's code, gzipping it if need be, and returns the code's id.
func (w *Wallet) Store(ctx context.Context, wasm []byte) (uint64, error) {
	response, err := w.one(ctx, tx.StoreCode{Sender: w.address, Wasm: tx.Compress(wasm)})
	return response.CodeID, err
}

// Instantiate creates a contract from a stored code and returns its address. The wallet becomes its admin;
// for another admin or none, pass a tx.Instantiate to Do.
func (w *Wallet) Instantiate(ctx context.Context, codeID uint64, label string, msg any, funds ...tx.Coin) (string, error) {
	text, err := contractJSON(msg)
	if err != nil {
		return "", err
	}
	response, err := w.one(ctx, tx.Instantiate{Sender: w.address, Admin: w.address, CodeID: codeID, Label: label, Msg: text, Funds: funds})
	return response.Contract, err
}

// Deploy is Store and then Instantiate.
func (w *Wallet) Deploy(ctx context.Context, wasm []byte, label string, msg any, funds ...tx.Coin) (string, error) {
	text, err := contractJSON(msg)
	if err != nil {
		return "", err
	}
	codeID, err := w.Store(ctx, wasm)
	if err != nil {
		return "", err
	}
	address, err := w.Instantiate(ctx, codeID, label, text, funds...)
	if err != nil {
		return "", fmt.Errorf("the code is stored as %d, but: %w", codeID, err)
	}
	return address, nil
}

// Execute calls a contract.
func (w *Wallet) Execute(ctx context.Context, contract string, msg any, funds ...tx.Coin) (*Result, error) {
	text, err := contractJSON(msg)
	if err != nil {
		return nil, err
	}
	return w.Do(ctx, tx.Execute{Sender: w.address, Contract: contract, Msg: text, Funds: funds})
}

// Migrate moves a contract of which the wallet is the admin to another code.
func (w *Wallet) Migrate(ctx context.Context, contract string, codeID uint64, msg any) (*Result, error) {
	text, err := contractJSON(msg)
	if err != nil {
		return nil, err
	}
	return w.Do(ctx, tx.Migrate{Sender: w.address, Contract: contract, CodeID: codeID, Msg: text})
}

func (w *Wallet) one(ctx context.Context, msg tx.Msg) (Response, error) {
	result, err := w.Do(ctx, msg)
	if err != nil {
		return Response{}, err
	}
	responses := result.Responses()
	if len(responses) != 1 {
		return Response{}, fmt.Errorf("transaction %s succeeded, but its data does not decode", result.Hash)
	}
	return responses[0], nil
}
