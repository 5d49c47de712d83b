package sim

import (
	"context"
	"math"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// Measure runs a scenario. It fails if the scenario is out of bounds or a safety check does.
func Measure(ctx context.Context, scenario Scenario) (Report, error) {
	if err := scenario.check(); err != nil {
		return Report{}, err
	}
	return newBench(scenario).measure(ctx)
}

func (b *bench) measure(ctx context.Context) (Report, error) {
	err := b.world.guard(func() {
		b.start()
		b.world.run(ctx, b.Duration, func() bool { return false })
	})
	if err != nil {
		return Report{}, err
	}
	return b.report(), nil
}

// A bench is the conditions of a Scenario, and the tally of what happens under them.
type bench struct {
	Scenario
	world   *world
	dice    dice
	uplinks []uplink

	messages, bytes        int
	commits                []int // by height-1: how many validators have committed it
	timedOut               map[uint64]time.Duration
	blocks, txs, fallbacks int
	commitTime             time.Duration
	fallbackTime           time.Duration
	recovery               *float64
	waits                  []wait
}

// A wait is the latency of one batch's transactions, which spreads evenly from least to most.
type wait struct {
	least, most time.Duration
	txs         int
}

func newBench(s Scenario) *bench {
	b := &bench{Scenario: s, dice: dice(s.Seed), uplinks: make([]uplink, s.Validators), timedOut: map[uint64]time.Duration{}}
	b.world = newWorld(s.Protocol, s.Validators, s.Timeout, newKeyring(s.Validators, s.Seed))
	b.world.conditions = b
	return b
}

func (b *bench) running() int { return b.Validators - b.Crashed }

func (b *bench) start() {
	var down set
	for i := b.running(); i < b.Validators; i++ {
		down.add(i)
	}
	b.world.start(down)
	if b.Rate > 0 {
		for _, n := range b.world.nodes[:b.running()] {
			b.load(n)
		}
	}
}

// load seals the node's part of the transactions whenever a batch is full or has waited enough.
func (b *bench) load(n *node) {
	w, perSecond := b.world, float64(b.Rate)/float64(b.running())
	interval := min(b.BatchWait, time.Duration(maxBatchBytes/txBytes/perSecond*float64(time.Second)))
	var opened time.Duration
	var sealed int
	var seal func()
	seal = func() {
		if txs := min(int(w.now.Seconds()*perSecond)-sealed, maxBatchBytes/txBytes); txs > 0 {
			n.pool.seal(&batch{txs: txs, opened: opened})
			sealed += txs
		}
		opened = w.now
		w.after(interval, seal)
	}
	w.after(b.dice.upTo(interval), seal)
}

func (b *bench) travel(from, to *node, bytes int, bulk bool) time.Duration {
	if b.Network == Uniform {
		return b.Delay
	}
	flight := wanDelay(from.id, to.id)
	return b.uplinks[from.id].transmit(b.world.now, bytes, bulk) + flight + b.dice.upTo(flight/10)
}

func (b *bench) interrupts(*node, *consensus.Effects) bool { return false }

func (b *bench) certifiable(*statement) {}

func (b *bench) pushTime(from, to *node, bytes int) time.Duration {
	return b.travel(from, to, bytes, true)
}

// fetchTime is a round trip, on the WAN the longest one.
func (b *bench) fetchTime(*node) time.Duration {
	if b.Network == Uniform {
		return 2 * b.Delay
	}
	return 2 * wanDelay(2, 3)
}

func (b *bench) carry(from *node, envelope consensus.Envelope, m *wire.Message) {
	w, held := b.world, time.Duration(0)
	if w.now < b.Attack && consensus.IsProposal(envelope.Message) {
		held = 2 * (b.Timeout + time.Second) // the timer allows an idle leader one more second
	}
	if _, seen := b.timedOut[m.QC.View]; m.Kind == wire.Timeout && !seen {
		b.timedOut[m.QC.View] = w.now
	}
	for _, to := range w.nodes {
		if w.addressed(to, envelope.To) && w.connected(from, to) {
			b.messages++
			b.bytes += len(envelope.Message)
			w.send(from, to, envelope.Message, held+b.travel(from, to, len(envelope.Message), false))
		}
	}
}

func (b *bench) committed(n *node, block *consensus.Committed) {
	w := b.world
	for _, ref := range block.Batches {
		if batch := w.batch(ref); ref.Origin == n.id && !batch.counted && ref.Number <= n.pool.executed[n.id] {
			batch.counted = true
			b.waits = append(b.waits, wait{least: w.now - batch.sealed, most: w.now - batch.opened, txs: batch.txs})
			b.txs += batch.txs
		}
	}
	if block.Height > uint64(len(b.commits)) {
		b.commits = append(b.commits, 0)
	}
	if b.commits[block.Height-1]++; b.commits[block.Height-1] < b.running() {
		return
	}
	b.blocks++
	proposed := block.Time.Sub(origin)
	b.commitTime += w.now - proposed
	if block.Fallback {
		b.fallbacks++
		if started, ok := b.timedOut[block.View-1]; ok { // a lone validator sends nothing
			b.fallbackTime += w.now - started
		}
	} else if b.Attack > 0 && proposed >= b.Attack && b.recovery == nil {
		b.recovery = new(ratio(w.now-b.Attack, time.Millisecond))
	}
}

func (b *bench) report() Report {
	blocks, fallbacks := time.Duration(b.blocks), time.Duration(b.fallbacks)
	return Report{
		CommittedBlocks:  b.blocks,
		CommittedTxs:     b.txs,
		TxsPerSecond:     ratio(float64(b.txs), b.Duration.Seconds()),
		CommitMillis:     ratio(b.commitTime, blocks*time.Millisecond),
		CommitDelays:     ratio(b.commitTime, blocks*b.Delay),
		Latency:          summarize(b.waits),
		MessagesPerBlock: ratio(b.messages, b.blocks),
		BytesPerBlock:    ratio(b.bytes, b.blocks),
		Fallbacks:        b.fallbacks,
		FallbackDelays:   ratio(b.fallbackTime, fallbacks*b.Delay),
		RecoveryMillis:   b.recovery,
	}
}

// ratio returns a/b to two decimals, or zero if b is.
func ratio[T ~int | ~int64 | ~float64](a, b T) float64 {
	if b == 0 {
		return 0
	}
	return math.Round(float64(a)/float64(b)*100) / 100
}

func summarize(waits []wait) Latency {
	var txs, total float64
	var longest time.Duration
	for _, w := range waits {
		txs += float64(w.txs)
		total += float64(float64(w.txs) * float64(w.least+w.most) / 2)
		longest = max(longest, w.most)
	}
	percentile := func(share float64) float64 {
		low, high := time.Duration(0), longest
		for high-low > time.Microsecond {
			middle, within := (low+high)/2, 0.0
			for _, w := range waits {
				within += float64(float64(w.txs) * min(1, max(0, float64(middle-w.least)/float64(w.most-w.least+1))))
			}
			if within < share*txs {
				low = middle
			} else {
				high = middle
			}
		}
		return ratio(high, time.Millisecond)
	}
	return Latency{Mean: ratio(total, txs*float64(time.Millisecond)), P50: percentile(0.5), P99: percentile(0.99)}
}
