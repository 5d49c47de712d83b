package replica

import (
	"time"

	"github.com/dittochain/ditto/consensus/internal/machine"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// pacing times the rounds of the steady state. Its methods need Ready.
type pacing struct {
	depth      uint64
	bootedAt   time.Time
	timerFrom  time.Time   // zero while the timer is held
	proposal   *wire.Block // the latest from a round's leader
	proposedAt time.Time   // when it came
	clockWait  time.Time   // when the time of a block that waits will no longer be ahead

	announced    wire.Rank
	lastProposal []byte // ours, to repeat
	lastVote     machine.Envelope
}

// Leader returns who leads a round of the current view, up to the one after the current round.
func (r *Replica) Leader(round uint64) int { return r.Tip.Rota.Leader(r.Keys.N, round) }

// RestartTimer holds the round's timer until Waited is next called, so fetching is not counted.
func (r *Replica) RestartTimer() { r.timerFrom = time.Time{} }

// Waited returns how long the round's timer has run.
func (r *Replica) Waited() time.Duration {
	if r.timerFrom.IsZero() {
		r.timerFrom = r.Now
	}
	return r.Now.Sub(r.timerFrom)
}

// Proposal returns the first block that the round's leader has proposed, or nil. The timer starts
// again when it comes, since from then on it waits for the next leader.
func (r *Replica) Proposal(round wire.Rank) *wire.Block {
	if r.proposal != nil && r.proposal.Rank == round {
		return r.proposal
	}
	b := r.offers[r.Leader(round.Round)][0]
	if b == nil || b.Rank != round {
		return nil
	}
	r.proposal, r.proposedAt, r.timerFrom = b, r.Now, r.Now
	return b
}

// Expired reports whether the awaited leader is late. proposal is the round's, if it has come.
// Only a Tick finds so, which lets a busy driver hand over first what has arrived meanwhile.
func (r *Replica) Expired(proposal *wire.Block, tick bool) bool {
	left := r.Config.Timeout - r.Waited()
	if r.timerFrom.Equal(r.bootedAt) || !r.pressed(proposal) {
		left += r.Config.IdleInterval // the leader may wait that long, and links take time to come up
	}
	if left > 0 || !tick {
		r.WakeAt(r.Now.Add(left))
		return false
	}
	return true
}

// pressed reports whether the leader after Path and then next, if any, has to speak at once: to propose,
// or to show a QC on next that commits work. It reads the chain and not the pool, so that the leader and
// those who time it agree.
func (r *Replica) pressed(next *wire.Block) bool {
	quiet := r.Tip.quiet
	for _, b := range r.Path {
		if quiet = quietAfter(quiet, b); len(b.Batches) > 0 && next == nil {
			return true
		}
	}
	if next != nil {
		return quietAfter(quiet, next) < r.depth
	}
	return quiet+1 < r.depth
}

// Work returns the batches for a block on High.
func (r *Replica) Work() []chain.BatchRef {
	var pending []chain.BatchRef
	for i := range r.effects.Commit {
		pending = append(pending, r.effects.Commit[i].Batches...)
	}
	for _, b := range r.Path {
		pending = append(pending, b.Batches...)
	}
	batches := r.Config.Pool.Propose(pending)
	return batches[:min(len(batches), wire.MaxBlockBatches)]
}

// Draft returns an unsealed block on High.
func (r *Replica) Draft(rank wire.Rank, batches []chain.BatchRef) *wire.Block {
	return &wire.Block{
		ID: wire.ID{Rank: rank}, Parent: r.High, Proposer: r.Config.Self, Time: max(r.Now.UnixNano(), 0), Batches: batches,
	}
}

// Lead proposes the round's block if it is this validator's turn and the time has come.
func (r *Replica) Lead(round wire.Rank, tc *wire.TC) {
	if !r.Promises.Proposed.Less(round) || r.Leader(round.Round) != r.Config.Self {
		return
	}
	batches, due := r.Work(), r.proposedAt
	if len(batches) > 0 {
		due = due.Add(r.blockInterval())
	} else if !r.pressed(nil) {
		if due = due.Add(r.Config.IdleInterval); r.Now.Before(due) {
			r.announce()
		}
	}
	if r.Reached(due) {
		m := &wire.Message{Kind: wire.Proposal, Block: r.Draft(round, batches).Seal(), TC: tc}
		r.Promises.Proposed, r.lastProposal = round, m.Encode()
		r.Post(machine.Everyone, r.lastProposal)
		r.Loop(machine.Everyone, m)
	}
}

// blockInterval grows with the batches in the last block, so that under load more of them share the cost
// of one round's signatures.
func (r *Replica) blockInterval() time.Duration {
	const batchesPerStep, mostSteps = 2, 5
	steps := 1
	if len(r.Path) > 0 {
		steps = min(max(len(r.Path[len(r.Path)-1].Batches)/batchesPerStep, 1), mostSteps)
	}
	return time.Duration(steps) * r.Config.BlockInterval
}

// announce shows High without a block on it. What it commits need not wait for the next block, and nor
// need the voters check it when that comes.
func (r *Replica) announce() {
	if r.High.Round > 0 && r.announced.Less(r.High.Rank) {
		r.announced = r.High.Rank
		r.Post(machine.Everyone, (&wire.Message{Kind: wire.HighQC, QC: r.High}).Encode())
	}
}

// Judge checks what every path asks of a block's contents: its time and its batches.
func (r *Replica) Judge(b *wire.Block) machine.Verdict {
	if b.Proposer == r.Config.Self {
		return machine.Valid
	}
	verdict := machine.Valid
	if len(b.Batches) > 0 {
		verdict = r.Config.Pool.Check(b.Batches, b.Proposer)
	}
	if ahead := time.Unix(0, b.Time).Sub(r.Now) - r.Config.ClockDrift; verdict == machine.Valid && ahead > 0 {
		r.clockWait = earlier(r.clockWait, r.Now.Add(ahead))
		r.WakeAt(r.clockWait)
		return machine.Missing
	}
	return verdict
}

// Vote signs a vote for a block and sends it. It is the caller who applies the voting rules.
func (r *Replica) Vote(id wire.ID, to int) {
	m := &wire.Message{Kind: wire.Vote, ID: id, Share: r.Keys.Sign(wire.ClaimVote.About(id)), Hash: r.Keys.Receipt(id)}
	r.Promises.Voted, r.lastVote = id, machine.Envelope{To: to, Message: m.Encode()}
	r.effects.Sync = true
	r.Post(to, r.lastVote.Message)
	r.Loop(to, m)
}

// Repeat sends a validator, or Everyone, our proposal and our vote again unless they are certified.
func (r *Replica) Repeat(to int) {
	if r.lastProposal != nil && to != machine.Everyone && r.Promises.Proposed == r.High.Next() {
		r.Post(to, r.lastProposal)
	}
	vote := r.lastVote
	if vote.Message != nil && r.High.Less(r.Promises.Voted.Rank) && (vote.To == to || vote.To == machine.Everyone) {
		r.Post(to, vote.Message)
	}
}

// Repeater times the repeats of messages that may have been lost: after a Timeout with no progress,
// then ever more slowly. The zero value is ready.
type Repeater struct {
	at       time.Time
	interval time.Duration
}

const maxRepeatTimeouts = 4

// Due reports whether it is time for a repeat.
func (r *Replica) Due(p *Repeater) bool {
	due := p.interval > 0 && !r.Now.Before(p.at)
	if due || p.interval == 0 {
		p.interval = min(max(2*p.interval, r.Config.Timeout), maxRepeatTimeouts*r.Config.Timeout)
		p.at = r.Now.Add(p.interval)
	}
	r.WakeAt(p.at)
	return due
}
