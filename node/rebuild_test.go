package node

import (
	"testing"

	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
)

// These validators have deleted their state, and their ledger is too pruned to bring it back.

func TestOnlyABatchThatTheLedgerRulesOutStopsAValidatorSigning(t *testing.T) {
	for name, test := range map[string]struct {
		shown batch.Draft
		stops bool
	}{
		"pruned":        {batch.Draft{Number: 1}, false},
		"held":          {batch.Draft{Number: 2}, false},
		"other variant": {batch.Draft{Number: 2, Approval: []byte{0}}, true},
		"never sealed":  {batch.Draft{Number: 3}, true},
	} {
		t.Run(name, func(t *testing.T) {
			newCluster(t).stores(0, func(n *Node, s *stores) {
				for number := range uint64(2) {
					fixture.Must(0, s.ledger.Seal(batch.Sign(n.genesis.ChainID, n.identity, batch.Draft{Number: number + 1})))
				}
				fixture.Must(0, s.ledger.Prune(0, 1, batch.Cursors{1}))
				r := fixture.Must(n.newReplica(t.Context(), s))
				fixture.Must(0, r.receiveReminder(1, batch.Sign(n.genesis.ChainID, n.identity, test.shown).Bytes))
				if stopped := fixture.Must(s.ledger.Signing()) == nil; stopped != test.stops {
					t.Errorf("stopped signing: %v", stopped)
				}
			})
		})
	}
}

func TestAValidatorStartsOnAStateThatIsEpochsBehindItsBatches(t *testing.T) {
	newCluster(t).stores(0, func(n *Node, s *stores) {
		fixture.Must(n.dir.AdoptShare(1, nil))
		fixture.Must(0, s.ledger.Seal(batch.Sign(n.genesis.ChainID, n.identity, batch.Draft{Epoch: 1, Number: 1})))
		if r, err := n.newReplica(t.Context(), s); err != nil {
			t.Error(err)
		} else if r.role.signs() {
			t.Error("it signs in an epoch that it has left")
		}
	})
}
