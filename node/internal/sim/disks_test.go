package sim

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/node/internal/admin"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/stores"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm"
)

// Validator 3 is down, so the chain waits at each crash of validator 0, and 0 comes back into the
// very round or wave that it left. Each life ends at another write, counted from its start or from
// when it runs.
func TestCrashAtEachWrite(t *testing.T) {
	inWorld(t, calmPlan(4), func(w *world) {
		n, c := w.nodes[0], w.nodes[0].newClient()
		w.nodes[1].start(0)
		w.nodes[2].start(0)
		// In random order: a run of crashes during start-up leaves ever more to tidy, and no later write would be reached.
		const fromStart, fromRunning = 400, 250
		writes := rand.New(rand.NewPCG(1, 1)).Perm(fromStart + fromRunning)
		if !*full {
			writes = writes[:30]
		}
		for life, write := range writes {
			w.attacked.Store(life%2 == 0)
			if write < fromStart {
				n.start(write + 1)
			} else {
				n.start(0)
				w.sleep(time.Millisecond)
				n.life.Load().fuse.blowAt(write - fromStart + 1)
			}
			for host, began := n.life.Load().host, time.Now(); !host.Dead() && w.sleep(40*time.Millisecond); {
				if _ = c.submit(n, c.sign(uint64(len(c.promises)), "")); time.Since(began) > 2*time.Minute {
					w.failf("%s has stopped writing", n.name)
					w.t.FailNow()
				}
			}
			n.stop()
		}
		w.attacked.Store(false)
		n.start(0)
		promised := uint64(len(c.promises))
		w.await(time.Minute, "every acknowledged transaction", func() bool { return c.sequence() >= promised })
		w.awaitBlocks(n, 3)
		w.checkFates([]*client{c})
		tip := w.history.tip()
		if !n.epoch().Signs() || promised == 0 || tip.View == 0 || tip.View >= tip.Height {
			w.failf("%d transactions: %s", promised, n.describe())
		}
		n.stop()
		n.checkDisk()
		w.t.Logf("%d crashes, %d acknowledged transactions, %d blocks of which %d by the fallback", len(writes), promised, tip.Height, tip.View)
	})
}

func TestANodeWithAWrongStateStopsAndCompareNamesTheKey(t *testing.T) {
	inWorld(t, calmPlan(4), func(w *world) {
		// One account starts with a coin too many here, as a faulty VM might have it.
		n, genesis := w.nodes[3], stores.VMGenesis(w.genesis)
		genesis.Balances[1].Coins, n.mayStop = "1000000000001ustake", true
		n.withStores(func(s *stores.Stores) {
			fixture.Must(0, errors.Join(s.CloseState(), s.ReplaceState(func(db *pebble.DB) error {
				return fixture.Must(vm.Open(vm.Config{DB: db, Genesis: genesis})).Close()
			})))
		})
		w.startHonest()
		for range 2 {
			w.await(10*time.Second, "it to stop", func() bool { return errors.As(n.life.Load().Err(), new(*certify.Diverged)) })
			n.stop()
			n.start(0)
		}
		n.stop()
		w.awaitBlocks(w.nodes[0], 3)
		address := tx.AccountAddress(w.nodes[1].account.PublicKey())
		d, err := admin.Compare(w.ctx, n.offline(), "node1")
		if err != nil || !bytes.Equal(d.Key, schema.AppendAccountKey(nil, address[:])) || bytes.Equal(d.Ours, d.Theirs) {
			w.failf("%+v, %v", d, err)
		}
		if _, err := admin.WriteExport(w.ctx, n.offline(), 0, io.Discard); !errors.As(err, new(*certify.Diverged)) {
			w.failf("an export of the wrong state: %v", err)
		}
	})
}

func TestAValidatorOnAnOldOrEmptyDiskSignsNothingUntilItHasRecovered(t *testing.T) {
	for _, disk := range []string{"old copy", "empty"} {
		t.Run(disk, func(t *testing.T) {
			inWorld(t, calmPlan(4), func(w *world) {
				n, c := w.nodes[0], w.nodes[0].newClient()
				w.startHonest()
				c.commit()
				replacement := n.disk.CrashClone(vfs.CrashCloneCfg{})
				c.commit()
				w.awaitBlocks(n, 8)
				if n.stop(); disk == "empty" {
					replacement = vfs.NewCrashableMem()
				}

				// What a copy signs before any peer has answered is beyond this guard.
				n.disk, n.mayEquivocate = replacement, true
				n.start(0)
				w.awaitLog("only follows: it has no record")
				w.awaitBlocks(n, 20)
				if c.commit(); n.epoch().Signs() {
					w.failf("it signs")
				}

				n.stop()
				n.mayEquivocate = false
				fixture.Must(0, admin.Recover(w.ctx, n.offline()))
				n.start(0)
				w.awaitLog("recovered")
				w.awaitBlocks(n, 1)
				w.nodes[3].stop()
				c.commit()
			})
		})
	}
}

func TestSnapshotsSurviveLyingAndSilentPeers(t *testing.T) {
	p := calmPlan(4)
	p.retain, p.followers = 100, 1
	inWorld(t, p, func(w *world) {
		isChunk := func(lane p2p.Lane, message []byte) bool {
			return lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.SnapshotReply && len(message) > 100 && !bytes.Contains(message, []byte("node0"))
		}
		var lies atomic.Int32
		w.nodes[0].tap = func(lane p2p.Lane, message []byte) bool {
			if isChunk(lane, message) {
				message[len(message)/2] ^= 1
				lies.Add(1)
			}
			return true
		}
		w.nodes[1].tap = func(lane p2p.Lane, message []byte) bool { return !isChunk(lane, message) }
		for _, n := range w.nodes[:4] {
			n.start(0)
		}
		w.awaitBlocks(w.nodes[0], 120)
		late := w.nodes[4]
		late.start(0)
		w.awaitBlocks(late, 3)
		if log := w.trace.String(); lies.Load() == 0 || !strings.Contains(log, "invalid snapshot chunk") {
			w.failf("%d lies", lies.Load())
		}
	})
}

func TestANodeThatPrunesWaitsForItsFirstBlockAfterASnapshot(t *testing.T) {
	p := calmPlan(1)
	p.retain, p.followers = 100, 1
	inWorld(t, p, func(w *world) {
		validator, follower := w.nodes[0], w.nodes[1]
		validator.start(0)
		w.awaitBlocks(validator, 120)
		validator.stop()
		var snapshot bytes.Buffer
		fixture.Must(admin.ExportSnapshot(w.ctx, validator.offline(), &snapshot))
		fixture.Must(admin.ImportSnapshot(w.ctx, follower.offline(), &snapshot))
		follower.start(0)
		w.sleep(20 * time.Second)
		validator.start(0)
		w.awaitBlocks(follower, 3)
	})
}

// The validators of the next two tests have deleted their state, and their ledger is too pruned to bring it back.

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
			inWorld(t, withFaulty(4, 3), func(w *world) {
				n := w.nodes[0]
				n.withLedger(func(l *ledger.Ledger) {
					for number := range uint64(2) {
						fixture.Must(0, l.Seal(batch.Sign(w.genesis.ChainID, n.identity, batch.Draft{Number: number + 1})))
					}
					fixture.Must(0, l.Prune(0, 1, batch.Cursors{1}))
				})
				n.start(0)
				w.nodes[3].puppet().Send(0, p2p.Bulk, p2p.BatchReminder.Message(batch.Sign(w.genesis.ChainID, n.identity, test.shown).Bytes))
				if w.sleep(time.Second); n.epoch().Signs() == test.stops {
					w.failf("it is a %s", n.epoch().Role())
				}
			})
		})
	}
}

func TestAValidatorStartsOnAStateThatIsEpochsBehindItsBatches(t *testing.T) {
	inWorld(t, calmPlan(4), func(w *world) {
		n := w.nodes[0]
		fixture.Must(n.dir.AdoptShare(1, nil))
		n.withLedger(func(l *ledger.Ledger) {
			fixture.Must(0, l.Seal(batch.Sign(w.genesis.ChainID, n.identity, batch.Draft{Epoch: 1, Number: 1})))
		})
		n.start(0)
		if w.await(time.Second, "it to open", func() bool { return n.epoch() != nil }); n.epoch().Signs() {
			w.failf("it signs in an epoch that it has left")
		}
	})
}
