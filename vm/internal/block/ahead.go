package block

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/txn"
)

// guess is a transaction's run ahead of its turn.
type guess struct {
	tx     *txn.Tx
	index  int // that it is expected to have among the block's results
	fork   kv.Layer
	ran    bool
	result chain.TxResult
	took   time.Duration
}

// lookahead is the memory for one window's guesses.
type lookahead struct {
	admitted kv.Layer // the window's fees and sequences, over the block's layer
	since    uint64   // the clock of the block's layer at the window's start
	guesses  []*guess
	queue    []*guess
}

// worthGuessing leaves out what takes less time to run than to hand to a worker, and uploads.
func worthGuessing(t *txn.Tx) bool {
	return t.Calls && !t.InOrder && len(t.Uploads) == 0
}

// guess runs a window's contract calls on all workers. It returns a guess for each transaction, or nil
// if there are too few calls.
func (e *Executor) guess(txs []*txn.Tx) []*guess {
	first := slices.IndexFunc(txs, worthGuessing)
	if first < 0 || !slices.ContainsFunc(txs[first+1:], worthGuessing) {
		return nil
	}
	queue := e.plan(txs)
	var (
		taken   atomic.Int64
		pending sync.WaitGroup
	)
	work := func(r *exec.Runner) {
		for i := int(taken.Add(1)) - 1; i < len(queue); i = int(taken.Add(1)) - 1 {
			e.runAhead(r, queue[i])
		}
	}
	for _, r := range e.runners[1:max(1, min(len(e.runners), len(queue)))] {
		pending.Go(func() { work(r) })
	}
	work(e.runners[0])
	pending.Wait()
	return e.ahead.guesses[:len(txs)]
}

// plan foresees which transactions are skipped, and so the index of the rest. It returns those to run.
func (e *Executor) plan(txs []*txn.Tx) []*guess {
	a, r := &e.ahead, e.runners[0]
	for len(a.guesses) < len(txs) {
		a.guesses = append(a.guesses, new(guess))
	}
	a.since, a.queue = e.layer.Clock(), a.queue[:0]
	a.admitted.ResetToFork(&e.layer)
	r.Begin(&a.admitted, e.header)
	index := len(e.outcome.Results)
	for i, t := range txs {
		g := a.guesses[i]
		g.tx, g.index, g.ran = t, index, false
		if r.Admit(t) != nil {
			continue
		}
		if index++; worthGuessing(t) {
			a.queue = append(a.queue, g)
		}
	}
	return a.queue
}

// runAhead drops a failure of the node, which the run in order meets again if it is real.
func (e *Executor) runAhead(r *exec.Runner, g *guess) {
	start := time.Now()
	g.fork.ResetToFork(&e.ahead.admitted)
	r.Begin(&g.fork, e.header)
	r.Ahead = true
	result, err := r.Deliver(g.tx, g.index)
	g.result, g.ran, g.took = result, err == nil, time.Since(start)
}
