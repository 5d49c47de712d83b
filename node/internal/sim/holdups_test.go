package sim

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/sim/faulty"
	"github.com/dittochain/ditto/sdk/tx"
)

func (c *client) transfer(sequence uint64) []byte {
	send := tx.Send{Sender: c.node.address(), To: c.node.address(), Amount: tx.Coins{tx.NewCoin(1, devnet.Denom)}}
	return c.signWork(sequence, tx.Tx{Msgs: []tx.Msg{send}, Gas: 100_000})
}

// Validator 3 gives each honest validator its own variants of a few batches, once, and then says nothing.
func TestVariantsThatFillAProposersRoomDoNotStopTheChain(t *testing.T) {
	for _, kib := range []int{256, 8192} {
		t.Run(fmt.Sprint(kib, "KiB"), func(t *testing.T) {
			p := withFaulty(4, 3)
			p.params.MaxTxBytes, p.params.MaxBatchBytes, p.params.MaxBlockBytes = 256<<10, 256<<10, kib<<10
			inWorld(t, p, func(w *world) {
				w.startHonest()
				origin := w.nodes[3].puppet()
				w.awaitBlocks(w.nodes[0], 3)
				last := uint64(min(kib/256, 2) + 1)
				for number := last; number > 0; number-- {
					for to := range 3 {
						approval := make([]byte, 256<<10-1)
						if number == last {
							approval = approval[:1]
						}
						approval[0] = byte(to + 7)
						origin.Push(to, origin.Sign(batch.Draft{Origin: 3, Number: number, Approval: approval}))
					}
				}
				w.sleep(10 * time.Second)
				before := w.history.tip().Height
				if w.sleep(5 * time.Second); w.history.tip().Height < before+3 {
					t.Errorf("few blocks at height %d; room of validator 3 at node0: %+v", before, w.nodes[0].epoch().Room(3))
				}
			})
		})
	}
}

// All validators are honest and the limits are the defaults. One account spends each sequence on a transfer at one
// validator, and gives the others a rival with four uploads of four bytes.
func TestAClientWithTinyUploadsCannotShutValidatorsOut(t *testing.T) {
	p := calmPlan(4)
	p.followers = 1 // only for its funded account
	inWorld(t, p, func(w *world) {
		w.startHonest()
		w.awaitBlocks(w.nodes[0], 3)
		racer := w.nodes[4].newClient()
		uploads := tx.Tx{Gas: 100_000}
		for range 4 {
			uploads.Msgs = append(uploads.Msgs, tx.StoreCode{Sender: racer.node.address(), Wasm: []byte("\x00asm")})
		}
		ctx, cancel := context.WithCancel(w.ctx)
		var racing sync.WaitGroup
		defer racing.Wait()
		defer cancel()
		debt := func(id int) float64 { return w.nodes[0].epoch().Room(id).Debt }
		racing.Go(func() {
			for ctx.Err() == nil {
				via := 0
				for id := range 4 {
					if debt(id) < debt(via) {
						via = id
					}
				}
				if min(debt((via+1)%4), debt((via+2)%4), debt((via+3)%4)) >= 8 && w.sleep(100*time.Millisecond) {
					continue // it pays only when one of them is served again
				}
				sequence := racer.sequence()
				var sending sync.WaitGroup
				for id := range 4 {
					sender := w.nodes[4].newClient()
					sending.Go(func() {
						if id != via {
							w.sleep(20 * time.Millisecond)
						}
						var calls sync.WaitGroup
						for next := sequence; next < sequence+4; next++ {
							raw := racer.signWork(next, uploads)
							if id == via {
								raw = racer.transfer(next)
							}
							calls.Go(func() { _ = sender.call(w.nodes[id], "broadcast_tx_sync", map[string]any{"tx": raw}, nil) })
						}
						calls.Wait()
					})
				}
				sending.Wait()
				for w.sleep(300*time.Millisecond) && ctx.Err() == nil && racer.sequence() < sequence+4 {
				}
			}
		})
		w.sleep(10 * time.Second)
		var clients sync.WaitGroup
		for _, n := range w.nodes[:4] {
			c := n.newClient()
			clients.Go(func() {
				var waits []time.Duration
				var worst time.Duration
				for end := time.Now().Add(4 * time.Minute); time.Now().Before(end) && len(waits) < 5; {
					raw, sent := c.transfer(c.sequence()), time.Now()
					fixture.Must(0, c.submit(n, raw))
					for !w.history.has(sha256.Sum256(raw)) && w.sleep(100*time.Millisecond) {
					}
					waits, worst = append(waits, time.Since(sent).Round(time.Second)), max(worst, time.Since(sent))
					w.sleep(time.Second)
				}
				if worst > 5*time.Second {
					t.Errorf("plain transfers at %s took %v", n.name, waits)
				}
			})
		}
		clients.Wait()
	})
}

// The follower's validator acknowledges two transactions, keeps them, and calls the second dropped.
func TestOneValidatorsWordDoesNotMakeAFollowerGiveUpATransaction(t *testing.T) {
	const accepted, notPending = 0, 6
	p := calmPlan(4)
	p.followers = 1
	inWorld(t, p, func(w *world) {
		follower := w.nodes[4]
		chosen := w.nodes[follower.publicKey()[0]%4]
		chosen.faulty = true
		w.startHonest()
		asked := 0
		chosen.drive(&faulty.Puppet{Answer: func(id uint64) []byte {
			if asked++; asked <= 2 {
				return p2p.ForwardReply.OfCall(id, []byte{accepted, 0, 0, 0})
			}
			return p2p.ForwardReply.OfCall(id, codec.AppendBytes([]byte{notPending, 0, 0}, "a lie"))
		}})
		c := follower.newClient()
		raw := c.transfer(1)
		fixture.Must(0, c.submit(follower, c.transfer(0)))
		fixture.Must(0, c.submit(follower, raw))
		status, reason := c.fate(follower, sha256.Sum256(raw))
		if w.sleep(5 * time.Second); !w.history.has(sha256.Sum256(raw)) {
			t.Errorf("it never ran, and the follower said %s: %s", status, strings.TrimSpace(reason))
		}
	})
}

// Strangers need no key of the chain. Each sends replies that nobody has asked for.
func TestStrangersDoNotHoldUpAFollowersClients(t *testing.T) {
	p := calmPlan(4)
	p.followers, p.strangers = 1, 8
	inWorld(t, p, func(w *world) {
		w.startHonest()
		c := w.nodes[4].newClient()
		twenty := func() time.Duration {
			start, first := time.Now(), c.sequence()
			for sequence := first; sequence < first+20; sequence++ {
				fixture.Must(0, c.submit(c.node, c.transfer(sequence)))
			}
			w.await(time.Minute, "the transfers", func() bool { return c.sequence() == first+20 })
			return time.Since(start)
		}
		var strangers []*faulty.Puppet
		for _, n := range w.nodes[5:] {
			strangers = append(strangers, n.puppet())
		}
		calm := twenty()
		junk, target := p2p.ForwardReply.OfCall(1, make([]byte, 4<<20)), int(c.node.publicKey()[0]%4)
		w.running.Go(func() {
			for again := true; again; again = w.sleep(4 * time.Second) {
				for _, s := range strangers {
					s.Send(target, p2p.Bulk, junk)
				}
			}
		})
		w.sleep(10 * time.Second)
		if took := twenty(); took > 4*calm {
			t.Errorf("20 transfers took %v, and %v without the strangers", took, calm)
		}
	})
}
