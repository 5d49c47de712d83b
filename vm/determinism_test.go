package vm

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/testing/testwasm"
	"github.com/dittochain/ditto/sdk/tx"
)

var (
	update = flag.Bool("update", false, "rewrite the pinned chain of the rules that are not released yet")
	seeds  = flag.Uint64("seeds", 3, "how many random chains to run with several workers")
)

// workload makes random blocks in which many transactions conflict, fail or are skipped.
type workload struct {
	*rand.Rand
	c         *testChain
	sequences [devnet.Accounts]uint64
	queues    []string
	puppets   []string
}

func pick[T any](w *workload, choices []T) T { return choices[w.IntN(len(choices))] }

func randomBlocks(t *testing.T, seed uint64, count, size int) [][]*Tx {
	w := &workload{Rand: rand.New(rand.NewPCG(seed, 0)), c: newChain(t, firstRules)}
	setup := []tx.Msg{
		tx.StoreCode{Sender: alice, Wasm: testwasm.Read(t, "queue")},
		tx.StoreCode{Sender: alice, Wasm: puppet{reply: `{"ok":{"data":"cg=="}}`}.wasm()},
	}
	for n := uint64(1); n < 12; n += 2 {
		setup = append(setup, instantiate(1, "{}", ""), instantiate(2, done, "20uatom,20ustake"))
		w.queues, w.puppets = append(w.queues, contractAddress(1, n)), append(w.puppets, contractAddress(2, n+1))
	}
	blocks := [][]*Tx{{w.c.sign(draft(usualGas, setup...), w.c.signer(alice))}}
	w.sequences[0] = 1
	for range count {
		txs := make([]*Tx, size)
		for i := range txs {
			txs[i] = w.tx()
		}
		blocks = append(blocks, txs)
	}
	return blocks
}

func (w *workload) tx() *Tx {
	account := w.IntN(devnet.Accounts)
	t, signer := draft(400_000), tx.Signer{Key: devnet.Key(account), Sequence: w.sequences[account]}
	for range 1 + w.IntN(5)/4 {
		t.Msgs = append(t.Msgs, w.msg(devnet.Address(account)))
	}
	switch w.IntN(40) {
	case 0:
		signer.Sequence += 1000
	case 1:
		t.Fee = coins("9" + devnet.Funds)
	case 2, 3:
		t.Gas = 45_000
		fallthrough
	default:
		w.sequences[account]++
	}
	return w.c.sign(t, signer)
}

func (w *workload) msg(sender string) tx.Msg {
	anyone, contract := devnet.Address(w.IntN(devnet.Accounts)), pick(w, w.puppets)
	switch w.IntN(10) {
	case 0:
		return send(sender, pick(w, []string{anyone, contract, stranger(w.IntN(9))}), "2"+pick(w, []string{"ustake", "uatom"}))
	case 1:
		return tx.Instantiate2{Instantiate: tx.Instantiate{Sender: sender, CodeID: 2, Label: "l", Msg: []byte(done)}, Salt: []byte{byte(w.IntN(3))}}
	case 2:
		return tx.Execute{Sender: sender, Contract: contract, Msg: []byte(done), Funds: coins("3ustake")}
	case 3:
		return execute(sender, contract, " "+pick(w, []string{
			fmt.Sprintf(`{"bank":{"all_balances":{"address":%q}}}`, anyone),
			fmt.Sprintf(`{"wasm":{"smart":{"contract_addr":%q,"msg":%q}}}`, pick(w, w.queues), b64(`{"sum":{}}`)),
			fmt.Sprintf(`{"wasm":{"raw_range":{"contract_addr":%q,"limit":2,"order":"descending"}}}`, pick(w, w.queues)),
		}))
	case 4, 5:
		return execute(sender, contract, sending(w.submessage(anyone), w.submessage(anyone)))
	}
	return execute(sender, pick(w, w.queues), w.queueMsg())
}

func (w *workload) queueMsg() string {
	return pick(w, []string{`{"dequeue":{}}`, fmt.Sprintf(`{"enqueue":{"value":%d}}`, w.IntN(1000))})
}

func (w *workload) submessage(anyone string) string {
	return sub(pick(w, []string{"always", "error", "never"}), pick(w, []string{
		sendMsg(anyone, "7", "uatom"),
		sendMsg(anyone, "7", "ustake"),
		callMsg(pick(w, w.queues), w.queueMsg()),
		callMsg(pick(w, w.puppets), pick(w, []string{done, `{"error":"no"}`})),
	}), pick(w, []string{"", "", `,"gas_limit":20000`}))
}

// replay returns each block's outcome. Before is called ahead of each block.
func replay(c *testChain, blocks [][]*Tx, before func()) (outcomes []Outcome) {
	for _, txs := range blocks {
		before()
		outcomes = append(outcomes, c.block(txs...))
	}
	return outcomes
}

func wantSame(t *testing.T, name string, got, want []Outcome) {
	t.Helper()
	for height := range want {
		for i, result := range want[height].Results {
			if i < len(got[height].Results) && !reflect.DeepEqual(got[height].Results[i], result) {
				t.Fatalf("%s, block %d, result %d:\n got %+v\nwant %+v", name, height, i, got[height].Results[i], result)
			}
		}
		if !reflect.DeepEqual(got[height], want[height]) {
			t.Fatalf("%s, block %d: the roots or the skipped transactions differ", name, height)
		}
	}
}

// wantPinned fails if old and new nodes would disagree about a chain.
func wantPinned(t *testing.T, file string, outcomes []Outcome, mayUpdate bool) {
	t.Helper()
	var summary strings.Builder
	for _, outcome := range outcomes {
		digests, gas, failed := sha256.New(), uint64(0), 0
		for _, result := range outcome.Results {
			digest := result.Digest([32]byte{})
			digests.Write(digest[:])
			gas, failed = gas+result.GasUsed, failed+int(min(result.Code, 1))
		}
		fmt.Fprintf(&summary, "ran %d, failed %d, gas %d, results %X, root %s\n", len(outcome.Results), failed, gas, digests.Sum(nil)[:8], outcome.StateRoot)
	}
	if *update && mayUpdate {
		check(os.WriteFile(file, []byte(summary.String()), 0o644))
	}
	equal(t, "\n"+summary.String(), "\n"+string(must(os.ReadFile(file))))
}

func TestTheFirstRulesArePinned(t *testing.T) {
	wantPinned(t, "testdata/pinned.txt", replay(newChain(t, firstRules), randomBlocks(t, 0, 4, 30), func() {}), false)
}

// The chain starts under the first rules, and sends every kind of message before and after it moves up.
func TestTheSecondRulesArePinned(t *testing.T) {
	w := newWorld(t, 0, firstRules)
	var outcomes []Outcome
	for height := range 70 { // past a payout
		if height == 3 {
			w.c.enter(chain.Epoch{Rules: 2, Authority: alice, Validators: []chain.Validator{{Payout: bob}, {}, {Payout: stranger(0)}}})
		}
		if height < 10 || height == 69 {
			outcomes = append(outcomes, w.c.block(w.txs(40)...))
		} else {
			w.c.block()
		}
	}
	wantPinned(t, "testdata/pinned-2.txt", outcomes, true)
}

func TestCachesAndRestartsDoNotChangeResults(t *testing.T) {
	blocks := randomBlocks(t, 0, 4, 30)
	want := replay(newChain(t), blocks, func() {})
	for name, change := range map[string]func(*testChain){
		"fresh instances": func(c *testChain) { c.engine.NoPool = true },
		"interpreter":     func(c *testChain) { c.engine.Interpreter = true },
		"no disk cache":   func(c *testChain) { c.engine.CacheDir = "" },
		"debug output":    func(c *testChain) { c.config.Debug = func(string, string) {} },
	} {
		wantSame(t, name, replay(newChain(t, change), blocks, func() {}), want)
	}
	cold := newChain(t)
	wantSame(t, "restarts", replay(cold, blocks, cold.restart), want)
}

func TestWorkersDoNotChangeResults(t *testing.T) {
	for seed := range *seeds {
		blocks := randomBlocks(t, 1+seed, 3, 70)
		want := replay(newChain(t), blocks, func() {})
		for _, workers := range []int{2, 8} {
			c := newChain(t, func(c *testChain) { c.config.Workers = workers })
			c.executor.Pace.Patience = 0 // run ahead whatever it costs
			wantSame(t, fmt.Sprintf("seed %d, %d workers", seed, workers), replay(c, blocks, func() {}), want)
			if adopted, redone := c.executor.Adopted, c.executor.Redone; adopted == 0 || redone == 0 {
				t.Errorf("seed %d, %d workers: %d runs ahead were adopted and %d redone", seed, workers, adopted, redone)
			}
		}
	}
}

func TestCallsOfOneAccountNeedNotConflict(t *testing.T) {
	c := newChain(t, func(c *testChain) { c.config.Workers = 2 })
	c.executor.Pace.Patience = 0
	contract := c.puppet(puppet{}, "")
	var txs []*Tx
	for signer := c.signer(bob); len(txs) < 8; signer.Sequence++ {
		txs = append(txs, c.sign(draft(usualGas, execute(bob, contract, done)), signer))
	}
	txs[3] = txs[2] // a repeat, which is skipped along with all after it
	c.block(txs...)
	equal(t, fmt.Sprint(c.executor.Adopted, c.executor.Redone), "3 0")
}
