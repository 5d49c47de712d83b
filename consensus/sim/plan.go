package sim

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/dittochain/ditto/internal/crypto/threshold"
)

// A vice is one way in which faulty validators misbehave.
type vice uint

const (
	twins       vice = 1 << iota // two machines share each faulty key
	equivocates                  // leaders propose several blocks, and blocks on old QCs
	hides                        // messages, and the QCs in them, go late or to a few
	badBatches                   // batches are invalid, withheld or made up
	badShares                    // signature shares are wrong
	lies                         // values, votes and decisions in the fallback are forged
	eager                        // whatever is proposed gets its share at once, so few honest ones make a quorum
	reveals                      // certificates that nobody honest could make yet reach a few
	babbles                      // garbage, replays, false pages and floods
	vices       = iota
)

var viceNames = [vices]string{"twins", "equivocation", "hiding", "bad batches", "bad shares", "lies", "eager shares", "revelations", "babble"}

// A plan is everything that a seed fixes before its run starts. Each seed turns most faults off and
// a few up high, since a run with all of them at once gets nowhere.
type plan struct {
	protocol   Protocol
	validators int
	faulty     int
	vices      vice // none: the faulty validators never start
	observer   bool
	realKeys   bool
	laterEpoch bool // starts from another epoch's block, whose keys the adversary holds
	handsOver  bool // ends with every validator retiring at one height, as an epoch does
	staysOn    bool // faulty validators go on after the storm, where others fall silent

	hop, jitter, skew time.Duration
	sealEvery         time.Duration
	steps             int // in the storm

	// Chances in percent.
	slowLinks, laggards, stalls, foresight int
	// Chances in thousandths, for each message or step.
	losses, repeats, crashes, cuts int
}

func newPlan(d *dice, protocol Protocol) plan {
	p := plan{
		protocol:   cmp.Or(protocol, pick(d, Ditto, Ditto, Ditto, Ditto, Ditto, Ditto, Ditto, VABA, Jolteon, DiemBFT)),
		validators: pickSize(d),
		observer:   d.percent(15), realKeys: d.permille(2), laterEpoch: d.percent(20), handsOver: d.percent(15), staysOn: d.percent(30),

		hop:       pick[time.Duration](d, 2, 10, 10, 20, 20, 60) * time.Millisecond,
		skew:      pick(d, 0, 0, 0, 20*time.Millisecond, clockDrift/2, maxSkew),
		sealEvery: pick[time.Duration](d, 100, 200, 400, 3000) * time.Millisecond,
		slowLinks: pick(d, 0, 5, 15, 30), laggards: pick(d, 0, 30, 70), stalls: pick(d, 10, 25, 25, 50), foresight: pick(d, 0, 50, 80, 95),
		losses: pick(d, 0, 0, 0, 5, 30), repeats: pick(d, 0, 0, 20), crashes: pick(d, 0, 0, 5, 15, 40), cuts: pick(d, 0, 0, 2, 8),
	}
	p.jitter = p.hop * pick[time.Duration](d, 0, 1, 4, 12) / 4
	p.steps = 1500 + 50*p.validators*p.validators
	if tolerated := p.validators - threshold.Quorum(p.validators); d.percent(85) {
		p.faulty = tolerated
	} else {
		p.faulty = d.below(tolerated + 1)
	}
	for i := range vices {
		if chance := [vices]int{25, 60, 50, 30, 20, 70, 75, 60, 15}[i]; d.percent(chance) {
			p.vices |= 1 << i
		}
	}
	if d.percent(12) || p.faulty == 0 {
		p.vices = 0
	}
	if p.realKeys || p.validators == 1 {
		p.steps = 600
	}
	if !p.protocol.asynchronous() {
		p.skew, p.staysOn = min(p.skew, clockDrift/2), false
		// A baseline's high QC need not prove its last commit, so a laggard needs the chain to go on.
		p.handsOver = false
	}
	return p
}

// pickSize favours small groups: a fallback's cost is quadratic, and its seams are the same.
func pickSize(d *dice) int {
	switch roll := d.below(100); {
	case roll < 58:
		return 4
	case roll < 92:
		return pick(d, 5, 5, 6, 7, 7)
	case roll < 96:
		return pick(d, 1, 1, 2, 3)
	case roll < 99:
		return pick(d, 8, 10, 10)
	default:
		return pick(d, 11, 13, 13, 16, 20)
	}
}

func (p *plan) has(v vice) bool { return p.vices&v != 0 }

func (p *plan) String() string {
	var traits []string
	for i, name := range viceNames {
		if p.has(1 << i) {
			traits = append(traits, name)
		}
	}
	return fmt.Sprintf("%s, %d validators, %d faulty (%s)", p.protocol, p.validators, p.faulty, cmp.Or(strings.Join(traits, ", "), "silent"))
}
