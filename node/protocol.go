package node

import (
	"fmt"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/baseline"
	"github.com/dittochain/ditto/node/internal/disk"
)

// realProtocol is what every network runs. The others are for the development chain, to compare with.
const realProtocol = "ditto"

var protocols = map[string]func(consensus.Config, time.Time) (consensus.Machine, error){
	realProtocol: consensus.New,
	"jolteon":    baseline.NewJolteon,
	"diembft":    baseline.NewDiemBFT,
	"vaba": func(cfg consensus.Config, now time.Time) (consensus.Machine, error) {
		cfg.VABA = true
		return consensus.New(cfg, now)
	},
}

var keyProtocol = []byte("protocol")

// claimProtocol keeps one protocol from reading another's records.
func (n *Node) claimProtocol(ledger *pebble.DB) error {
	stored, err := disk.SetOnce(ledger, keyProtocol, []byte(n.protocol))
	if err == nil && string(stored) != n.protocol {
		err = fmt.Errorf("the chain in %s runs %s, not %s: run it with 'dittod dev --protocol %[2]s', or choose another home", n.dir, stored, n.protocol)
	}
	return err
}
