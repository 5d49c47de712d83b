// Package block runs the transactions of a block, with the results of running them one after another.
//
// With several workers it goes through the block in windows. The workers run a window's contract calls
// ahead of their turn, each on a fork of the state at the window's start. Then one goroutine takes the
// transactions in order: it adopts a fork whose reads still hold, and otherwise runs the transaction
// again. Fees and sequences are always settled in that second pass, so calls from one account need not
// conflict. Timing decides how much is run ahead, and never what comes of it.
package block

import (
	"cmp"
	"time"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/fault"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/state"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// Outcome is what a block leads to.
type Outcome struct {
	Skipped []error // one for each transaction; nil when it ran
	Results []chain.TxResult
	Changes []state.Change
}

// Executor runs one block at a time, and keeps its memory from one to the next.
type Executor struct {
	Pace Pace
	// Adopted and Redone count the runs ahead that were kept and that were not. They differ between nodes.
	Adopted, Redone int

	runners []*exec.Runner // one for each worker; the first also takes the transactions in order
	layer   kv.Layer
	ahead   lookahead

	header  module.Header
	outcome Outcome
	fees    uint256.Int
}

// NewExecutor returns an executor with at least one worker.
func NewExecutor(runtime *module.Runtime, workers int) *Executor {
	e := &Executor{Pace: newPace(workers)}
	for range workers {
		e.runners = append(e.runners, exec.NewRunner(runtime))
	}
	return e
}

// Run executes a block on the state before it. An error is a failure of the node.
func (e *Executor) Run(before *state.View, header module.Header, txs []*txn.Tx) (Outcome, error) {
	e.layer.Reset(before)
	r := e.runners[0]
	r.Begin(&e.layer, header)
	if err := r.BeginBlock(); err != nil {
		return Outcome{}, err
	}
	e.header, e.fees = header, uint256.Int{}
	e.outcome = Outcome{Skipped: make([]error, 0, len(txs)), Results: make([]chain.TxResult, 0, len(txs))}
	for prefetched := 0; len(txs) > 0; {
		size, runAhead := e.Pace.next()
		window := txs[:min(size, len(txs))]
		if prefetched -= len(window); prefetched < 0 {
			prefetched = prefetchAccounts(before, txs) - len(window)
		}
		if err := e.runWindow(window, runAhead); err != nil {
			return Outcome{}, err
		}
		txs = txs[len(window):]
	}
	r.Begin(&e.layer, header)
	r.Auth.CollectFees(&e.fees)
	e.outcome.Changes = e.layer.Changes()
	outcome := e.outcome
	e.outcome = Outcome{}
	return outcome, r.Err()
}

// prefetchAccounts readies the payers and the first recipients of some leading transactions, and returns of how many.
func prefetchAccounts(view *state.View, txs []*txn.Tx) int {
	count := min(len(txs), state.PrefetchKeys/2)
	key := make([]byte, 0, 64)
	view.Prefetch(2*count, func(i int) []byte {
		t := txs[i/2]
		if i%2 == 0 {
			return schema.AppendAccountKey(key, t.Signers[0].Address[:])
		}
		return schema.AppendAccountKey(key, t.Recipient)
	})
	return count
}

func (e *Executor) runWindow(txs []*txn.Tx, runAhead bool) error {
	start := time.Now()
	var guesses []*guess
	if runAhead {
		guesses = e.guess(txs)
	}
	inOrder, saved := time.Now(), time.Duration(0)
	e.runners[0].Begin(&e.layer, e.header)
	for i, t := range txs {
		var g *guess
		if guesses != nil {
			g = guesses[i]
		}
		adopted, err := e.runInOrder(t, g)
		if err != nil {
			return err
		}
		if adopted {
			e.Adopted++
			saved += g.took
		} else if g != nil && g.ran {
			e.Redone++
		}
	}
	if guesses == nil {
		e.Pace.ranInOrder(time.Since(start))
	} else {
		e.Pace.ranAhead(inOrder.Sub(start), saved)
	}
	return nil
}

func (e *Executor) runInOrder(t *txn.Tx, g *guess) (adopted bool, err error) {
	r := e.runners[0]
	defer e.layer.Settle()
	reason := r.Admit(t)
	if e.outcome.Skipped = append(e.outcome.Skipped, fault.Public(reason)); reason != nil {
		return false, r.Err()
	}
	e.fees.Add(&e.fees, &t.Fee) // within the supply
	var result chain.TxResult
	index := len(e.outcome.Results)
	if adopted = g != nil && g.ran && g.index == index && e.layer.Adopt(&g.fork, e.ahead.since); adopted {
		result = g.result
	} else {
		result, err = r.Deliver(t, index)
	}
	e.outcome.Results = append(e.outcome.Results, result)
	return adopted, cmp.Or(err, r.Err())
}
