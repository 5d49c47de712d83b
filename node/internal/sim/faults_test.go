package sim

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/driver"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/handover"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/sim/faulty"
	"github.com/dittochain/ditto/sdk/tx"
)

func TestAValidatorThatStarvesAnotherOfItsBatchesDoesNotStopTheChain(t *testing.T) {
	inWorld(t, withFaulty(4, 3), func(w *world) {
		w.startHonest()
		p := w.nodes[3].puppet()
		w.running.Go(func() { p.Starve(w.ctx) })
		w.await(30*time.Second, "its batches to run", func() bool { return w.history.tip().Cursors.Last(3) == 2 })
		w.nodes[0].newClient().commit()
	})
}

func TestARemovedValidatorGetsABoundedHandOverAndThenNothing(t *testing.T) {
	for name, test := range map[string]struct {
		after       time.Duration
		least, most uint64
	}{
		"at once":    {0, 7, 12},
		"afterwards": {handover.Span + 10*time.Second, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, withFaulty(4, 3), func(w *world) {
				w.startHonest()
				dearer := w.plan.params
				dearer.MinGasPrice = "25"
				w.enact(w.nodes[:3], dearer)
				w.sleep(test.after)
				w.nodes[1].stop() // a restart opens no new hand-over
				w.nodes[1].start(0)
				offer := w.nodes[3].puppet().OfferJunk()
				for range 100 {
					offer()
					w.sleep(time.Second)
				}
				if ordered := w.history.tip().Cursors.Last(3); ordered < test.least || ordered > test.most {
					w.failf("%d of its batches were ordered", ordered)
				}
			})
		})
	}
}

func TestARemovedValidatorSaysWhatItCouldNotHandOver(t *testing.T) {
	for _, cutOff := range []time.Duration{10 * time.Second, 2 * handover.Span} {
		inWorld(t, calmPlan(4), func(w *world) {
			w.startHonest()
			leaver, c := w.nodes[3], w.nodes[3].newClient()
			w.awaitBlocks(leaver, 2)
			leaver.isolate(cutOff)
			raw := c.sign(0, "")
			fixture.Must(0, c.submit(leaver, raw))
			w.enact(w.nodes[:3], w.plan.params)
			w.sleep(cutOff + 20*time.Second)
			status, reason := c.fate(leaver, sha256.Sum256(raw))
			if late := cutOff > handover.Span; w.history.has(sha256.Sum256(raw)) == late || strings.Contains(reason, "left the set") != late {
				w.failf("after %v it is %s: %s", cutOff, status, reason)
			}
		})
	}
}

func TestRetiredSharesNeitherStopNorMisleadANodeThatIsUpToDate(t *testing.T) {
	for name, forger := range map[string]int{"a stranger": 5, "a validator, with state certificates": 3} {
		t.Run(name, func(t *testing.T) {
			p := withFaulty(4, 3)
			p.followers, p.strangers, p.realKeys = 1, 1, true
			inWorld(t, p, func(w *world) {
				w.startHonest()
				w.enact(w.nodes[:4], w.plan.params)
				n := w.nodes[forger]
				n.puppet().ForgeAll(w.keys.groupKey(), w.history.tip().Header, n.stranger)
				w.awaitBlocks(w.nodes[0], 10)
				w.checkAgreement()
				for _, honest := range w.honest() {
					if honest.epoch().CatchingUp() {
						w.failf("%s believes that it is behind", honest.name)
					}
				}
			})
		})
	}
}

func TestValidatorsWaitForTheGenesisTimeAndSaySo(t *testing.T) {
	p := calmPlan(4)
	p.untilLaunch = 15 * time.Minute
	inWorld(t, p, func(w *world) {
		w.startHonest()
		w.sleep(p.untilLaunch - 5*time.Second)
		c := w.nodes[0].newClient()
		fixture.Must(0, c.submit(c.node, c.sign(0, "")))
		if reason := c.node.epoch().NotReady(); w.history.tip().Height > 0 || reason != "waiting for the genesis time, 2000-01-01T00:15:00Z" {
			w.failf("at height %d it says %q", w.history.tip().Height, reason)
		}
		w.await(7*time.Second, "the first transaction", func() bool { return c.sequence() == 1 })
		if log := w.trace.String(); !strings.Contains(log, "in=5m0s validators_reached=3") || strings.Contains(log, "no new blocks") || w.history.tip().View > 0 {
			w.failf("the log or the launch is not as it should be")
		}
	})
}

// Validator 3 takes a batch from its own disk for valid, so it pushes and proposes it like any other.
// The same run with an honest signature shows that nothing else keeps the batch out.
func TestABadlySignedTransactionIsNeverCommitted(t *testing.T) {
	for _, path := range []string{"fast", "fallback"} {
		for _, forged := range []bool{true, false} {
			t.Run(fmt.Sprint(path, " forged=", forged), func(t *testing.T) {
				inWorld(t, calmPlan(4), func(w *world) { w.proposeSuspect(path == "fallback", forged) })
			})
		}
	}
}

func (w *world) proposeSuspect(fallback, forged bool) {
	origin, draft := w.nodes[3], fixture.Draft(3, 1, fixture.Send(1, 0), fixture.Send(2, 0))
	if forged {
		fixture.Forge(draft)
	}
	suspect := origin.seal(draft)
	// Only blocks name the batch: with offers gone, the others meet it in a proposal on the chosen path.
	var named atomic.Bool
	origin.tap = func(lane p2p.Lane, message []byte) bool {
		if lane == p2p.Consensus && bytes.Contains(message, suspect.Hash[:]) {
			named.Store(true)
		}
		return lane != p2p.Bulk || p2p.Kind(message[0]) != p2p.BatchOffer
	}
	w.attacked.Store(fallback)
	w.startHonest()
	if !forged {
		w.await(2*time.Minute, "the batch to run", func() bool { return w.history.tip().Cursors.Last(3) >= 1 })
		return
	}
	w.awaitLog("invalid batch 1 of validator 3")
	if w.awaitBlocks(w.nodes[0], 20); !named.Load() || w.history.tip().Cursors.Last(3) > 0 {
		w.failf("named: %v; cursors: %v", named.Load(), w.history.tip().Cursors)
	}
}

func TestAFollowerGetsPastAValidatorThatMishandlesItsClients(t *testing.T) {
	const accepted, refused = 0, 1
	for name, reply := range map[string][]byte{"it swallows them": {accepted, 0, 0, 0}, "it refuses them": {refused, 32, 0, 0}} {
		t.Run(name, func(t *testing.T) {
			p := calmPlan(4)
			p.followers = 1
			inWorld(t, p, func(w *world) {
				follower := w.nodes[4]
				chosen := w.nodes[follower.publicKey()[0]%4]
				chosen.faulty = true
				w.startHonest()
				var asked atomic.Bool
				clerk := &faulty.Puppet{Answer: func(id uint64) []byte { asked.Store(true); return p2p.ForwardReply.OfCall(id, reply) }}
				chosen.drive(clerk)
				c := follower.newClient()
				if c.commit(); !asked.Load() {
					w.failf("the faulty validator was not the follower's first choice")
				}
				asked.Store(false)
				if c.commit(); asked.Load() {
					w.failf("the follower stays with the faulty validator")
				}
			})
		})
	}
}

// A client spends its sequence through one validator while another holds many transactions that need it.
func TestAClientWhoseTransactionsDoNotPayCannotShutAValidatorOut(t *testing.T) {
	p := calmPlan(4)
	p.params.MaxTxBytes, p.params.MaxBatchBytes, p.params.MaxBlockBytes = 256<<10, 256<<10, 256<<10
	inWorld(t, p, func(w *world) {
		w.startHonest()
		victim, racer, honest := w.nodes[0], w.nodes[1].newClient(), w.nodes[0].newClient()
		w.awaitBlocks(victim, 2)
		busy, message := 0, fmt.Appendf(nil, `{"junk":"%s"}`, strings.Repeat("x", 200<<10))
		large := tx.Tx{Msgs: []tx.Msg{tx.Execute{Sender: racer.node.address(), Contract: victim.address(), Msg: message}}, Gas: 2_000_000}
		for range 40 {
			sequence := racer.sequence()
			victim.isolate(3 * time.Second)
			fixture.Must(0, racer.submit(w.nodes[1], racer.sign(sequence, "")))
			if err := racer.submit(victim, racer.signWork(sequence, large)); err != nil && strings.Contains(err.Error(), "were skipped here") {
				busy++
			}
			w.sleep(5 * time.Second)
		}
		honest.await(honest.transfer(0))
		if debt := w.nodes[2].epoch().Room(0).Debt; busy == 0 || debt < 2 || debt > 4 {
			w.failf("%d refusals, and a debt of %.1f blocks", busy, debt)
		}
	})
}

// FuzzPeerMessages has a validator and a follower send a running node whatever they like, on both lanes.
func FuzzPeerMessages(f *testing.F) {
	signed, header := fixture.Sign(fixture.Draft(1, 1, fixture.Send(1, 0))), chain.Header{Height: 1}
	refs := batch.AppendRefs(nil, []chain.BatchRef{signed.BatchRef})
	for kind, body := range map[p2p.Kind][]byte{
		p2p.BatchPush: signed.Bytes, p2p.BatchOffer: refs, p2p.BatchRequest: refs, p2p.BatchReminder: signed.Bytes,
		p2p.StateCertificate: append(header.Append(nil), make([]byte, 48)...), p2p.StateShare: append([]byte{1}, make([]byte, 48)...),
		p2p.SnapshotRequest: append([]byte{1, 1, 1}, make([]byte, 32)...), p2p.ForwardRequest: append([]byte{1, 0}, signed.Txs[0]...),
	} {
		f.Add(body, byte(kind), byte(kind))
	}
	f.Fuzz(func(t *testing.T, body []byte, consensusKind, bulkKind byte) {
		p := withFaulty(4, 3)
		p.strangers = 1
		inWorld(t, p, func(w *world) {
			w.startHonest()
			for _, sender := range []*faulty.Puppet{w.nodes[3].puppet(), w.nodes[4].puppet()} {
				sender.Send(0, p2p.Bulk, append([]byte{bulkKind}, body...))
				sender.Send(1, p2p.Consensus, driver.Frame(driver.Domain(w.history.epoch()), append([]byte{consensusKind}, body...)))
			}
			w.awaitBlocks(w.nodes[0], 2)
			w.checkAgreement()
		})
	})
}
