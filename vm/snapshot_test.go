package vm

import (
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
	"github.com/dittochain/ditto/sdk/tx"
)

func TestAChainGoesOnFromASnapshotOfAnEarlierHeight(t *testing.T) {
	source := newChain(t, firstRules)
	queue := source.deploy("queue", "{}", "")
	source.enter(newestTerms(alice, bob))
	source.ok(alice, execute(alice, queue, `{"enqueue":{"value":7}}`))
	height, root := source.Height(), source.Root()
	dequeue := source.sign(draft(usualGas, execute(alice, queue, `{"dequeue":{}}`)), source.signer(alice))
	want := source.block(dequeue).StateRoot
	snapshot := must(source.Snapshot(t.Context(), height))
	defer snapshot.Close()

	key := schema.AppendStorageKey(nil, must(tx.DecodeAddress(devnet.Prefix, queue)), make([]byte, 4))
	proved := must(source.Prove(t.Context(), &chain.Certificate{Header: chain.Header{Height: height, StateRoot: root}}, key))
	check(proved.Check(key))
	equal(t, string(proved.Value), `{"value":7}`)

	check(source.Prune(source.Height()))
	if source.askAt(height, pb.PathAllBalances, &pb.QueryAllBalancesRequest{Address: alice}, new(pb.QueryAllBalancesResponse)) == nil {
		t.Error("a pruned height was served")
	}

	joined := newChain(t, firstRules)
	check(joined.Close())
	importer := must(Import(joined.config.DB, height, root))
	equal(t, errors.Is(importer.Add([]byte("nonsense")), ErrChunk), true)
	for from, done := importer.Next(); !done; from, done = importer.Next() {
		chunk, _, _, err := snapshot.Chunk(from)
		check(errors.Join(err, importer.Add(chunk)))
	}
	batch := joined.config.DB.NewBatch()
	check(errors.Join(importer.Finish(batch), batch.Commit(pebble.NoSync)))
	joined.VM = must(Open(joined.config))
	equal(t, joined.smart(queue, `{"sum":{}}`), `{"sum":7}`)
	equal(t, joined.tryBlock(nil) != nil, true) // the state brought its rules
	joined.enter(*source.epoch)
	equal(t, joined.block(dequeue).StateRoot, want)
}
