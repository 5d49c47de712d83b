package driver

import (
	"context"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/pool"
)

// scripted is a machine with the same effects at every step.
type scripted struct {
	consensus.Machine
	effects consensus.Effects
}

func (scripted) Tick(time.Time)            {}
func (scripted) Status() consensus.Status  { return consensus.Status{} }
func (s scripted) Take() consensus.Effects { return s.effects }

type onSend struct {
	p2p.Peering
	do func()
}

func (s onSend) Send(int, p2p.Lane, []byte) { s.do() }

func TestNothingLeavesOrRunsBeforeItIsDurable(t *testing.T) {
	for name, effects := range map[string]consensus.Effects{
		"a vote":  {Save: []consensus.Record{{Key: "promises", Value: []byte{1}}}, Sync: true, Send: []consensus.Envelope{{To: 1}}},
		"a block": {Commit: []consensus.Committed{{Height: 1, Time: time.Unix(1, 0)}}},
	} {
		fs := vfs.NewCrashableMem()
		disk := ledger.New(fixture.DB(t, fs))
		ctx, cancel := context.WithCancel(t.Context())
		var afterCrash *vfs.MemFS
		crash := func() {
			afterCrash = fs.CrashClone(vfs.CrashCloneCfg{})
			cancel()
		}
		fixture.Must(0, New(Config{
			Epoch: &chain.Epoch{}, Ledger: disk, Pool: fixture.Must(pool.Open(pool.Config{Judge: fixture.Judge(chain.DefaultParams()), Ledger: disk})),
			Network: onSend{do: crash}, Committed: func(*ledger.Entry) error { crash(); return nil },
		}, scripted{effects: effects}).Run(ctx))
		left := ledger.New(fixture.DB(t, afterCrash))
		if len(fixture.Must(left.Records(0))) == 0 && fixture.Must(left.Entry(0, 1)) == nil {
			t.Errorf("a crash lost %s", name)
		}
	}
}
