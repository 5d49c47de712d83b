package sim

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/sdk/tx"
)

// padded fails, and pays.
func (c *client) padded(sequence uint64, kib int) []byte {
	call := tx.Execute{Sender: c.node.address(), Contract: c.node.address(), Msg: []byte(`"` + strings.Repeat("x", kib<<10) + `"`)}
	return c.signWork(sequence, tx.Tx{Msgs: []tx.Msg{call}, Gas: uint64(kib)<<10*7 + 40_000})
}

func (c *client) tinyUpload(sequence uint64) []byte {
	return c.signWork(sequence, tx.Tx{Msgs: []tx.Msg{tx.StoreCode{Sender: c.node.address(), Wasm: []byte("\x00asm")}}, Gas: 100_000})
}

func (c *client) timeTransfer() time.Duration {
	raw, sent := c.transfer(c.sequence()), time.Now()
	fixture.Must(0, c.submit(c.node, raw))
	for !c.world.history.has(sha256.Sum256(raw)) && c.world.sleep(50*time.Millisecond) {
	}
	return time.Since(sent).Round(50 * time.Millisecond)
}

// race spends sequences on transfers at one validator, and gives the others rivals.
func (c *client) race(via int, count uint64, rival func(sequence uint64) []byte) {
	w, first := c.world, c.sequence()
	var calls sync.WaitGroup
	for id := range 4 {
		for sequence := first; sequence < first+count; sequence++ {
			raw, delay := rival(sequence), 20*time.Millisecond
			if id == via {
				raw, delay = c.transfer(sequence), 0
			}
			calls.Go(func() {
				w.sleep(delay)
				_ = c.call(w.nodes[id], "broadcast_tx_sync", map[string]any{"tx": raw}, nil)
			})
		}
	}
	calls.Wait()
	w.sleep(500 * time.Millisecond)
}

// Validator 3 only pushes batches: copies of one old transaction while honest clients pay, and then empty ones.
func TestCopiesOfAPrunedTransactionDoNotSlowTheChain(t *testing.T) {
	p := withFaulty(4, 3)
	p.params.MaxTxBytes, p.params.MaxBatchBytes, p.params.MaxBlockBytes = 256<<10, 256<<10, 256<<10
	inWorld(t, p, func(w *world) {
		file := w.nodes[0].dir.ConfigFile()
		text := regexp.MustCompile(`(?m)^#? ?retain_blocks = .*$`).ReplaceAll(fixture.Must(os.ReadFile(file)), []byte("retain_blocks = 100"))
		fixture.Must(0, os.WriteFile(file, text, 0o644))
		w.startHonest()
		origin, c := w.nodes[3].puppet(), w.nodes[1].newClient()
		old := c.padded(0, 240)
		c.await(old)
		for range 60 {
			c.timeTransfer()
		}
		w.sleep(40 * time.Second)
		number := uint64(0)
		push := func(draft batch.Draft) {
			number++
			draft.Number = number
			b := origin.Sign(draft)
			for to := range 3 {
				origin.Push(to, b)
			}
		}
		copied := fixture.Draft(3, 0, old)
		for range 50 {
			c.await(c.padded(c.sequence(), 240))
			push(copied)
			w.sleep(300 * time.Millisecond)
		}
		ctx, cancel := context.WithCancel(w.ctx)
		var pushing sync.WaitGroup
		defer pushing.Wait()
		defer cancel()
		pushing.Go(func() {
			for ctx.Err() == nil && w.sleep(100*time.Millisecond) {
				push(batch.Draft{Origin: 3})
			}
		})
		var waits []time.Duration
		start, height := time.Now(), w.history.tip().Height
		for range 10 {
			waits = append(waits, c.timeTransfer())
		}
		report := fmt.Sprintf("transfers took %v, in %d blocks; validator 3's debt is %.1f at node0 and %.1f at node1",
			waits, w.history.tip().Height-height, w.nodes[0].epoch().Room(3).Debt, w.nodes[1].epoch().Room(3).Debt)
		if time.Since(start) > 20*time.Second {
			t.Error(report)
		}
	})
}

// All validators are honest. One account races 4 and then 16 uploads of four bytes.
func TestTinyUploadsDoNotShutValidatorsOutWhereBlocksHaveLittleGas(t *testing.T) {
	p := calmPlan(4)
	p.followers, p.params.MaxTxGas, p.params.MaxBlockGas = 1, 10_000_000, 40_000_000
	inWorld(t, p, func(w *world) {
		w.startHonest()
		w.awaitBlocks(w.nodes[0], 3)
		racer := w.nodes[4].newClient()
		racer.race(0, 4, racer.tinyUpload)
		w.sleep(2 * time.Second)
		racer.race(0, 16, racer.tinyUpload)
		w.sleep(5 * time.Second)
		var clients sync.WaitGroup
		for id, n := range w.nodes[:4] {
			c, room := n.newClient(), w.nodes[0].epoch().Room(id)
			clients.Go(func() {
				if took := c.timeTransfer(); took > 5*time.Second {
					t.Errorf("a transfer at %s took %v; its room was %+v", n.name, took, room)
				}
			})
		}
		clients.Wait()
	})
}

// All validators are honest. Blocks are small only to spare the test's time: the rivals have a quarter of one.
func TestAFewRacesDoNotShutOutEveryUpload(t *testing.T) {
	p := calmPlan(4)
	p.followers, p.params.MaxTxBytes, p.params.MaxBatchBytes, p.params.MaxBlockBytes = 1, 256<<10, 256<<10, 256<<10
	inWorld(t, p, func(w *world) {
		w.startHonest()
		w.awaitBlocks(w.nodes[0], 3)
		racer, c := w.nodes[4].newClient(), w.nodes[0].newClient()
		debt := func(id int) float64 { return w.nodes[0].epoch().Room(id).Debt }
		topUp := func() {
			for tries := 0; tries < 40 && min(debt(0), debt(1), debt(2), debt(3)) < 2.9; tries++ {
				via := 0
				for id := range 4 {
					if debt(id) > debt(via) {
						via = id
					}
				}
				racer.race(via, 1, func(sequence uint64) []byte { return racer.padded(sequence, 60) })
			}
		}
		topUp()
		began, paid := time.Now(), racer.sequence()
		var refusal error
		for time.Since(began) < 2*time.Minute {
			for _, n := range w.nodes[:4] {
				if refusal = c.submit(n, c.sign(0, "")); refusal == nil {
					return
				}
			}
			w.sleep(5 * time.Second)
			topUp()
		}
		t.Errorf("no validator took an upload for two minutes, at debts of about %.1f. That cost %d transfers, and %d to begin: %v",
			debt(0), racer.sequence()-paid, paid, refusal)
	})
}

func TestTransactionsThatTimeOutOnTheirWayDoNotShutAValidatorOut(t *testing.T) {
	p := calmPlan(4)
	p.params.MaxTxBytes, p.params.MaxBatchBytes, p.params.MaxBlockBytes = 256<<10, 256<<10, 256<<10
	inWorld(t, p, func(w *world) {
		w.startHonest()
		victim := w.nodes[0]
		w.awaitBlocks(victim, 3)
		var clients []*client
		for _, n := range w.nodes {
			clients = append(clients, n.newClient())
		}
		for range 150 {
			for _, c := range clients {
				call := tx.Execute{Sender: c.node.address(), Contract: c.node.address(), Msg: []byte(`"` + strings.Repeat("x", 1500) + `"`)}
				_ = c.submit(victim, c.signWork(c.sequence(), tx.Tx{Msgs: []tx.Msg{call}, Gas: 100_000, TimeoutHeight: victim.height() + 1}))
			}
			w.sleep(100 * time.Millisecond)
		}
		if debt := w.nodes[1].epoch().Room(0).Debt; debt < 2 || debt > 3 {
			w.failf("the debt is %.1f blocks", debt)
		}
	})
}
