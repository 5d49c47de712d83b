package block

import "time"

const (
	// Windows that are run ahead hold this many transactions for each worker. Larger ones leave workers
	// idle less often, and lose more to conflicts.
	smallestWindow = 4
	largestWindow  = 64

	inOrderWindow   = 32
	defaultPatience = 40
	// maxCredit bounds the past gains that may excuse a loss, such as a worker that was not scheduled at once.
	maxCredit = 50 * time.Millisecond
)

// Pace decides when to run ahead. It measures whether that saved time, so one rule covers conflicts, cheap
// transactions and a machine with no idle core.
type Pace struct {
	// Patience is for how many times a loss the executor then stays in order. It bounds the share of all
	// time that running ahead can waste.
	Patience int

	workers int
	window  int
	credit  time.Duration
	debt    time.Duration // to spend in order
}

func newPace(workers int) Pace {
	return Pace{Patience: defaultPatience, workers: workers, window: smallestWindow}
}

func (p *Pace) next() (window int, runAhead bool) {
	if p.workers == 1 || p.debt > 0 {
		return inOrderWindow, false
	}
	return p.window * p.workers, true
}

func (p *Pace) ranInOrder(took time.Duration) { p.debt = max(p.debt-took, 0) }

// ranAhead takes the time that the workers needed together, and the time that the adopted runs add up to.
func (p *Pace) ranAhead(took, saved time.Duration) {
	// A gain of under an eighth does not cover the checks, or the other cores' work.
	gain := saved - took - took/8
	switch p.credit = min(p.credit+gain, maxCredit); {
	case gain >= 0:
		p.window = min(2*p.window, largestWindow)
	case p.credit >= 0:
		p.window = max(p.window/2, smallestWindow)
	default:
		p.window, p.debt, p.credit = smallestWindow, -p.credit*time.Duration(p.Patience), 0
	}
}
