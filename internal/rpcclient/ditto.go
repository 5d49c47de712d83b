package rpcclient

import (
	"context"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
)

// The statuses of a Fate, besides "pending".
const (
	Committed = "committed"
	Dropped   = "dropped"
	Unknown   = "unknown"
)

// Executed is a transaction with its result, as the ditto_ methods give it.
type Executed struct {
	Verdict
	Hash      string        `json:"hash"`
	Height    uint64        `json:"height"`
	Tx        []byte        `json:"tx"`
	Data      []byte        `json:"data"`
	GasWanted uint64        `json:"gas_wanted"`
	GasUsed   uint64        `json:"gas_used"`
	Events    []chain.Event `json:"events"`
}

// Fate is what a node knows of a transaction.
type Fate struct {
	Executed        // if Committed
	Status   string `json:"status"`
	Reason   string `json:"reason"` // if Dropped
}

// Fate asks about a transaction, and gives it up to wait, in whole seconds, to commit or be dropped.
func (n *Node) Fate(ctx context.Context, hash string, wait time.Duration) (fate Fate, err error) {
	err = n.Call(ctx, "ditto_tx", Params{"hash": hash, "wait": int(wait / time.Second)}, &fate)
	return fate, err
}
