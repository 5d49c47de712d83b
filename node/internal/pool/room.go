package pool

import (
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/handover"
)

// cost is what bytes and work take of an origin's allowance, as the time in which it earns them.
type cost = time.Duration

const (
	// oneBlock is the cost of max_block_bytes. So an origin may leave that much unpaid in this time.
	oneBlock cost = 64 * time.Second
	// A block's gas costs gasCost.
	gasCost = oneBlock / 8
	// An upload takes half a block's place in the order, whatever it pays.
	uploadCost = oneBlock / 256
	// Each batch costs this beyond its contents, so that room bounds their count too.
	batchCost = oneBlock / 4096
	// An approval's bytes count this many times: nobody pays for them, and honest ones are few.
	approvalWeight = 16
	// No batch takes up more room while it waits, so that a room overflows by little however small blocks are.
	maxHeld = 2 * oneBlock

	// An honest origin has under three blocks pending.
	leaverRoom = 3 * oneBlock
	queueRoom  = 8 * oneBlock
	// What an honest validator proposes is in its queue, which overflows by two batches at most.
	proposalRoom = 2 * queueRoom

	// excuseBlocks is below what any node retains, so that all excuse the same copies.
	excuseBlocks = 64

	// maxUnpaidCompiles bounds an origin's uploads that were compiled ahead and have not paid.
	maxUnpaidCompiles = 16
)

// account is how much of one origin's batches a node bears for one reason.
type account struct {
	held      cost
	taken     cost      // all that it has ever held
	clearedAt time.Time // when its debt, for what did not pay, will have run out
}

func (a *account) debt() cost { return max(time.Until(a.clearedAt), 0) }

func (a *account) within(room cost) bool { return a.held+a.debt() < room }

// owe takes the time of the waste, which for a block is its own: a node that catches up then finds the
// debts that the others found. A chain that began before its genesis time has blocks that are dated ahead.
func (a *account) owe(unpaid cost, at time.Time) {
	if now := time.Now(); at.After(now) {
		at = now
	}
	if a.clearedAt.Before(at) {
		a.clearedAt = at
	}
	a.clearedAt = a.clearedAt.Add(unpaid)
}

func (h *held) chargeTo(payer *account) {
	if h.account != nil {
		h.account.held -= min(h.cost, maxHeld)
	}
	if h.account = payer; payer != nil {
		payer.held += min(h.cost, maxHeld)
		payer.taken += h.cost
	}
}

// origin is the room of one validator, present or past.
type origin struct {
	index     int              // in the current set, or -1
	leaver    *handover.Leaver // while its hand-over lasts
	params    *chain.Params    // that size its room
	queue     account
	proposers map[int]*account
	compiles  int
	excusedTo cost // how much of the pool's paid has excused its copies
}

func newOrigin(rules *batch.Rules, id int, leaver *handover.Leaver) origin {
	o := origin{index: rules.IndexOfID(id), leaver: leaver, params: &rules.Params, proposers: map[int]*account{}}
	if leaver != nil {
		o.params = &leaver.Params
	}
	return o
}

func (o *origin) proposedBy(proposer int) *account {
	if o.proposers[proposer] == nil {
		o.proposers[proposer] = &account{}
	}
	return o.proposers[proposer]
}

// forgive lets an origin waste as much again as it has been paid for.
func (o *origin) forgive(paid cost) {
	o.queue.clearedAt = o.queue.clearedAt.Add(-paid)
	for _, a := range o.proposers {
		a.clearedAt = a.clearedAt.Add(-paid)
	}
}

// price is what a fee pays for.
func (o *origin) price(bytes int, gas uint64) cost {
	blocksOfGas := min(float64(gas)/float64(o.params.MaxBlockGas), 1)
	return cost(float64(oneBlock)*float64(bytes)/float64(o.params.MaxBlockBytes) + float64(gasCost)*blocksOfGas)
}

func (o *origin) costOf(c *batch.Contents) cost {
	total := batchCost + o.price(len(c.Bytes)+(approvalWeight-1)*len(c.Approval), 0)
	for _, tx := range c.Decoded {
		total += o.price(0, tx.Work()) + uploadCost*cost(tx.Uploads())
	}
	return total
}

// served reports whether this validator proposes the origin's batches.
func (o *origin) served() bool {
	return (o.index >= 0 || o.leaver != nil) && o.queue.debt() < queueRoom
}

// mayQueue reports whether a batch may join its origin's queue.
func (p *Pool) mayQueue(ref chain.BatchRef) bool {
	if !p.inWindow(ref) || p.queued(slotOf(ref)) != nil {
		return false
	}
	switch o := &p.origins[ref.Origin]; {
	case !o.served():
		return false
	case ref.Origin == p.cfg.Self:
		return true
	case o.index < 0:
		return o.queue.taken < leaverRoom
	default:
		return p.fitsQueue(slotOf(ref))
	}
}

// fitsQueue always takes an origin's next batch, so that later ones cannot keep out the one that they wait for.
func (p *Pool) fitsQueue(s slot) bool {
	return p.origins[s.origin].queue.within(queueRoom) || s.number == p.executed.Last(s.origin)+1
}

// bears reports whether a proposer has room for another batch of an origin.
func (p *Pool) bears(origin, proposer int) bool {
	a := p.origins[origin].proposedBy(proposer)
	return a.within(proposalRoom) || (a.held < proposalRoom && p.stalled())
}

// stalled reports whether the chain stands still. No debt holds up a vote then, so progress never rests on
// two validators counting alike.
func (p *Pool) stalled() bool { return time.Since(p.movedAt) > p.cfg.Patience }

// Room is how much of an origin's batches a node bears, counted in blocks.
type Room struct {
	Held float64 // waiting to execute, for any reason but that they are committed
	Debt float64 // did not pay, and is not forgiven yet
}

// Room returns where an origin stands.
func (p *Pool) Room(id int) Room {
	p.mu.Lock()
	defer p.mu.Unlock()
	o := &p.origins[id]
	held := o.queue.held
	for _, a := range o.proposers {
		held += a.held
	}
	return Room{Held: float64(held) / float64(oneBlock), Debt: float64(o.queue.debt()) / float64(oneBlock)}
}
