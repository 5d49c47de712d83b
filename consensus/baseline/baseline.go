// Package baseline holds Jolteon and DiemBFT, the partially synchronous protocols that the paper
// compares Ditto with. They share its blocks, certificates, pacing and driver, rotate leaders through
// all validators, and commit nothing while leaders are late. They are for comparison, not for real chains.
package baseline

import (
	"errors"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/quorum"
	"github.com/dittochain/ditto/consensus/internal/replica"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/codec"
)

const (
	tcKey      = "tc"
	timeoutKey = "timeout"
)

// NewJolteon returns a Machine that commits on two certified blocks in consecutive rounds, and whose
// leaders justify a gap with a quorum's signed timeouts.
func NewJolteon(cfg consensus.Config, now time.Time) (consensus.Machine, error) {
	return start(&protocol{jolteon: true, depth: 2}, cfg, now)
}

// NewDiemBFT returns a Machine that commits on three certified blocks in consecutive rounds, and locks
// on two.
func NewDiemBFT(cfg consensus.Config, now time.Time) (consensus.Machine, error) {
	return start(&protocol{depth: 3}, cfg, now)
}

// protocol is both baselines. All their blocks are of view 0.
type protocol struct {
	*replica.Replica
	jolteon bool
	depth   int

	tc       *wire.TC      // the highest known
	timeout  *wire.Message // the last that we sent
	refused  uint64        // the round of the last proposal that was found invalid
	repeater replica.Repeater

	// The timeouts of the current round.
	timeouts []wire.TCTimeout
	shares   quorum.Tally
}

func start(p *protocol, cfg consensus.Config, now time.Time) (_ consensus.Machine, err error) {
	if cfg.VABA || cfg.Recover {
		return nil, errors.New("only Ditto can run as VABA or recover lost records")
	}
	if p.Replica, err = replica.New(cfg, now, p, uint64(p.depth)); err != nil {
		return nil, err
	}
	err = p.Load(func(key string) func(*codec.Reader) {
		switch key {
		case tcKey:
			return func(in *codec.Reader) { p.tc = wire.ReadTC(in) }
		case timeoutKey:
			return func(in *codec.Reader) { p.timeout, _ = replica.ReadMessage(in) }
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if p.Signs && p.closed() {
		p.Send(consensus.Everyone, p.timeout)
	}
	p.Start()
	return p.Replica, nil
}

// round returns the current round, which follows the highest QC or TC.
func (p *protocol) round() uint64 {
	if tc := p.entry(); tc != nil {
		return tc.Round + 1
	}
	return p.High.Round + 1
}

// entry returns the TC by which the current round was entered, or nil if it was by a QC.
func (p *protocol) entry() *wire.TC {
	if p.tc != nil && p.tc.Round > p.High.Round {
		return p.tc
	}
	return nil
}

func (p *protocol) closed() bool { return p.Promises.Closed > p.round() }

// Handle implements replica.Protocol.
func (p *protocol) Handle(from int, m *wire.Message) {
	switch m.Kind {
	case wire.Proposal:
		// Whoever has the block has its TC, or a QC or TC that is no older.
		if p.Raise(from, &m.Block.Parent) && p.takeTC(from, m.TC, &m.Block.Parent) && p.justified(from, m) {
			p.Offer(from, m.Block, false)
		}
	case wire.RoundTimeout:
		p.onTimeout(from, m)
	default:
		p.Keys.Blame(from, "a message of another protocol")
	}
}

// justified holds Jolteon's rule for a block that does not follow its parent's round: the TC of the round
// before shows that the parent is as high as anything that may have been committed.
func (p *protocol) justified(from int, m *wire.Message) bool {
	b := m.Block
	switch {
	case b.View != 0 || b.Round <= b.Parent.Round:
		return p.Keys.Blame(from, "a block that does not follow its parent")
	case !p.jolteon || b.Round == b.Parent.Round+1 || b.Round < p.round():
		return true
	case m.TC == nil || m.TC.Round+1 != b.Round || b.Parent.Round < highestRound(m.TC):
		return p.Keys.Blame(from, "a block that no TC justifies")
	}
	return m.TC == p.tc || p.verifyTC(from, m.TC)
}

// Raised implements replica.Protocol. The QC of a round that a TC has already ended starts no round.
func (p *protocol) Raised(wire.Rank) {
	if p.tc == nil || p.tc.Round < p.High.Round {
		p.enterRound()
	}
}

func (p *protocol) enterRound() {
	p.timeouts, p.shares = nil, quorum.Tally{}
	p.RestartTimer()
}

// Final implements replica.Protocol.
func (p *protocol) Final(certified []*wire.Block) int {
	first := len(certified) - p.depth
	if first < 0 || certified[first].Round+uint64(p.depth-1) != certified[len(certified)-1].Round {
		return 0
	}
	return first + 1
}

// Act implements replica.Protocol.
func (p *protocol) Act(tick bool) {
	if p.Signs && p.Ready {
		round := wire.Rank{Round: p.round()}
		proposal := p.Proposal(round)
		if proposal != nil && !p.closed() && p.Promises.Voted.Less(round) && p.refused < round.Round {
			p.vote(proposal)
		}
		if !p.closed() && p.Expired(proposal, tick) {
			p.timeOut()
		}
		p.Lead(round, p.entry())
	}
	if p.Signs && p.closed() && p.Due(&p.repeater) {
		p.Post(consensus.Everyone, p.timeout.Encode())
	}
}

func (p *protocol) vote(b *wire.Block) {
	verdict := consensus.Invalid
	lock, safe := p.lockAfter(b)
	if safe && p.Certified(b.Proposer, &b.Parent) {
		verdict = p.Judge(b)
	}
	switch verdict {
	case consensus.Valid:
		p.Promises.Locked = lock
		p.Keep(b)
		p.Vote(b.ID, p.Leader(b.Round+1))
	case consensus.Invalid:
		p.refused = b.Round
	}
}

// lockAfter holds DiemBFT's rule: a block's parent is no lower than the lock, which a vote moves up to
// its grandparent.
func (p *protocol) lockAfter(b *wire.Block) (lock uint64, safe bool) {
	if p.jolteon {
		return 0, true
	}
	lock = max(p.Promises.Locked, p.Tip.Round)
	if b.Parent.Round < lock {
		return lock, false
	}
	if parent := p.Held(b.Parent.Hash); parent != nil {
		return max(lock, parent.Parent.Round), true
	}
	return lock, b.Parent.ID == p.Tip.ID
}

// Resend implements replica.Protocol.
func (p *protocol) Resend(peer int) {
	if p.Signs && p.closed() {
		p.Post(peer, p.timeout.Encode())
	}
	p.Repeat(peer)
}

// Describe implements replica.Protocol.
func (p *protocol) Describe(status *consensus.Status) {
	status.Round = p.round()
	status.Leader = p.Leader(status.Round)
}
