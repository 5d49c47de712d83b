package submit

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/sdk/tx"
)

// broadcastAhead tries again if the node gave up after its full wait for earlier sequences, as it does
// on a machine that stalls. A refusal before that is a fault.
func (n *network) broadcastAhead(node *rpcclient.Node, signed []byte) error {
	const nodeWaits = 5 * time.Second
	for {
		start := time.Now()
		if err := node.Broadcast(n.ctx, signed); !rpcclient.HasCode(err, rpcclient.CodeWrongSequence) || time.Since(start) < nodeWaits {
			return err
		}
	}
}

func TestOneAccountsTransactionsRunOnceAndInOrder(t *testing.T) {
	n := start(t)
	random := rand.New(rand.NewPCG(1, 2))
	cases := []struct {
		name  string
		count int
		route func() int
	}{
		{"through one node", 100, func() int { return 0 }},
		{"through all nodes", 16, func() int { return random.IntN(validators) }},
	}
	for account, c := range cases {
		var signed [][]byte
		var want []string
		for sequence := range c.count {
			signed = append(signed, n.payment(account, uint64(sequence), stranger(byte(account)), 1, sendGas))
			want = append(want, tx.Hash(signed[sequence]))
		}
		var senders sync.WaitGroup
		for _, sequence := range random.Perm(c.count) {
			node := n.nodes[c.route()]
			senders.Go(func() {
				if err := n.broadcastAhead(node, signed[sequence]); err != nil {
					t.Errorf("%s: sequence %d: %v", c.name, sequence, err)
				}
			})
		}
		senders.Wait()
		n.settle()
		var got []string
		for _, result := range n.history(3) {
			if slices.Contains(want, result.Hash) && result.Failure == nil {
				got = append(got, result.Hash)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: %d ran, want %d in the order of their sequences", c.name, len(got), len(want))
		}
		n.wantBalance(3, stranger(byte(account)), uint64(c.count))
	}
}

// Two wallets of one key stand for two processes.
func TestWalletsShareAnAccountBetweenGoroutinesAndProcesses(t *testing.T) {
	n := start(t)
	const wallets, goroutines = 2, 12
	var senders sync.WaitGroup
	var total uint64
	for w := range wallets {
		wallet := n.clients[1].Wallet(devnet.Key(0))
		for g := range goroutines {
			amount := uint64(1) << (w*goroutines + g) // so that the sum shows each exactly once
			total += amount
			senders.Go(func() {
				if _, err := wallet.Send(n.ctx, stranger(0), stake(amount)...); err != nil {
					t.Error(err)
				}
			})
		}
	}
	senders.Wait()
	n.wantBalance(1, stranger(0), total)
}

func TestBytesThatAreOrderedTwiceKeepTheirFirstResult(t *testing.T) {
	n := start(t)
	signed := n.payment(0, 0, stranger(0), 7, sendGas)
	hash := tx.Hash(signed)
	// With the chain halted, two validators are sure to put the bytes in a batch each.
	n.Kill(2)
	n.Kill(3)
	n.check(n.nodes[0].Broadcast(n.ctx, signed))
	n.check(n.nodes[1].Broadcast(n.ctx, signed))
	n.restart(2, 3)
	n.settle()

	for i, node := range n.nodes {
		var heights []uint64
		for _, result := range n.history(i) {
			if result.Hash == hash {
				heights = append(heights, result.Height)
			}
		}
		found, total, err := node.Search(n.ctx, "tx.hash='"+hash+"'", 1, 10, "asc")
		n.check(err)
		fate, err := node.Fate(n.ctx, hash, 0)
		n.check(err)
		if len(heights) != 1 || total != 1 || found[0].Code != 0 || found[0].Height != heights[0] ||
			fate.Status != rpcclient.Committed || fate.Code != 0 || fate.Height != heights[0] {
			t.Fatalf("validator %d has it in blocks %v, finds %+v, and says %+v", i, heights, found, fate)
		}
		if err := node.Broadcast(n.ctx, signed); !rpcclient.Says(err, rpcclient.Duplicate) {
			t.Errorf("validator %d answers a third copy with %v", i, err)
		}
		n.wantBalance(i, stranger(0), 7)
	}
}
