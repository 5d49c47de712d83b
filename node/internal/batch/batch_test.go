package batch_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/node/internal/batch"
	"github.com/dittochain/ditto/node/internal/fixture"
)

var judge = fixture.Judge(chain.DefaultParams())

func verdict(b *batch.Batch) error {
	contents, err := judge.Open(b)
	if err != nil {
		return err
	}
	return judge.Verify([]*batch.Contents{contents})[0]
}

func twoSends() batch.Draft { return fixture.Draft(1, 1, fixture.Send(1, 0), fixture.Send(2, 0)) }

func TestExternalValidity(t *testing.T) {
	changed := func(change func(*batch.Draft)) *batch.Batch {
		draft := twoSends()
		change(&draft)
		return fixture.Sign(draft)
	}
	heavy := fixture.Send(1, 0, fixture.WithGas(100_000_000))
	for _, c := range []struct {
		batch *batch.Batch
		want  string
	}{
		{fixture.Sign(twoSends()), ""},
		{fixture.Sign(fixture.Draft(1, 1)), ""},
		{fixture.Sign(fixture.Draft(1, 1, heavy)), ""},
		{fixture.Sign(fixture.Draft(1, 1, heavy, fixture.Send(2, 0))), "above the limit"},
		{fixture.Sign(fixture.Forge(twoSends())), "signature"},
		{changed(func(d *batch.Draft) { d.Hints[0] ^= 1 }), "signature"},
		{changed(func(d *batch.Draft) { d.Hints = d.Hints[:1] }), "1 hints for 2 signatures"},
		{changed(func(d *batch.Draft) { d.Txs[1] = []byte("junk") }), "transaction 1"},
		{changed(func(d *batch.Draft) { d.Origin = 4 }), "no validator"},
		{changed(func(d *batch.Draft) { d.Epoch = 1 }), "later epoch"},
		{changed(func(d *batch.Draft) { d.Approval = []byte{0} }), "travel alone"},
		{batch.Sign(devnet.ChainID, fixture.Identity(2), twoSends()), "did not sign"},
		{batch.Sign("another", fixture.Identity(1), twoSends()), "did not sign"},
	} {
		if err := verdict(c.batch); (err == nil) != (c.want == "") || (err != nil && !strings.Contains(err.Error(), c.want)) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestOneBadBatchDoesNotSpoilItsGroup(t *testing.T) {
	var group []*batch.Contents
	for _, draft := range []batch.Draft{twoSends(), fixture.Forge(twoSends()), twoSends()} {
		group = append(group, fixture.Must(judge.Open(fixture.Sign(draft))))
	}
	if v := judge.Verify(group); v[0] != nil || v[1] == nil || v[2] != nil {
		t.Fatal(v)
	}
}

func TestOnlyAnOriginsNextBatchRuns(t *testing.T) {
	ref := func(origin int, number uint64, variant byte) chain.BatchRef {
		return chain.BatchRef{Origin: origin, Number: number, Hash: chain.Hash{variant}}
	}
	before := batch.Cursors{4}
	after, run := before.Advance([]chain.BatchRef{ref(0, 4, 0), ref(0, 6, 0), ref(0, 5, 1), ref(0, 5, 2), ref(2, 1, 0), ref(9, 2, 0)})
	if !slices.Equal(run, []chain.BatchRef{ref(0, 5, 1), ref(2, 1, 0)}) || !slices.Equal(after, batch.Cursors{5, 0, 1}) || before[0] != 4 {
		t.Fatal(before, after, run)
	}
}

// Nobody but an origin can make a valid batch, nor give one a second hash.
func FuzzOnlyTheSignedBytesAreValid(f *testing.F) {
	signed := fixture.Sign(twoSends())
	f.Add(signed.Bytes)
	f.Fuzz(func(t *testing.T, input []byte) {
		if b, err := batch.Parse(input); err == nil && (verdict(b) == nil) != (b.Hash == signed.Hash) {
			t.Fatalf("%x: %v", input, verdict(b))
		}
	})
}
