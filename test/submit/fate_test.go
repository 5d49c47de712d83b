package submit

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/rpcclient"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/sdk/tx"
)

// flood sends payments as fast as the nodes take them, and remembers which node accepted which.
type flood struct {
	*network
	stop     atomic.Bool
	busy     atomic.Int64
	senders  sync.WaitGroup
	mu       sync.Mutex
	accepted map[string]int
}

// send keeps one account's payments going to one validator. They declare so much gas that a few fill a
// mempool. The amount tells apart the rivals that two validators get for one sequence.
func (f *flood) send(account, validator int) {
	for sequence := uint64(0); !f.stop.Load(); {
		signed := f.payment(account, sequence, stranger(0), uint64(1+validator), chain.DefaultParams().MaxTxGas)
		err := f.nodes[validator].Broadcast(f.ctx, signed)
		switch {
		case err == nil:
			f.mu.Lock()
			f.accepted[tx.Hash(signed)] = validator
			f.mu.Unlock()
			sequence++
		case rpcclient.Says(err, rpcclient.Duplicate):
			sequence++
		case rpcclient.HasCode(err, rpcclient.CodeWrongSequence):
			sequence, _ = f.clients[validator].Sequence(f.ctx, devnet.Address(account))
		case rpcclient.Says(err, rpcclient.Busy):
			f.busy.Add(1)
			fallthrough
		default:
			time.Sleep(20 * time.Millisecond)
		}
	}
}

func (f *flood) count() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.accepted)
}

func (f *flood) awaitMore(when string) {
	before, busy := f.count(), f.busy.Load()
	testwait.Until(f.t, "transactions to be accepted and refused as busy "+when, func() bool { return f.count() > before+40 && f.busy.Load() > busy })
}

// awaitDrop waits until a rival has lost, so that the test is sure to meet that fate too.
func (f *flood) awaitDrop() {
	testwait.Until(f.t, "a rival to lose", func() bool {
		f.mu.Lock()
		accepted := maps.Clone(f.accepted)
		f.mu.Unlock()
		for hash, origin := range accepted {
			if fate, err := f.nodes[origin].Fate(f.ctx, hash, 0); err == nil && fate.Status == rpcclient.Dropped {
				return true
			}
		}
		return false
	})
}

func (n *network) leader() int {
	var status struct{ Validators []struct{ Leader bool } }
	leader := -1
	testwait.Until(n.t, "a leader", func() bool {
		n.check(n.nodes[0].Call(n.ctx, "ditto_status", nil, &status))
		leader = slices.IndexFunc(status.Validators, func(v struct{ Leader bool }) bool { return v.Leader })
		return leader >= 0
	})
	return leader
}

func TestAnAcceptedTransactionNeverVanishes(t *testing.T) {
	f := &flood{network: start(t), accepted: map[string]int{}}
	defer f.senders.Wait()
	defer f.stop.Store(true)
	for validator := range validators {
		f.senders.Go(func() { f.send(validator, validator) })
		f.senders.Go(func() { f.send(validators+validator/2, validator) }) // two validators get rivals
	}
	f.awaitMore("at first")
	leader := f.leader()
	f.Kill(leader)
	f.awaitMore("without the leader")
	f.restart(leader)
	f.awaitMore("with it back")
	f.awaitDrop()
	f.stop.Store(true)
	f.senders.Wait()

	dropped := map[string]bool{}
	for hash, origin := range f.accepted {
		testwait.Until(t, "the fate of "+hash, func() bool {
			fate, err := f.nodes[origin].Fate(f.ctx, hash, time.Second)
			f.check(err)
			if fate.Status == rpcclient.Unknown || fate.Status == rpcclient.Dropped && fate.Reason == "" {
				t.Fatalf("validator %d accepted %s and now says %+v", origin, hash, fate)
			}
			dropped[hash] = fate.Status == rpcclient.Dropped
			return fate.Status == rpcclient.Committed || dropped[hash]
		})
	}
	f.settle()
	runs := map[string]int{}
	for _, result := range f.history(leader) {
		runs[result.Hash]++
	}
	drops := 0
	for hash := range f.accepted {
		want := 1
		if dropped[hash] {
			want, drops = 0, drops+1
		}
		if runs[hash] != want {
			t.Errorf("%s ran %d times; dropped: %t", hash, runs[hash], dropped[hash])
		}
	}
	t.Logf("%d accepted, %d of them dropped with a reason; %d refused as busy", len(f.accepted), drops, f.busy.Load())
}
