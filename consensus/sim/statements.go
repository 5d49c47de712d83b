package sim

import (
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/format/chain"
)

// statements is the part of the checker that reads what honest validators sign. It holds them to the
// steps of the safety argument, which break long before two logs differ, and far more often.
type statements struct {
	slots     map[slot][]*statement // what honest validators have published on each question
	proposals map[proposal]chain.Hash
	closed    []uint64 // by validator: it has timed out of the views below this, or in a baseline the rounds
	locked    []uint64 // by validator, in DiemBFT: the highest round of a grandparent that it has voted on
	views     map[uint64]*viewFacts
}

// A slot is a question that an honest validator answers once.
type slot struct {
	claim      wire.Claim
	view, step uint64 // a round or a wave
	sender     int
}

type proposal struct {
	proposer int
	rank     wire.Rank
}

// viewFacts holds what can be certified in a view's steady state and in the fallback that starts it.
type viewFacts struct {
	topRound   uint64 // of a QC
	floorRound uint64 // of the lowest QC that the next fallback can build on
	agreement  []*statement
	leaders    map[uint64]int // by wave, once its coin is out
	fins       map[uint64]int // how many, by wave
}

// decides reports whether the certificate on s, with its wave's coin, makes a Halt.
func (f *viewFacts) decides(s *statement) bool {
	if s.Claim != wire.ClaimSecond && s.Claim != wire.ClaimYes {
		return false
	}
	leader, elected := f.leaders[s.Wave]
	return elected && leader == s.Sender
}

func newStatements(validators int) statements {
	return statements{
		slots: map[slot][]*statement{}, proposals: map[proposal]chain.Hash{},
		closed: make([]uint64, validators), locked: make([]uint64, validators), views: map[uint64]*viewFacts{},
	}
}

func (c *checker) view(number uint64) *viewFacts {
	if c.views[number] == nil {
		c.views[number] = &viewFacts{floorRound: 1 << 62, leaders: map[uint64]int{}, fins: map[uint64]int{}}
	}
	return c.views[number]
}

func slotOf(s wire.Statement) slot {
	if s.Claim == wire.ClaimYes { // a wave has one vote, for the leader or against
		return slot{claim: wire.ClaimUnlock, view: s.View, step: s.Wave}
	}
	return slot{s.Claim, s.View, s.Round + s.Wave, s.Sender}
}

// answer returns what a validator has published in the slot of s, or nil.
func (c *checker) answer(validator int, s wire.Statement) *statement {
	for _, known := range c.slots[slotOf(s)] {
		if known.published.has(validator) {
			return known
		}
	}
	return nil
}

// publish takes the shares that a node has made as binding, since it has synced or is about to send.
func (c *checker) publish(n *node) {
	signed := n.signed
	n.signed = signed[:0]
	for _, s := range signed {
		if n.faulty || s.published.has(n.id) {
			continue
		}
		if against := c.contradiction(n.id, s); against != "" {
			c.world.fail("%w: validator %d signs %q after %s", errSignedTwice, n.id, s, against)
		}
		if s.published == (set{}) { // what is true of the ledger stays true, so the first signer stands for all
			if lacking := c.groundless(s); lacking != "" {
				c.world.fail("%w: validator %d signs %q without %s", errGroundless, n.id, s, lacking)
			}
			c.slots[slotOf(s.Statement)] = append(c.slots[slotOf(s.Statement)], s)
			c.maxWave, c.maxRound = max(c.maxWave, s.Wave), max(c.maxRound, s.Round)
		}
		if s.published.add(n.id); !s.certifiable && s.published.union(c.world.faulty).size() >= c.world.quorum {
			s.certifiable = true
			c.checkCertificate(s)
			c.world.conditions.certifiable(s)
		}
	}
}

// contradiction names what the validator did earlier that rules out s, if anything.
func (c *checker) contradiction(validator int, s *statement) string {
	earlier := c.answer(validator, s.Statement)
	switch {
	case earlier != nil:
	case s.Claim == wire.ClaimVote && max(s.View, c.baselineRound(s)) < c.closed[validator]:
		return "its timeout"
	case s.Claim == wire.ClaimVote && c.world.protocol == DiemBFT && !c.relock(validator, c.blocks[s.Hash]):
		return "a vote that locked a higher round"
	case s.Claim == wire.ClaimFirst || s.Claim == wire.ClaimSecond:
		earlier = c.answer(validator, wire.ClaimNo.InWave(s.View, s.Wave))
	case s.Claim == wire.ClaimNo || s.Claim == wire.ClaimUnlock:
		leader, elected := c.view(s.View).leaders[s.Wave]
		if !elected {
			return "no election"
		}
		earlier = c.answer(validator, wire.ClaimSecond.OnValue(s.View, s.Wave, leader, chain.Hash{}))
	}
	if earlier == nil {
		return ""
	}
	return `"` + earlier.String() + `"`
}

// relock moves a DiemBFT validator's lock for a vote on b, and reports whether the lock allowed it.
func (c *checker) relock(validator int, b *wire.Block) bool {
	if b == nil { // the voter's own, which it has yet to send
		return true
	}
	if parent := c.blocks[b.Parent.Hash]; parent != nil {
		c.locked[validator] = max(c.locked[validator], parent.Parent.Round)
	}
	return b.Parent.Round >= c.locked[validator]
}

// baselineRound returns the round of s in the protocols whose timeouts end rounds, and else zero.
func (c *checker) baselineRound(s *statement) uint64 {
	if c.world.protocol.asynchronous() {
		return 0
	}
	return s.Round
}

// sent checks the two promises that are made without a signature: timeouts and proposals.
func (c *checker) sent(n *node, m *wire.Message) {
	if m.Block != nil {
		c.blocks[m.Block.Hash] = m.Block
	}
	switch {
	case n.faulty:
	case m.Kind == wire.Timeout:
		c.closed[n.id] = max(c.closed[n.id], m.QC.View+1)
	case m.Kind == wire.RoundTimeout:
		c.closed[n.id] = max(c.closed[n.id], m.Number+1)
	case m.Kind == wire.Proposal:
		key := proposal{n.id, m.Block.Rank}
		if earlier, ok := c.proposals[key]; ok && earlier != m.Block.Hash {
			c.world.fail("%w: validator %d proposes %s as its second block of that round", errSignedTwice, n.id, describeID(m.Block.ID))
		}
		c.proposals[key] = m.Block.Hash
	}
}

// checkCertificate holds a certificate that could now be made against the others that could.
func (c *checker) checkCertificate(s *statement) {
	w, facts := c.world, c.view(s.View)
	switch s.Claim {
	case wire.ClaimTimeout:
	case wire.ClaimVote:
		for _, rival := range c.slots[slotOf(s.Statement)] {
			if rival != s && rival.certifiable {
				w.fail("%w: %q and %q", errCertificate, rival, s)
			}
		}
		c.checkExtends(s)
		facts.topRound = max(facts.topRound, s.Round)
		c.checkFloor(s.View, facts.floorRound)
	case wire.ClaimProof:
		c.checkFloor(s.View, s.Round)
	default:
		if block := c.blocks[s.Hash]; s.Claim == wire.ClaimFirst && block != nil {
			c.checkFloor(block.Parent.View, block.Parent.Round)
		}
		if s.Claim == wire.ClaimSecond {
			facts.fins[s.Wave]++
		}
		if s.Claim == wire.ClaimCoin {
			facts.leaders[s.Wave] = wire.Elected(w.keys.foresee(s), w.validators)
		}
		facts.agreement = append(facts.agreement, s)
		c.checkAgreement(facts)
	}
}

// checkFloor notes that the fallback after a view can build on its QC of the given round. A QC two
// rounds higher would commit a block that this leaves out.
func (c *checker) checkFloor(view, round uint64) {
	facts := c.view(view)
	if facts.floorRound = min(facts.floorRound, round); facts.topRound >= facts.floorRound+2 {
		c.world.fail("%w: view %d has a QC of round %d, yet its fallback can build on round %d", errCertificate, view, facts.topRound, facts.floorRound)
	}
}

// checkAgreement requires that a wave which can decide has no Unlock, and that no later wave locks
// another value.
func (c *checker) checkAgreement(facts *viewFacts) {
	for _, decision := range facts.agreement {
		if !facts.decides(decision) {
			continue
		}
		for _, s := range facts.agreement {
			unlocks := s.Claim == wire.ClaimUnlock && s.Wave == decision.Wave
			if unlocks || (s.Claim == wire.ClaimFirst && s.Wave > decision.Wave && s.Hash != decision.Hash) {
				c.world.fail("%w: %q decides, and yet there is %q", errCertificate, decision, s)
			}
		}
	}
}
