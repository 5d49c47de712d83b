package baseline

import (
	"slices"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/replica"
	"github.com/dittochain/ditto/consensus/internal/wire"
)

// statement is what a timeout signs. DiemBFT leaves out the high QC, so that its shares combine.
func (p *protocol) statement(round, highRound uint64) wire.Statement {
	if !p.jolteon {
		highRound = 0
	}
	return wire.RoundOver(round, highRound)
}

func (p *protocol) timeOut() {
	round := p.round()
	if voted := p.Promises.Voted; !p.jolteon && voted.Round == round {
		// Votes go to the next leader, so three certified rounds in a row take four live leaders, which
		// one crash among four rules out for ever. With this, anyone can make the QC.
		p.Vote(voted, consensus.Everyone)
	}
	share := p.Keys.Sign(p.statement(round, p.High.Round))
	p.timeout = &wire.Message{Kind: wire.RoundTimeout, Number: round, QC: p.High, Share: share, TC: p.entry()}
	p.Promises.Closed, p.repeater = round+1, replica.Repeater{}
	p.Save(timeoutKey, append(replica.NewRecord(), p.timeout.Encode()...))
	p.Send(consensus.Everyone, p.timeout)
}

func (p *protocol) onTimeout(from int, m *wire.Message) {
	if !p.Raise(from, &m.QC) || !p.takeTC(from, m.TC, &m.QC) {
		return
	}
	if from != p.Config.Self && m.Number <= p.High.Round {
		p.Inform(from)
	}
	round, statement := p.round(), p.statement(m.Number, m.QC.Round)
	at, counted := slices.BinarySearchFunc(p.timeouts, from, func(t wire.TCTimeout, signer int) int { return t.Signer - signer })
	if !p.Signs || m.Number != round || counted {
		return
	}
	if p.jolteon && from != p.Config.Self && !p.Keys.VerifyShare(from, from, statement, m.Share) {
		return
	}
	p.timeouts = slices.Insert(p.timeouts, at, wire.TCTimeout{Signer: from, HighRound: m.QC.Round, Share: m.Share})
	if len(p.timeouts) > p.Keys.F && !p.closed() {
		p.timeOut()
	}
	if p.jolteon && len(p.timeouts) >= p.Keys.Q {
		p.adopt(&wire.TC{Round: round, Timeouts: p.timeouts})
	} else if !p.jolteon && p.Keys.Add(&p.shares, statement, from, m.Share) {
		p.adopt(&wire.TC{Round: round, Cert: p.shares.Cert})
	}
}

// takeTC enters the round after a TC that came with qc, and reports false if the TC is forged. A leader
// has to build as high as its TC, so one that comes with a lower QC is passed over.
func (p *protocol) takeTC(from int, tc *wire.TC, qc *wire.QC) bool {
	if tc == nil || tc.Round < p.round() || qc.Round < highestRound(tc) {
		return true
	}
	if !p.verifyTC(from, tc) {
		return false
	}
	p.adopt(tc)
	return true
}

func (p *protocol) adopt(tc *wire.TC) {
	p.tc = tc
	p.Save(tcKey, tc.Append(replica.NewRecord()))
	p.enterRound()
}

func (p *protocol) verifyTC(from int, tc *wire.TC) bool {
	if !p.jolteon {
		return p.Keys.Verify(from, p.statement(tc.Round, 0), tc.Cert)
	}
	if len(tc.Timeouts) < p.Keys.Q || highestRound(tc) >= tc.Round {
		return p.Keys.Blame(from, "a TC that is not a quorum's")
	}
	for _, t := range tc.Timeouts {
		known := p.tc != nil && p.tc.Round == tc.Round && slices.Contains(p.tc.Timeouts, t)
		if !known && !p.Keys.VerifyShare(from, t.Signer, p.statement(tc.Round, t.HighRound), t.Share) {
			return false
		}
	}
	return true
}

func highestRound(tc *wire.TC) (round uint64) {
	for _, t := range tc.Timeouts {
		round = max(round, t.HighRound)
	}
	return round
}
