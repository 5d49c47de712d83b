// Package executor runs committed blocks, beside consensus, and stores each one's state, results and
// header in one write.
//
// That write is not synced: the ledger is, and a restart executes again whatever was lost.
package executor

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/crypto/merkle"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/node/internal/index"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/pool"
	"github.com/dittochain/ditto/vm"
)

const (
	// lookAhead is how many committed blocks have their batches fetched before their turn.
	lookAhead = 256
	// keptWriteBytes of one block's write are kept for the next.
	keptWriteBytes = 8 << 20
)

var errVoid = errors.New("it was sealed under the terms of an epoch that has ended")

// Config is what an Executor works with.
type Config struct {
	Genesis *home.Genesis
	DB      *pebble.DB
	VM      *vm.VM
	Index   *index.Index
	Ledger  *ledger.Ledger
	Pool    *pool.Pool
	Tip     *Tip
	Epoch   uint64

	// Executed is told of each block once it can be queried. An error ends the run.
	Executed func(*Done) error
}

// Done is a block that has executed.
type Done struct {
	Tip, Parent *Tip
	Block       *chain.Block
	Txs         []*vm.Tx // all that were ordered
	Skipped     []error  // for each of Txs; nil if it ran
}

// Executor executes one epoch's blocks.
type Executor struct {
	cfg       Config
	tip       atomic.Pointer[Tip]
	committed atomic.Uint64
	wake      wait.Bell
	write     *pebble.Batch
	fetched   uint64 // the height up to which batches have been asked for
}

// New returns an Executor that goes on after cfg.Tip.
func New(cfg Config) *Executor {
	e := &Executor{cfg: cfg, wake: wait.NewBell(), write: cfg.DB.NewBatch(pebble.WithMaxRetainedSizeBytes(keptWriteBytes))}
	e.tip.Store(cfg.Tip)
	e.committed.Store(cfg.Tip.Height)
	return e
}

// Tip returns the last executed height's tip, which never changes.
func (e *Executor) Tip() *Tip { return e.tip.Load() }

// Lag returns how many committed blocks have not executed.
func (e *Executor) Lag() uint64 {
	executed := e.Tip().Height
	return e.committed.Load() - executed
}

// Committed says that the ledger durably holds the blocks up to height.
func (e *Executor) Committed(height uint64) {
	e.committed.Store(height)
	e.wake.Ring()
}

// Replay executes the committed blocks whose batches are all here. A node does this before it answers
// clients, so that it never shows an older state than it did before a crash.
func (e *Executor) Replay(ctx context.Context) error {
	for e.Lag() > 0 && ctx.Err() == nil {
		entry, err := e.cfg.Ledger.Entry(e.cfg.Epoch, e.Tip().Height+1)
		if entry == nil {
			return err
		}
		if all, err := e.cfg.Pool.Need(entry.Batches); !all {
			return err
		}
		if err := e.execute(ctx, entry); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// Run executes blocks as they commit, until ctx ends or something fails.
func (e *Executor) Run(ctx context.Context) error {
	for ctx.Err() == nil {
		var entry *ledger.Entry
		var err error
		if e.Lag() > 0 {
			if entry, err = e.cfg.Ledger.Entry(e.cfg.Epoch, e.Tip().Height+1); err != nil {
				return err
			}
		}
		// The ledger may also begin above the state, which only a snapshot can mend.
		if entry == nil {
			select {
			case <-ctx.Done():
			case <-e.wake:
			}
			continue
		}
		if err := e.fetchAhead(entry); err != nil {
			return err
		}
		if err := e.execute(ctx, entry); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// fetchAhead asks for later blocks' batches while this one's are missing, so that catching up does
// not cost a round trip for each block.
func (e *Executor) fetchAhead(next *ledger.Entry) error {
	if all, err := e.cfg.Pool.Need(next.Batches); all || err != nil {
		return err
	}
	last := min(e.committed.Load(), next.Height+lookAhead)
	for e.fetched = max(e.fetched, next.Height); e.fetched < last; e.fetched++ {
		entry, err := e.cfg.Ledger.Entry(e.cfg.Epoch, e.fetched+1)
		if entry == nil {
			return err
		}
		if _, err := e.cfg.Pool.Need(entry.Batches); err != nil {
			return err
		}
	}
	return nil
}

func (e *Executor) execute(ctx context.Context, entry *ledger.Entry) error {
	parent := e.Tip()
	if entry.Parent != parent.Hash {
		return fmt.Errorf("block %d in the ledger does not follow the state's last block: they are of different chains", entry.Height)
	}
	batches, err := e.cfg.Pool.Load(ctx, entry.Batches)
	if err != nil {
		return err
	}
	done := &Done{Parent: parent, Tip: nextTip(parent, entry, e.cfg.Epoch)}
	begun := parent.Governance.Begin(&done.Tip.Header)
	done.Tip.Governance = begun
	for _, b := range batches {
		var void error
		if begun.Voids(b.Epoch, &done.Tip.Header) {
			void = errVoid
		}
		for _, tx := range b.Decoded {
			done.Txs, done.Skipped = append(done.Txs, tx), append(done.Skipped, void)
		}
		done.Tip.Governance = done.Tip.Governance.Approve(e.cfg.Genesis, b.Origin, b.Epoch, b.Approval)
	}
	// The epoch ends here for everyone. Whatever it has committed beyond is void, and its batches carry over.
	if done.Tip.Governance.Current().Number != e.cfg.Epoch {
		done.Tip.Consensus = consensus.Genesis(entry.Height, entry.Hash)
	}
	if err := e.store(done); err != nil {
		return fmt.Errorf("execute block %d: %w", entry.Height, err)
	}
	e.tip.Store(done.Tip)
	if err := e.cfg.Pool.Executed(&done.Tip.Header, batches, done.Skipped, entry.Cursors); err != nil {
		return err
	}
	return e.cfg.Executed(done)
}

// nextTip fills in all of a tip that does not depend on execution.
func nextTip(parent *Tip, entry *ledger.Entry, epoch uint64) *Tip {
	tip := &Tip{
		Header: chain.Header{
			Height: entry.Height, Time: entry.Time, Epoch: epoch, View: entry.View, Round: entry.Round,
			Proposer: entry.Proposer, Fallback: entry.Fallback, Hash: entry.Hash, ParentHash: entry.Parent,
		},
		Consensus: entry.Checkpoint, Cursors: entry.Cursors, History: parent.History, Governance: parent.Governance,
	}
	if !tip.Time.After(parent.Time) {
		tip.Time = parent.Time.Add(time.Nanosecond)
	}
	return tip
}

// run executes those of done's transactions that are not void, and notes which of them were skipped.
func (e *Executor) run(done *Done) (vm.Outcome, error) {
	block := vm.Block{Height: done.Tip.Height, Time: done.Tip.Time, Epoch: done.Parent.Governance.Current(), Txs: make([]*vm.Tx, 0, len(done.Txs))}
	for i, tx := range done.Txs {
		if done.Skipped[i] == nil {
			block.Txs = append(block.Txs, tx)
		}
	}
	outcome, err := e.cfg.VM.Execute(e.write, block)
	for i, skipped := 0, outcome.Skipped; len(skipped) > 0; i++ {
		if done.Skipped[i] == nil {
			done.Skipped[i], skipped = skipped[0], skipped[1:]
		}
	}
	return outcome, err
}

// store runs done's transactions, completes its tip and block, and writes them.
func (e *Executor) store(done *Done) error {
	tip, write := done.Tip, e.write
	defer write.Reset()
	outcome, err := e.run(done)
	if err != nil {
		return err
	}
	count := len(outcome.Results)
	txs, hashes, digests := make([][]byte, 0, count), make([]chain.Hash, 0, count), make([]chain.Hash, 0, count)
	for i, tx := range done.Txs {
		if done.Skipped[i] == nil {
			digests = append(digests, outcome.Results[len(txs)].Digest(tx.Hash()))
			txs, hashes = append(txs, tx.Bytes()), append(hashes, tx.Hash())
		}
	}
	tip.TxCount, tip.StateRoot, tip.ResultsRoot = count, outcome.StateRoot, merkle.ListRoot(digests)
	nodes := tip.History.Append(tip.ResultsRoot)
	tip.HistoryRoot, tip.CheckpointHash = tip.History.Root(), tip.checkpointHash()
	done.Block = &chain.Block{Header: tip.Header, Txs: txs, Results: outcome.Results}

	if err := e.cfg.Index.Stage(write, done.Block, hashes); err != nil {
		return err
	}
	stored := done.Parent
	if stored.Height == e.cfg.Genesis.Height() {
		stored, nodes = nil, append(nodes, stored.History.PeakNodes()...)
	}
	if err := tip.Stage(write, stored, nodes); err != nil {
		return err
	}
	if err := write.Commit(pebble.NoSync); err != nil {
		return err
	}
	// The state first, so that whatever the index announces can be queried.
	e.cfg.VM.Committed()
	e.cfg.Index.Committed()
	return nil
}
