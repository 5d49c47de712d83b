package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/internal/testing/testwait"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/p2p"
	"github.com/dittochain/ditto/node/internal/statesync"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm"
)

// Validator 3 takes a batch from its own disk for valid, so it pushes and proposes it like any other.
// The same run with an honest signature shows that nothing else keeps the batch out.
func TestABadlySignedTransactionIsNeverCommitted(t *testing.T) {
	for _, path := range []string{"fast", "fallback"} {
		for _, forged := range []bool{true, false} {
			t.Run(fmt.Sprint(path, " forged=", forged), func(t *testing.T) { runFaultyOrigin(t, path == "fallback", forged) })
		}
	}
}

func runFaultyOrigin(t *testing.T, fallback, forged bool) {
	c := newCluster(t)
	draft := fixture.Draft(3, 1, fixture.Send(1, 0), fixture.Send(2, 0))
	if forged {
		fixture.Forge(draft)
	}
	var suspect *batch.Batch
	c.stores(3, func(n *Node, s *stores) {
		suspect = batch.Sign(devnet.ChainID, n.identity, draft)
		fixture.Must(0, s.ledger.Seal(suspect))
	})
	// Only blocks name the batch: with offers gone, the others meet it in a proposal on the chosen path.
	var named atomic.Int32
	pass := func(_ int, lane p2p.Lane, message []byte) bool {
		if (fallback && isProposal(lane, message)) || (lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.BatchOffer) {
			return false
		}
		if lane == p2p.Consensus && bytes.Contains(message, suspect.Hash[:]) && (fallback || isProposal(lane, message)) {
			named.Add(1)
		}
		return true
	}
	c.startAll(tapped(pass), func(o *Options) {
		if !fallback {
			o.Settings["consensus.timeout"] = "1s" // so that a busy machine keeps to the fast path
		}
	})
	if !forged {
		testwait.Until(t, "the batch to run", func() bool { return c.replica(0).executor.Tip().Cursors.Last(3) >= 1 })
		return
	}
	for i := range 3 {
		testwait.Until(t, "a refusal", func() bool {
			return named.Load() > 0 && c.replica(i).pool.Check([]chain.BatchRef{suspect.BatchRef}, 3) == consensus.Invalid
		})
	}
	// It is shut out for a while, and then tries again.
	testwait.Until(t, "the faulty validator to come back", func() bool { return len(c.replica(3).network.Peers()) == 3 })
	c.awaitBlocks(0, 10)
	for i := range 3 {
		r := c.replica(i)
		for height := uint64(1); height <= r.executor.Tip().Height; height++ {
			entry := fixture.Must(r.ledger.Entry(0, height))
			if bytes.Contains(entry.Block, suspect.Hash[:]) || (fallback && !entry.Fallback) {
				t.Fatalf("node %d, height %d: %+v", i, height, entry)
			}
		}
	}
}

func TestANodeWithAWrongStateStopsAndCompareNamesTheKey(t *testing.T) {
	c := newCluster(t)
	// One account starts with a coin too many here, as a faulty VM might have it.
	n := fixture.Must(load(c.options(3)))
	db, genesis := fixture.Must(n.openStateDB(n.dir.StateDir())), n.vmGenesis()
	genesis.Balances[5].Coins = "1000000000000001ustake"
	fixture.Must(0, errors.Join(fixture.Must(vm.Open(vm.Config{DB: db, Genesis: genesis})).Close(), db.Close()))

	c.startAll()
	for range 2 {
		<-c.nodes[3].Done()
		var diverged *certify.Diverged
		if err := c.nodes[3].Stop(); !errors.As(err, &diverged) {
			t.Fatal(err)
		}
		c.start(3)
	}
	_, c.nodes[3] = c.nodes[3].Stop(), nil
	c.awaitBlocks(0, 3)

	address := tx.AccountAddress(devnet.Key(5).PublicKey())
	d, err := Compare(t.Context(), c.options(3), "node1")
	if err != nil || !bytes.Equal(d.Key, schema.AppendAccountKey(nil, address[:])) || bytes.Equal(d.Ours, d.Theirs) {
		t.Fatalf("%+v, %v", d, err)
	}
}

func TestAValidatorOnAnOldOrEmptyDiskSignsNothingUntilItHasRecovered(t *testing.T) {
	for _, disk := range []string{"old copy", "empty"} {
		t.Run(disk, func(t *testing.T) {
			c, signatures := newCluster(t), newWitness(t)
			c.startAll()
			c.stop(0)
			c.start(0, signatures.watch(nil))
			fixture.Must(0, c.backend(0).Submit(t.Context(), fixture.Send(1, 0))())
			replacement := c.disks[0].CrashClone(vfs.CrashCloneCfg{})
			fixture.Must(0, c.backend(0).Submit(t.Context(), fixture.Send(1, 1))())
			c.awaitBlocks(0, 8)
			if c.stop(0); disk == "empty" {
				replacement = vfs.NewCrashableMem()
			}

			c.disks[0] = replacement
			c.start(0)
			c.awaitLog("only follows: it has no record")
			c.awaitBlocks(0, 20)
			fixture.Must(0, c.backend(0).Submit(t.Context(), fixture.Send(1, 2))())
			if c.replica(0).role.signs() {
				t.Fatal("it signs")
			}

			c.stop(0)
			fixture.Must(0, Recover(t.Context(), c.options(0)))
			c.start(0, signatures.watch(nil))
			c.awaitLog("recovered")
			testwait.Until(t, "it to sign", func() bool { return c.replica(0).role.signs() })
			c.stop(3)
			fixture.Must(0, c.backend(0).Submit(t.Context(), fixture.Send(1, 3))())
			testwait.Until(t, "its next batch to run", func() bool {
				return fixture.Must(c.replica(1).vm.Account(tx.AccountAddress(devnet.Key(1).PublicKey()))).Sequence == 4
			})
		})
	}
}

func TestSnapshotsSurviveLyingAndSilentPeers(t *testing.T) {
	c := newCluster(t)
	var lies atomic.Int32
	lie := func(_ int, lane p2p.Lane, message []byte) bool {
		if lane == p2p.Bulk && p2p.Kind(message[0]) == p2p.SnapshotReply && len(message) > 100 && !bytes.Contains(message, []byte("node0")) {
			message[len(message)/2] ^= 1
			lies.Add(1)
		}
		return true
	}
	silent := func(_ int, lane p2p.Lane, message []byte) bool {
		return lane != p2p.Bulk || p2p.Kind(message[0]) != p2p.SnapshotReply || bytes.Contains(message, []byte("node0"))
	}
	c.start(0, tapped(lie))
	c.start(1, tapped(silent))
	c.start(2)
	fixture.Must(0, c.backend(0).Submit(t.Context(), fixture.Send(1, 0))())
	testwait.Until(t, "a certificate", func() bool { return c.replica(2).certifier.Latest() != nil })

	c.stores(3, func(n *Node, s *stores) {
		fixture.Must(0, s.closeState())
		fixture.Must(0, n.withPeers(n.genesis.Epoch(), "", func(client *statesync.Client) error {
			var offers []statesync.Offer
			testwait.Until(t, "every peer's offer", func() bool { offers = client.Offers(t.Context()); return len(offers) == 3 })
			certified := offers[2].Certified
			return n.restore(certified, client.Source(t.Context(), certified.Height))
		}))
	})
	c.start(3)
	c.awaitBlocks(3, 3)
	if c.replica(3).index.Earliest() <= 1 || lies.Load() == 0 || !strings.Contains(c.log.String(), "invalid snapshot chunk") {
		t.Fatal(c.replica(3).index.Earliest(), lies.Load())
	}
}

// FuzzPeerMessages gives a running validator whatever a peer might send, on both lanes.
func FuzzPeerMessages(f *testing.F) {
	signed := fixture.Sign(fixture.Draft(1, 1, fixture.Send(1, 0)))
	header := chain.Header{Height: 9}
	for kind := p2p.BatchPush; kind <= p2p.BatchReminder; kind++ {
		for _, body := range [][]byte{
			{}, signed.Bytes, batch.AppendRefs(nil, []chain.BatchRef{signed.BatchRef}), append(header.Append(nil), make([]byte, 48)...),
			append([]byte{1}, make([]byte, 48)...), append([]byte{1, 1, 1}, make([]byte, 32)...), append([]byte{1, 0}, signed.Txs[0]...),
		} {
			f.Add(kind.Message(body), uint8(kind))
		}
	}
	c := newCluster(f)
	c.start(0)
	r := c.replica(0)
	f.Fuzz(func(t *testing.T, message []byte, from uint8) {
		if len(message) == 0 {
			return
		}
		_ = r.Receive(t.Context(), 1+int(from)%5, p2p.Bulk, message)
		_ = r.Receive(t.Context(), 1+int(from)%5, p2p.Consensus, append([]byte{0}, message...))
		if cause := context.Cause(r.ctx); cause != nil || !r.role.signs() || c.nodes[0].current.get() != r {
			t.Fatal("a message stopped the node: ", cause)
		}
	})
}
