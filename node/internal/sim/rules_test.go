package sim

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/internal/home"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/governance"
	"github.com/dittochain/ditto/node/internal/handover"
)

func TestAChainMovesToNewRulesThroughPowerCuts(t *testing.T) {
	for _, writes := range []int{1, 3, 6, 10, 15} {
		t.Run(fmt.Sprint(writes), func(t *testing.T) {
			p := calmPlan(4)
			p.rules, p.followers = rules.First, 1
			inWorld(t, p, func(w *world) {
				for _, n := range w.nodes[:4] {
					n.start(0)
				}
				c := w.nodes[0].newClient()
				c.commit()
				w.approve(nil, p.params, rules.Newest)
				w.await(time.Minute, "the boundary", func() bool { return w.history.epoch().Number == 1 })
				for _, n := range w.nodes[1:3] {
					n.crash(writes)
					n.start(0)
				}
				c.commit()
				w.nodes[4].start(0) // it replays both versions
				w.checkAgreement()
			})
		})
	}
}

// Three validators stand in for nodes of a later release, and approve by batches of their own.
func TestANodeStopsWhereTheChainMovesPastItsRulesAndSaysWhatToInstall(t *testing.T) {
	inWorld(t, calmPlan(4), func(w *world) {
		change := home.NewTerms(w.genesis.ChainID, w.history.epoch())
		change.Epoch, change.Rules = 1, rules.Newest+1
		for id, n := range w.nodes {
			if n.mayStop = true; id < 3 {
				n.seal(batch.Draft{Origin: id, Number: 1, Approval: governance.Approval(change)})
			}
		}
		last := w.nodes[3]
		w.startHonest()
		w.await(time.Minute, "the stop", func() bool { return last.life.Load().Err() != nil })
		stopped := last.life.Load().Err()
		last.stop()
		_, again := daemon.Start(last.offline())
		if !errors.As(stopped, new(rules.UnknownError)) || !strings.HasPrefix(stopped.Error(), "after height ") || fmt.Sprint(again) != stopped.Error() {
			w.failf("it stopped with %q, and starts with %q", stopped, again)
		}
	})
}

func TestAPastPriceStopsCountingAfterTheHandOver(t *testing.T) {
	for name, test := range map[string]struct {
		after time.Duration
		runs  bool
	}{"during it": {0, true}, "after it": {handover.Span + 10*time.Second, false}} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, withFaulty(4, 3), func(w *world) {
				w.startHonest()
				cheap, dearer := w.nodes[0].newClient().transfer(0), w.plan.params
				dearer.MinGasPrice = "25"
				w.enact(nil, dearer)
				w.sleep(test.after)
				origin := w.nodes[3].puppet()
				for to := range 3 {
					origin.Push(to, origin.Sign(fixture.Draft(3, 1, cheap)))
				}
				w.await(time.Minute, "its batch", func() bool { return w.history.tip().Cursors.Last(3) == 1 })
				if w.history.has(sha256.Sum256(cheap)) != test.runs {
					w.failf("it should run: %v", test.runs)
				}
			})
		})
	}
}

func TestAValidatorThatSleptThroughAHandOverSealsItsTransactionsAgain(t *testing.T) {
	inWorld(t, calmPlan(4), func(w *world) {
		w.startHonest()
		c := w.nodes[3].newClient()
		w.awaitBlocks(c.node, 2)
		c.node.isolate(2 * handover.Span)
		fixture.Must(0, c.submit(c.node, c.transfer(0)))
		w.enact(nil, w.plan.params)
		w.await(3*handover.Span, "the transfer", func() bool { return c.sequence() == 1 })
		if !strings.Contains(w.trace.String(), "0 of 1 transactions") {
			w.failf("its first batch was not void")
		}
	})
}
