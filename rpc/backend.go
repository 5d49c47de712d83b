package rpc

import (
	"context"
	"crypto/ed25519"
	"errors"
	"iter"

	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
)

// Clients match on the wording of these refusals, which is CometBFT's.
var (
	// ErrDuplicate refuses a transaction that is pending or has executed.
	ErrDuplicate = errors.New("tx already exists in cache")
	// ErrBusy refuses a transaction that the node has no room for now.
	ErrBusy = errors.New("mempool is full: the node is busy, try again shortly")
)

// Backend is the running node. Its methods are safe from many goroutines, and none of them waits on
// consensus or execution.
type Backend interface {
	Status() Status
	// Peers lists the nodes that are connected now.
	Peers() []Peer
	// Epoch returns the validators and rules of an epoch, or nil if the node does not know it. The
	// genesis starts epoch 0.
	Epoch(number uint64) *chain.Epoch
	// Pending counts the transactions that were accepted here and have not executed.
	Pending() (count, bytes int)
	// Busy returns ErrBusy if the hash alone tells that Submit would. That is cheaper under overload.
	Busy(hash chain.Hash) error
	// Submit takes a transaction in, and may keep tx. The caller then calls answer, which returns nil once
	// the transaction is on disk. A refusal is ErrDuplicate, ErrBusy or a *chain.Error.
	Submit(ctx context.Context, tx []byte) (answer func() error)
	// Fate reports on a transaction that has not executed. It must stay pending until the Archive has it.
	Fate(hash chain.Hash) Fate
	// Query answers a gRPC path at a height, where 0 is the latest. A refusal is a *chain.Error. It
	// returns only once the Archive has that height, since the client may ask for the block next.
	Query(ctx context.Context, path string, data []byte, height uint64) (value []byte, at uint64, err error)
}

// mempool is what a Backend may have besides, for check_tx and unconfirmed_txs.
type mempool interface {
	// CheckTx refuses what Submit would refuse or hold back, and keeps nothing. The gas is the transaction's limit.
	CheckTx(tx []byte) (gas uint64, err error)
	// PendingTxs lists the first of the transactions that Pending counts. They must not be changed.
	PendingTxs(limit int) [][]byte
}

// Status is the node's view of consensus.
type Status struct {
	Epoch, View, Round uint64
	Leader             int   // index in the epoch's validators
	Rota               []int // those who take turns to lead
	InFallback         bool
	Fallbacks          uint64 // committed in this epoch
	CatchingUp         bool
	PeerHeight         uint64 // the highest that a peer has proved
}

// Peer is a connected node.
type Peer struct {
	Name     string
	Identity ed25519.PublicKey
	Address  string // host:port, if known
	Outbound bool
	Rules    uint64 // the newest version that it says it knows
}

// Fate is what a node knows of a transaction that has not executed. The zero value is "unknown".
type Fate struct {
	Pending bool
	Dropped string // the reason, if it was
}

// Archive holds the executed blocks. Its methods are safe from many goroutines. Whatever Latest names
// can be read at once, here and through Backend.Query. A height that is pruned or still to come is an
// error that says which heights there are.
type Archive interface {
	// Latest has height 0 before the first block.
	Latest() chain.Header
	// Earliest is the lowest height that is kept, or 0 before the first block.
	Earliest() uint64
	// Await returns once Latest has reached the height.
	Await(ctx context.Context, height uint64) error
	Summary(height uint64) (chain.Summary, error)
	// HeightOf returns 0 for an unknown block.
	HeightOf(block chain.Hash) (uint64, error)
	// Txs yields a block's transactions in order, without holding all of them in memory. They are
	// shared, and must not be changed.
	Txs(height uint64) iter.Seq2[*chain.TxRecord, error]
	// RawTxs is Txs without the results.
	RawTxs(height uint64) iter.Seq2[[]byte, error]
	// Tx returns nil for an unknown transaction.
	Tx(hash chain.Hash) (*chain.TxRecord, error)
	// Search returns one page of the matches and the count of all, or an error: never a part.
	Search(ctx context.Context, query *eventquery.Query, page eventquery.Page) (txs iter.Seq2[*chain.TxRecord, error], total int, err error)
}

// DevNetwork is what the explorer's switches control on a development chain. Its methods are safe from
// many goroutines, and the explorer shows their errors.
type DevNetwork interface {
	// Switches reports whether the leaders are under attack, and for each validator whether it runs.
	Switches() (attack bool, running []bool)
	SetAttack(on bool)
	// SetRunning stops or restarts a validator.
	SetRunning(validator int, running bool) error
	// SendTraffic submits a bounded burst of test transactions.
	SendTraffic(ctx context.Context) error
}
