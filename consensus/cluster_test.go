package consensus_test

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/baseline"
	"github.com/dittochain/ditto/consensus/internal/rig"
)

var storms = flag.Int("storms", 12, "seeds for each protocol in TestStorms")

func vaba(cfg consensus.Config, now time.Time) (consensus.Machine, error) {
	cfg.VABA = true
	return consensus.New(cfg, now)
}

var protocols = []struct {
	name  string
	build rig.Builder
}{{"ditto", consensus.New}, {"vaba", vaba}, {"jolteon", baseline.NewJolteon}, {"diembft", baseline.NewDiemBFT}}

func TestStorms(t *testing.T) {
	for _, protocol := range protocols {
		for seed := range *storms {
			n := []int{4, 4, 1, 5, 7, 2}[seed%6]
			t.Run(fmt.Sprintf("%s/seed=%d", protocol.name, seed), func(t *testing.T) {
				c := rig.New(t, protocol.build, n, 1).Boot()
				c.Storm(uint64(seed))
				c.Order(30*time.Second, 0)
			})
		}
	}
}
