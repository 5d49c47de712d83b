package light

import (
	"context"
	"encoding/hex"
	"fmt"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/sdk/tx"
)

// Account is the state of an address.
type Account struct {
	Sequence  uint64 // of its next transaction
	PublicKey []byte // compressed; empty until it first signs
}

// Account returns an account, or nil if it is proved not to exist.
func (c *Client) Account(ctx context.Context, address string) (*Account, At, error) {
	raw, _, err := c.decodeAddress(ctx, address)
	if err != nil {
		return nil, At{}, err
	}
	account, at, err := c.account(ctx, raw)
	if account == nil {
		return nil, at, err
	}
	return &Account{Sequence: account.Sequence, PublicKey: account.PubKey}, at, nil
}

func (c *Client) account(ctx context.Context, address []byte) (*schema.Account, At, error) {
	value, at, err := c.read(ctx, schema.AppendAccountKey(nil, address))
	if value == nil {
		return nil, at, err
	}
	account, err := schema.DecodeAccount(value)
	if err != nil {
		return nil, At{}, err
	}
	return &account, at, nil
}

// Balance returns what an account or a contract holds of one denomination. Zero is proved too.
func (c *Client) Balance(ctx context.Context, address, denom string) (tx.Coin, At, error) {
	if err := tx.CheckDenom(denom); err != nil {
		return tx.Coin{}, At{}, err
	}
	raw, names, err := c.decodeAddress(ctx, address)
	if err != nil {
		return tx.Coin{}, At{}, err
	}
	if denom != names.Denom {
		value, at, err := c.read(ctx, schema.AppendBalanceKey(nil, raw, denom))
		return tx.Coin{Denom: denom, Amount: schema.DecodeAmount(value)}, at, err
	}
	account, at, err := c.account(ctx, raw)
	if account == nil {
		return tx.Coin{Denom: denom}, at, err
	}
	return tx.Coin{Denom: denom, Amount: account.Balance}, at, nil
}

// Raw returns the value under a key of a contract's storage, or nil if there is proved to be none.
func (c *Client) Raw(ctx context.Context, contract string, key []byte) ([]byte, At, error) {
	raw, _, err := c.decodeAddress(ctx, contract)
	if err != nil {
		return nil, At{}, err
	}
	return c.read(ctx, schema.AppendStorageKey(nil, raw, key))
}

// decodeAddress takes the address prefix and the fee denom from the state, with a proof like any other.
func (c *Client) decodeAddress(ctx context.Context, address string) ([]byte, *schema.Chain, error) {
	c.mu.Lock()
	names := c.names
	c.mu.Unlock()
	if names == nil {
		value, _, err := c.read(ctx, []byte(schema.ChainKey))
		if err != nil {
			return nil, nil, err
		}
		decoded, err := schema.DecodeChain(value)
		if err != nil {
			return nil, nil, err
		}
		c.mu.Lock()
		names, c.names = &decoded, &decoded
		c.mu.Unlock()
	}
	raw, err := tx.DecodeAddress(names.Prefix, schema.LowerAddress(address))
	return raw, names, err
}

// Result is all that can be proved of a transaction that has run. No hash covers its events or its log.
type Result struct {
	Height             uint64
	Index              int    // in its block
	Tx                 []byte // as it was signed
	Code               uint32 // 0 if it succeeded
	Codespace          string
	Data               []byte // a protobuf TxMsgData
	GasWanted, GasUsed uint64
}

// Tx returns the result of the transaction with a hash, in hex. A result is final, so MaxAge does not
// apply. That a transaction has not run cannot be proved: that error is only the node's word.
func (c *Client) Tx(ctx context.Context, hash string) (*Result, error) {
	raw, err := hex.DecodeString(hash)
	if err != nil || len(raw) != len(chain.Hash{}) {
		return nil, fmt.Errorf("invalid hash %.80q: it must be 64 hex digits", hash)
	}
	encoded, err := c.fetch(ctx, "ditto_prove_tx", rpcclient.Params{"hash": hash})
	if err != nil {
		return nil, err
	}
	p, err := c.verifyTx(encoded, chain.Hash(raw))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	c.Require(p.Height())
	return &Result{
		Height: p.Height(), Index: int(p.InBlock.Index), Tx: p.Tx,
		Code: p.Result.Code, Codespace: p.Result.Codespace, Data: p.Result.Data,
		GasWanted: p.Result.GasWanted, GasUsed: p.Result.GasUsed,
	}, nil
}
