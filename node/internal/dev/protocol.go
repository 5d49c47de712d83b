package dev

import (
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/baseline"
	"github.com/dittochain/ditto/node/internal/epoch"
)

// protocols has Ditto and those that the paper compares it with.
var protocols = map[string]func(consensus.Config, time.Time) (consensus.Machine, error){
	epoch.Ditto.Name: epoch.Ditto.New,
	"jolteon":        baseline.NewJolteon,
	"diembft":        baseline.NewDiemBFT,
	"vaba": func(cfg consensus.Config, now time.Time) (consensus.Machine, error) {
		cfg.VABA = true
		return consensus.New(cfg, now)
	},
}
