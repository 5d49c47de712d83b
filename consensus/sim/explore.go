package sim

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

const (
	timeout = time.Second
	// A storm ends after its steps or this long, whichever is first.
	stormTime = 90 * time.Second
	// What is due after the storm must happen within this time, and this many steps for each pair of nodes.
	progressTime  = 20 * time.Minute
	progressSteps = 20_000
)

// Trial names one hostile run.
type Trial struct {
	Seed     uint64
	Protocol Protocol  // empty lets the seed choose
	Trace    io.Writer // if set, gets a line for each delivery, commit and fault
}

// Outcome says how far a Trial went, to show what a search has covered.
type Outcome struct {
	Protocol  Protocol
	RealKeys  bool // it used BLS, not the stand-in
	Blocks    int
	Fallbacks int
	Waves     int // the most that one fallback took
	Crashes   int
}

// Explore runs a trial: a storm of faults that the seed picks, and then an aftermath in which honest
// nodes stay up and connected. There every batch of an honest origin must commit everywhere, for Ditto
// and VABA with the network still asynchronous. The error is the first check that failed.
func Explore(ctx context.Context, trial Trial) (Outcome, error) {
	if trial.Protocol != "" {
		if err := trial.Protocol.Check(); err != nil {
			return Outcome{}, err
		}
	}
	d := dice(0).about(trial.Seed)
	a := newAdversary(newPlan(&d, trial.Protocol), d)
	a.world.trace = trial.Trace
	return a.play(ctx)
}

// An adversary is the conditions of a Trial.
type adversary struct {
	plan
	world      *world
	forger     *forger
	dice       dice // rolled as things happen
	fate       dice // never rolled: what messages say derives their delays from it
	stormy     bool
	honest     []*node
	opening    map[uint64]uint64 // by view: the round of its fallback block
	crashed    int
	rebuilt    bool   // a node has lost its disk or started from a snapshot
	lastHeight uint64 // of the epoch, once it is chosen
}

func newAdversary(p plan, d dice) *adversary {
	a := &adversary{plan: p, dice: d.about(1), fate: d.about(2), stormy: true, opening: map[uint64]uint64{}}
	w := newWorld(p.protocol, p.validators, timeout, newKeyring(p.validators, d.roll()))
	a.world, w.conditions, a.forger = w, a, &forger{adversary: a}
	if p.laterEpoch {
		w.epoch, w.genesis = 1+d.roll()%3, wire.ID{Height: d.roll() % 1000, Hash: chain.Hash{1}}
	}
	for w.faulty.size() < p.faulty {
		w.faulty.add(d.below(p.validators))
	}
	for id := range p.validators {
		if w.faulty.has(id) && p.has(twins) {
			w.addNode(id)
		}
	}
	if p.observer {
		w.addNode(p.validators)
	}
	for _, n := range w.nodes {
		if n.faulty, n.skew = w.faulty.has(n.id), a.pickSkew(); n.faulty {
			a.forger.nodes = append(a.forger.nodes, n)
		} else {
			a.honest = append(a.honest, n)
		}
	}
	return a
}

func (a *adversary) play(ctx context.Context) (Outcome, error) {
	w := a.world
	if a.realKeys {
		if err := w.keys.useBLS(a.validators); err != nil {
			return Outcome{}, err
		}
	}
	err := w.guard(func() {
		w.logf("%v; %+v", &a.plan, a.plan)
		a.begin()
		w.run(ctx, stormTime, func() bool { return w.steps >= a.steps })
		a.aftermath(ctx)
	})
	outcome := Outcome{Protocol: a.protocol, RealKeys: a.realKeys, Blocks: len(w.checker.chain), Waves: int(w.checker.maxWave), Crashes: a.crashed}
	for _, block := range w.checker.chain {
		if block.Fallback {
			outcome.Fallbacks++
		}
	}
	if err != nil {
		err = fmt.Errorf("%v: %w", &a.plan, err)
	}
	return outcome, err
}

func (a *adversary) begin() {
	w := a.world
	var down set
	for _, n := range w.nodes {
		if n.faulty && a.vices == 0 {
			down.add(n.index)
		} else if a.laterEpoch { // each enters an epoch when its own execution gets there
			down.add(n.index)
			a.restart(n, a.dice.upTo(pick(&a.dice, a.hop, 2*timeout)))
		}
	}
	w.start(down)
	a.load()
	if a.has(twins) {
		a.divideTwins()
	}
}

// load has some validator seal a batch now and then. It goes on after the storm, as a chain's load would.
func (a *adversary) load() {
	if n := pick(&a.dice, a.world.nodes...); n.up() && !n.observes {
		b := &batch{txs: 1}
		if n.faulty && a.has(badBatches) {
			b.invalid, b.hidden = a.dice.percent(25), a.dice.percent(25)
		}
		n.pool.seal(b)
	}
	a.world.after(a.dice.upTo(2*a.sealEvery), a.load)
}

// aftermath starts no new crash, cut or loss, and demands progress.
func (a *adversary) aftermath(ctx context.Context) {
	w := a.world
	w.logf("the storm is over")
	a.stormy = false
	for _, n := range a.forger.nodes {
		if n.up() && !a.staysOn {
			w.crash(n, 0)
		}
	}
	reached, goal := a.batchesRun(), "commit every honest batch"
	if a.handsOver {
		a.lastHeight = w.genesis.Height + uint64(len(w.checker.chain)+1+a.dice.below(3))
		reached, goal = func(n *node) bool { return n.disk.height() >= a.lastHeight }, "reach the end of the epoch"
	}
	deadline, lastStep := w.now+progressTime, w.steps+progressSteps*len(w.nodes)*len(w.nodes)
	for _, n := range a.honest {
		w.run(ctx, deadline, func() bool { return (n.up() && reached(n)) || w.steps > lastStep })
		if !n.up() || !reached(n) {
			w.fail("%w: node %d, at height %d of %d, did not %s", errStall, n.index, n.disk.height(), w.genesis.Height+uint64(len(w.checker.chain)), goal)
		}
	}
}

// batchesRun has an honest validator seal one more batch, and returns a test of whether a node has run
// all the honest batches so far.
func (a *adversary) batchesRun() func(*node) bool {
	if n := pick(&a.dice, a.honest...); n.up() && !n.observes {
		n.pool.seal(&batch{txs: 1})
	}
	due := make([]uint64, a.validators)
	for _, n := range a.honest {
		if !n.observes {
			due[n.id] = uint64(len(n.pool.held[n.id]))
		}
	}
	return func(n *node) bool {
		for origin, number := range due {
			if n.pool.executed[origin] < number {
				return false
			}
		}
		return true
	}
}

// committed retires a validator, a little after it has committed the epoch's last block. From then on
// it only observes, and laggards have to finish the epoch without its signature.
func (a *adversary) committed(n *node, block *consensus.Committed) {
	if block.Fallback {
		a.opening[block.View] = block.Round
	}
	if w := a.world; block.Height == a.lastHeight && !n.observes {
		w.after(a.dice.upTo(2*a.hop), func() {
			w.logf("%d retires", n.index)
			w.crash(n, len(n.disk.writes))
			n.observes, n.recovers = true, false
			w.boot(n)
		})
	}
}
