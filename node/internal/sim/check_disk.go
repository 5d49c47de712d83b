package sim

import (
	"bytes"
	"time"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
	"github.com/dittochain/ditto/node/internal/stores"
)

// checkDisk looks into a stopped node.
func (n *node) checkDisk() {
	n.withStores(func(s *stores.Stores) {
		n.checkCoins(s)
		n.checkArchive(s)
		n.checkJunk(s)
	})
}

// checkCoins adds up every account.
func (n *node) checkCoins(s *stores.Stores) {
	var total uint256.Int
	accounts := schema.AppendAccountKey(nil, nil)[:1]
	fixture.Must(0, s.VM.Walk(s.Tip.Height, accounts, func(key, value []byte) bool {
		if bytes.HasPrefix(key, accounts) {
			account := fixture.Must(schema.DecodeAccount(value))
			total.Add(&total, &account.Balance)
		}
		return bytes.HasPrefix(key, accounts)
	}))
	if want := uint64(len(n.world.nodes)) * funds; !total.Eq(uint256.NewInt(want)) {
		n.world.failf("%s counts %s coins, and the genesis made %d", n.name, &total, want)
	}
}

// checkArchive demands of a node that keeps everything every block that it has executed, with its batches.
func (n *node) checkArchive(s *stores.Stores) {
	for height := max(s.Index.Earliest(), 1); height <= s.Tip.Height && n.world.plan.retain == 0; height++ {
		entry := fixture.Must(s.Ledger.Entry(fixture.Must(s.Index.Header(height)).Epoch, height))
		if entry == nil {
			n.world.failf("the archive %s lacks block %d", n.name, height)
			return
		}
		for _, ref := range entry.Batches {
			if fixture.Must(s.Ledger.Batch(ref)) == nil {
				n.world.failf("the archive %s lacks batch %d of validator %d, which ran at height %d", n.name, ref.Number, ref.Origin, height)
			}
		}
	}
}

// checkJunk holds the bytes that each faulty validator has put on the disk to the bounds of docs/faults.md. It
// counts all the chain's paid bytes in that validator's favour, and lets each room overflow by a batch.
func (n *node) checkJunk(s *stores.Stores) {
	w := n.world
	faultyValidators, block := len(w.plan.faulty), w.plan.params.MaxBlockBytes
	rooms := w.plan.validators + w.plan.followers
	perEpoch := (9*rooms + 17*faultyValidators) * block
	earned := (1 + faultyValidators) * (int(time.Since(w.genesis.Time).Seconds()*float64(block)/64) + 2*w.history.paidBytes)
	for _, origin := range w.plan.faulty {
		stored := 0
		fixture.Must(0, s.Ledger.EachBatch(origin, 0, func(b *batch.Batch) error {
			stored += len(b.Bytes)
			return nil
		}))
		if limit := perEpoch*(1+w.plan.changes) + earned; stored > limit {
			w.failf("%s stores %d bytes of validator %d, and the bound is %d", n.name, stored, origin, limit)
		}
	}
}
