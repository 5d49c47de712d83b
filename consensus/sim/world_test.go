package sim

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"github.com/dittochain/ditto/consensus"
	"github.com/dittochain/ditto/consensus/internal/wire"
	"github.com/dittochain/ditto/internal/crypto/threshold"
)

func TestQueueOrdersByTimeThenArrival(t *testing.T) {
	var q queue
	var want []queueKey
	d := dice(1)
	for serial := range uint32(2000) {
		at := d.upTo(20)
		q.push(at, event{session: serial})
		want = append(want, queueKey{at: at, serial: serial})
		for len(want) > 0 && d.percent(45) {
			slices.SortStableFunc(want, func(a, b queueKey) int { return cmp.Compare(a.at, b.at) })
			if at, e := q.pop(); at != want[0].at || e.session != want[0].serial {
				t.Fatalf("popped event %d at %v, want %+v", e.session, at, want[0])
			}
			want = want[1:]
		}
	}
}

func TestDiskKeepsWhatWasSyncedAndAPrefixOfTheRest(t *testing.T) {
	for kept, want := range []string{"a", "ab", "b"} {
		d := disk{records: map[string][]byte{}}
		for i, record := range []consensus.Record{{Key: "a", Value: []byte{1}}, {Key: "b", Value: []byte{2}}, {Key: "a"}} {
			d.log = append(d.log, &consensus.Committed{Block: []byte{1}})
			if d.write([]consensus.Record{record}); i == 0 {
				d.sync()
			}
		}
		d.keep(kept)
		got := ""
		for _, record := range d.saved() {
			got += record.Key
		}
		if top := uint64(1 + kept); got != want || d.Block(top) == nil || d.Block(top+1) != nil {
			t.Errorf("keeping %d writes left records %q and %d blocks", kept, got, len(d.log))
		}
	}
}

func TestTheStandInCannotBeForged(t *testing.T) {
	k := newKeyring(4, 1)
	s, other := k.statement(wire.ClaimCoin.InWave(1, 1).Append(nil, chainID, 0)), k.statement(wire.ClaimCoin.InWave(1, 2).Append(nil, chainID, 0))
	first, second := k.sign(s, 0), k.sign(s, 1)
	if !k.VerifyShare(0, s.bytes, first) || k.VerifyShare(1, s.bytes, first) || k.VerifyShare(0, other.bytes, first) || k.VerifyShare(2, s.bytes, k.pointer(s, 2)) {
		t.Error("a share must verify for its signer and statement alone, and only once it is made")
	}
	for name, third := range map[string]struct {
		signer int
		share  threshold.Signature
	}{
		"a repeated signer": {1, second}, "a borrowed share": {2, second}, "a share never made": {2, k.pointer(s, 2)},
		"another statement": {3, k.sign(other, 3)}, "nothing": {2, threshold.Signature{}},
	} {
		signature, _ := k.Combine([]int{0, 1, third.signer}, []threshold.Signature{first, second, third.share})
		if k.Verify(s.bytes, signature) || k.Verify(s.bytes, k.foresee(s)) {
			t.Errorf("%s completed a certificate", name)
		}
	}
	signature, _ := k.Combine([]int{0, 1, 2}, []threshold.Signature{first, second, k.sign(s, 2)})
	if !k.Verify(s.bytes, signature) || k.Verify(other.bytes, signature) || k.Verify(s.bytes, first) {
		t.Error("a certificate must verify for its statement alone")
	}
}

func TestBatchesQueueOnAnUplinkButNeverDelayConsensus(t *testing.T) {
	var u uplink
	got := []time.Duration{u.transmit(0, 500_000, true), u.transmit(0, 500_000, true), u.transmit(0, 125_000, false), u.transmit(0, 500_000, true)}
	if want := []time.Duration{4e6, 8e6, 1e6, 13e6}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
