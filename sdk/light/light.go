// Package light reads a Ditto chain through a node that it does not trust.
//
// About once a second the validators sign the state root and the history of results with their
// group key, which stays the same for the life of the chain. Each answer comes with the latest such
// certificate and a Merkle proof up to it. A Client checks both, with one pairing and a few dozen
// hashes, and has no headers to follow or store.
//
// A node can thus withhold an answer, or give one that is up to MaxAge old, but it cannot give a false
// one. What a contract computes in a smart query has no proof: read its storage with Raw instead.
package light

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/proof"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/rpcclient"
)

var (
	// ErrInvalid is wrapped by the error for an answer that does not verify. The node lies, or is on
	// another chain.
	ErrInvalid = errors.New("the node's answer does not verify")
	// ErrStale is wrapped by the error for an answer that is true, but too old.
	ErrStale = errors.New("the node's answer is too old")
)

// Config is all that a Client trusts, beside the local clock.
type Config struct {
	ChainID  string        // chain_id in the genesis file
	GroupKey []byte        // group_key in the genesis file, decoded from base64
	MaxAge   time.Duration // how old the state behind an answer may be
}

// At is the certified block after which an answer was true.
type At struct {
	Height uint64
	Time   time.Time
}

// Client verifies what one node says. It is safe from many goroutines, and never goes back to a
// state before one that it has already shown.
type Client struct {
	node    *rpcclient.Node
	chainID string
	key     *threshold.PublicKey
	maxAge  time.Duration

	mu        sync.Mutex
	minHeight uint64
	verified  *chain.Certificate // the last one, which the next answers are likely to share
	names     *schema.Chain      // proved at the first need
}

// New returns a client of the node at url, such as "http://127.0.0.1:26657". It does not connect yet.
func New(url string, config Config) (*Client, error) {
	if config.ChainID == "" || config.MaxAge <= 0 {
		return nil, errors.New("a light client needs a chain id, and a greatest age above zero for its answers")
	}
	key, err := threshold.ParsePublicKey(config.GroupKey)
	if err != nil {
		return nil, fmt.Errorf("the group key: %w", err)
	}
	node, err := rpcclient.New(url)
	if err != nil {
		return nil, err
	}
	return &Client{node: node, chainID: config.ChainID, key: key, maxAge: config.MaxAge}, nil
}

// Close drops the connections that are not in use.
func (c *Client) Close() { c.node.Close() }

// Require makes the client take no state from before a height, such as that of a transaction whose
// effect it is to see. The node waits a few seconds for such a certificate.
func (c *Client) Require(height uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.minHeight = max(c.minHeight, height)
}

func (c *Client) fetch(ctx context.Context, method string, params rpcclient.Params) ([]byte, error) {
	var reply struct{ Proof []byte }
	err := c.node.Call(ctx, method, params, &reply)
	return reply.Proof, err
}

// read returns the proved value of a key of the state, which is nil if the key is absent.
func (c *Client) read(ctx context.Context, key []byte) ([]byte, At, error) {
	c.mu.Lock()
	minHeight := c.minHeight
	c.mu.Unlock()
	encoded, err := c.fetch(ctx, "ditto_prove_key", rpcclient.Params{"key": hex.EncodeToString(key), "min_height": minHeight})
	if err != nil {
		return nil, At{}, err
	}
	p, err := c.verifyKey(encoded, key)
	if err != nil {
		return nil, At{}, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	at := At{p.Certificate.Header.Height, p.Certificate.Header.Time}
	if age := time.Since(at.Time); age > c.maxAge {
		return nil, At{}, fmt.Errorf("%w: it is from %v ago, and the limit is %v", ErrStale, age.Round(time.Millisecond), c.maxAge)
	}
	if at.Height < minHeight {
		return nil, At{}, fmt.Errorf("%w: it is from height %d, and at least %d is needed", ErrStale, at.Height, minHeight)
	}
	if c.Require(at.Height); !p.Found {
		return nil, at, nil
	}
	return p.Value, at, nil
}

func (c *Client) verifyKey(encoded, key []byte) (*proof.Key, error) {
	p, err := proof.DecodeKey(encoded)
	if err == nil {
		err = p.Check(key)
	}
	if err != nil {
		return nil, err
	}
	return p, c.verifyCertificate(p.Certificate)
}

func (c *Client) verifyTx(encoded []byte, hash chain.Hash) (*proof.Tx, error) {
	p, err := proof.DecodeTx(encoded)
	if err == nil {
		err = p.Check(hash)
	}
	if err != nil {
		return nil, err
	}
	return p, c.verifyCertificate(p.Certificate)
}

func (c *Client) verifyCertificate(certificate chain.Certificate) error {
	c.mu.Lock()
	known := c.verified != nil && *c.verified == certificate
	c.mu.Unlock()
	if !known && !c.key.Verify(certificate.Header.Statement(c.chainID), certificate.Signature) {
		return fmt.Errorf("its certificate is not signed by the group key of %s", c.chainID)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.verified = &certificate
	return nil
}
