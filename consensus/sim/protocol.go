// Package sim runs the real consensus machines on a simulated clock, network, disk and mempool.
//
// Explore lets a seed pick a hostile run and checks safety and progress. Measure runs a steady load
// on a model network and reports speed and cost, under the same safety checks. Both depend on their
// arguments alone, so any run can be replayed.
package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/baseline"
)

// Protocol names one of the paper's four systems.
type Protocol string

// The protocols.
const (
	Ditto   Protocol = "ditto"
	Jolteon Protocol = "jolteon"
	DiemBFT Protocol = "diembft"
	VABA    Protocol = "vaba" // Ditto that never waits for the steady state
)

var protocols = []Protocol{Ditto, Jolteon, DiemBFT, VABA}

// Check refuses an unknown protocol.
func (p Protocol) Check() error {
	if !slices.Contains(protocols, p) {
		return fmt.Errorf("unknown protocol %q: use ditto, jolteon, diembft or vaba", p)
	}
	return nil
}

// asynchronous reports whether the protocol promises progress without timely messages.
func (p Protocol) asynchronous() bool { return p == Ditto || p == VABA }

func (p Protocol) build(config consensus.Config, now time.Time) (consensus.Machine, error) {
	switch p {
	case Jolteon:
		return baseline.NewJolteon(config, now)
	case DiemBFT:
		return baseline.NewDiemBFT(config, now)
	default:
		config.VABA = p == VABA
		return consensus.New(config, now)
	}
}
