package network

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/gobuild"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/testing/testnet"
	"github.com/dittochain/ditto/internal/wait"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
)

const chaosClients = 4

type swap struct {
	If  *int `json:"if,omitempty"`
	Set *int `json:"set,omitempty"`
}

// register is the specification: each operation returns what the register held before it.
var register = porcupine.Model{
	Init: func() any { return 0 },
	Step: func(state, input, output any) (bool, any) {
		if op := input.(swap); op.Set != nil && (op.If == nil || *op.If == state) {
			return output == state, *op.Set
		}
		return output == state, state
	},
}

func TestTheRegisterModelRefusesAStaleRead(t *testing.T) {
	write := porcupine.Operation{Input: swap{Set: new(5)}, Output: 0, Call: 1, Return: 2}
	if porcupine.CheckOperations(register, []porcupine.Operation{write, {Input: swap{}, Output: 0, Call: 3, Return: 4}}) {
		t.Fatal("it is linearizable")
	}
}

func TestChaos(t *testing.T) {
	wasm, err := gobuild.Build(t.Context(), "testdata/register")
	check(t, err)
	for _, validators := range sized([]int{4}, []int{4, 7}) {
		t.Run(fmt.Sprint(validators, " validators"), func(t *testing.T) { runChaos(t, validators, wasm) })
	}
}

func runChaos(t *testing.T, validators int, wasm []byte) {
	timeout := sized(200*time.Millisecond, 400*time.Millisecond)
	c := testnet.NewCluster(t, testnet.Options{Validators: validators, Settings: map[string]string{"consensus.timeout": timeout.String()}})
	n := &nemesis{t: t, c: c, wires: wire(t, c, *full), timeout: timeout, linger: sized(0, 4*time.Second)}
	c.StartAll()
	contract, err := c.Client(0).Wallet(devnet.Key(0)).Deploy(t.Context(), wasm, "register", struct{}{})
	check(t, err)
	h := &history{t: t, contract: contract, start: time.Now()}
	for i := range validators {
		h.nodes = append(h.nodes, c.Client(i))
	}
	ctx, stopClients := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	for account := range chaosClients {
		clients.Go(func() { h.runClient(ctx, account+1) })
	}
	t.Cleanup(clients.Wait)

	for rounds := 0; rounds == 0 || time.Since(h.start) < sized(0, 5*time.Minute); rounds++ {
		n.strikeEachWay()
	}
	stopClients()
	clients.Wait()

	agree(t, c.URLs()...)
	checkSupply(t, c.URL(0), contract, c.Size())
	if len(h.operations) < chaosClients || !porcupine.CheckOperations(register, h.operations) {
		t.Fatalf("the history of %d operations is not linearizable", len(h.operations))
	}
	t.Logf("%d faults, %d linearizable operations, height %d", n.strikes, len(h.operations), statusOf(t, c.URL(0)).Height)
}

type nemesis struct {
	t               *testing.T
	c               *testnet.Cluster
	wires           *wires
	timeout, linger time.Duration
	strikes         int
}

// strikeEachWay applies every fault once. While a quorum can talk, it demands new blocks.
func (n *nemesis) strikeEachWay() {
	size := n.c.Size()
	faulty := size - threshold.Quorum(size)
	faults := []string{"partition", "split in half", "loss", "delay", "pause", "kill", "kill and delay"}
	for _, pick := range rand.Perm(len(faults)) {
		fault, order := faults[pick], rand.Perm(size)
		victims, survivor := order[:faulty], n.c.URL(order[size-1])
		n.t.Log(fault, victims)
		n.strikes++
		switch fault {
		case "split in half":
			victims = order[:size/2]
			fallthrough
		case "partition":
			n.wires.lose(100, func(from, to int) bool { return slices.Contains(victims, from) != slices.Contains(victims, to) })
		case "loss":
			n.wires.lose(15, func(int, int) bool { return true })
		case "pause":
			n.each(victims, func(i int) { n.c.Process(i).Signal(syscall.SIGSTOP) })
		case "kill", "kill and delay":
			n.each(victims, n.c.Kill)
		}
		if fault == "delay" || fault == "kill and delay" {
			n.wires.delay(n.timeout * 5 / 4)
		}
		// The wait lets what was under way commit first.
		if time.Sleep(n.linger + 3*n.timeout); fault != "split in half" {
			awaitBlocks(n.t, survivor, sized[uint64](2, 3))
		}
		n.wires.heal()
		n.each(victims, func(i int) {
			if n.c.Process(i).Signal(syscall.SIGCONT); fault == "kill" || fault == "kill and delay" {
				n.c.Start(i)
			}
		})
		awaitBlocks(n.t, survivor, 2)
	}
}

func (n *nemesis) each(nodes []int, do func(int)) {
	for _, i := range nodes {
		do(i)
	}
}

type history struct {
	t        *testing.T
	contract string
	nodes    []*client.Client
	start    time.Time

	mu         sync.Mutex
	operations []porcupine.Operation
}

// runClient does one operation after another. It sends each to random nodes until one shows its
// result, which is safe since the same bytes can run only once.
func (h *history) runClient(ctx context.Context, account int) {
	for sequence := uint64(0); wait.Sleep(ctx, 20*time.Millisecond) == nil; sequence++ {
		op := []swap{{}, {Set: new(rand.N(5))}, {If: new(rand.N(5)), Set: new(rand.N(5))}}[rand.N(3)]
		msg, _ := json.Marshal(map[string]swap{"swap": op})
		execute := tx.Execute{Sender: devnet.Address(account), Contract: h.contract, Msg: msg, Funds: stake(3)}
		signed, err := tx.Tx{Msgs: []tx.Msg{execute}, Gas: 1_000_000, Fee: stake(25_000)}.
			Sign(devnet.ChainID, tx.Signer{Key: devnet.Key(account), Sequence: sequence})
		called := time.Since(h.start)
		var result *client.Result
		for err == nil && result == nil {
			node := h.nodes[rand.N(len(h.nodes))]
			attempt, cancel := context.WithTimeout(h.t.Context(), time.Second)
			_, _ = node.Broadcast(attempt, signed)
			result, _ = node.Wait(attempt, tx.Hash(signed))
			cancel()
			err = wait.Sleep(h.t.Context(), time.Millisecond)
		}
		if err != nil {
			return
		}
		was, err := strconv.Atoi(result.Attribute("wasm", "was"))
		if err != nil {
			h.t.Error("an operation failed: ", result.Failure)
			return
		}
		h.mu.Lock()
		h.operations = append(h.operations, porcupine.Operation{ClientId: account, Input: op, Output: was, Call: int64(called), Return: int64(time.Since(h.start))})
		h.mu.Unlock()
	}
}

func checkSupply(t *testing.T, url, contract string, validators int) {
	collector := sha256.Sum256([]byte("fee_collector"))
	holders := []string{contract, tx.EncodeAddress(devnet.Prefix, collector[:20])}
	for i := range devnet.Accounts {
		holders = append(holders, devnet.Address(i))
	}
	for i := range validators {
		holders = append(holders, devnet.PayoutKey(i).Address(devnet.Prefix))
	}
	node, err := rpcclient.New(url)
	check(t, err)
	defer node.Close()
	var total, height uint64 // one height for all, since fees are paid out meanwhile
	for _, holder := range holders {
		var held pb.QueryBalanceResponse
		height, err = node.Query(t.Context(), pb.PathBalance, height, &pb.QueryBalanceRequest{Address: holder, Denom: devnet.Denom}, &held)
		check(t, err)
		amount, err := strconv.ParseUint(held.Balance.GetAmount(), 10, 64)
		check(t, err)
		total += amount
	}
	if total != devnet.Accounts*1e15 {
		t.Fatalf("the accounts hold %d", total)
	}
}
