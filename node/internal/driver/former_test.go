package driver

import (
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/ledger"
)

// committing is an observer that commits one block, whatever it is told.
type committing struct {
	consensus.Machine
	block consensus.Committed
}

func (committing) Connected(time.Time, int)             {}
func (committing) Receive(time.Time, int, []byte) error { return nil }
func (c committing) Take() consensus.Effects {
	return consensus.Effects{Commit: []consensus.Committed{c.block}}
}

func TestAFormerEpochStoresBlocksAsTheDriverWould(t *testing.T) {
	next, passedOver := chain.BatchRef{Origin: 1, Number: 4}, chain.BatchRef{Origin: 0, Number: 9}
	former := &Former{
		Ledger: ledger.New(fixture.DB(t, vfs.NewMem())), Cursors: batch.Cursors{7, 3},
		Observer: committing{block: consensus.Committed{Height: 5, Time: time.Unix(1, 0), Batches: []chain.BatchRef{passedOver, next}}},
	}
	if _, misbehaved, fault := former.Answer(0, nil); misbehaved != nil || fault != nil {
		t.Fatal(misbehaved, fault)
	}
	entry := fixture.Must(former.Ledger.Entry(0, 5))
	if !slices.Equal(entry.Batches, []chain.BatchRef{next}) || !slices.Equal(entry.Cursors, batch.Cursors{7, 4}) {
		t.Errorf("stored the batches %v and the cursors %v", entry.Batches, entry.Cursors)
	}
}
