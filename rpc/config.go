// Package rpc serves a node to clients: JSON-RPC in CometBFT 0.38's dialect over HTTP and websocket, the
// plain ditto_ methods, the Cosmos SDK's REST and gRPC, and the explorer.
//
// Nothing here can hold up the chain. Replies are streamed from the Archive, and a subscription is a
// cursor into it, so a burst needs no queue and a slow reader only falls behind.
package rpc

import (
	"cmp"
	"crypto/ed25519"
	"encoding/json"
	"log/slog"
	"net/http"
	"runtime"
	"time"
)

// Config describes the chain and the node, and says what the server allows.
type Config struct {
	ChainID, Prefix, Denom string
	GenesisTime            time.Time
	GenesisHeight          uint64          // the one before the first block
	Genesis                json.RawMessage // the genesis file

	Name        string // of this node
	Identity    ed25519.PublicKey
	PeerAddress string

	CORSOrigins []string // sites whose pages may call the node; "*" is any
	Limits      Limits
	NoExplorer  bool
	Dev         DevNetwork              // nil, except on a development chain
	Routes      map[string]http.Handler // further paths for GET, such as "/metrics"
	Prover      Prover                  // nil serves no proofs
	Logger      *slog.Logger            // nil discards
}

// Limits are the bounds that an operator can change. A zero field takes its default.
type Limits struct {
	MaxBodyBytes     int           // of a request; 10 MiB
	MaxBatch         int           // requests in a batch, or in flight on a websocket or over HTTP/2; 256
	MaxConnections   int           // HTTP connections; 1024
	MaxWebsockets    int           // 256
	MaxSubscriptions int           // on one websocket; 16
	MaxQueries       int           // contract queries and simulations that run at once, and likewise searches; half the cores
	QueryTimeout     time.Duration // for one of those to get its turn, and again to finish; 10 s
	StallTimeout     time.Duration // for a client to read what was sent, or to answer a ping; 30 s
}

func (l Limits) withDefaults() Limits {
	return Limits{
		MaxBodyBytes:     cmp.Or(l.MaxBodyBytes, 10<<20),
		MaxBatch:         cmp.Or(l.MaxBatch, 256),
		MaxConnections:   cmp.Or(l.MaxConnections, 1024),
		MaxWebsockets:    cmp.Or(l.MaxWebsockets, 256),
		MaxSubscriptions: cmp.Or(l.MaxSubscriptions, 16),
		MaxQueries:       cmp.Or(l.MaxQueries, max(1, runtime.GOMAXPROCS(0)/2)),
		QueryTimeout:     cmp.Or(l.QueryTimeout, 10*time.Second),
		StallTimeout:     cmp.Or(l.StallTimeout, 30*time.Second),
	}
}
