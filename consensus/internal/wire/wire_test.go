package wire

import (
	"bytes"
	"errors"
	"math"
	"reflect"
	"testing"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
)

// samples returns a message of each kind with every field set, whether or not the kind uses it.
func samples() (messages []Message) {
	parent := (&Block{ID: ID{Rank: Rank{1, 300}}, Proposer: 2, Time: 5, Fallback: true, Rota: []int{0, 2, 700}}).Seal()
	qc := QC{parent.ID, Signature{9}}
	child := (&Block{ID: ID{Rank: parent.Next()}, Parent: qc, Batches: []chain.BatchRef{{Origin: 65535, Number: 3, Hash: chain.Hash{4}}}}).Seal()
	for kind := Hello; kind < kinds; kind++ {
		messages = append(messages, Message{
			Kind: kind, Yes: true, View: 1, Wave: 2, Number: 3, ID: child.ID, QC: qc, Hash: child.Hash,
			Share: Signature{1}, Cert: Signature{2}, Coin: Signature{3}, Unlocks: []Signature{{4}, {5}},
			Block: child, Blocks: []*Block{parent, child},
			TC: &TC{Round: 7, Cert: Signature{6}, Timeouts: []TCTimeout{{0, 1, Signature{7}}, {3, 2, Signature{8}}}},
		})
	}
	return messages
}

func TestEveryFieldComesBack(t *testing.T) {
	carried := map[string]bool{}
	for _, sample := range samples() {
		var m Message
		if err := m.Decode(sample.Encode()); err != nil {
			t.Fatal(err)
		}
		for field, got := range reflect.ValueOf(m).Fields() {
			want := reflect.ValueOf(sample).FieldByName(field.Name).Interface()
			if got.IsZero() {
				continue
			}
			if carried[field.Name] = true; !reflect.DeepEqual(got.Interface(), want) {
				t.Errorf("%s: %s is %v, want %v", m.Kind, field.Name, got, want)
			}
		}
	}
	if want := reflect.TypeFor[Message]().NumField(); len(carried) != want {
		t.Errorf("only %d of %d fields are carried by some kind: %v", len(carried), want, carried)
	}
}

func TestCutOrPaddedMessagesAreRefused(t *testing.T) {
	for _, sample := range samples() {
		data := sample.Encode()
		bad := [][]byte{append(bytes.Clone(data), 0)}
		for end := range data {
			bad = append(bad, data[:end])
		}
		for _, data := range bad {
			if err := new(Message).Decode(data); !errors.Is(err, codec.ErrMalformed) {
				t.Fatalf("%s of %d bytes: got %v", sample.Kind, len(data), err)
			}
		}
	}
}

func TestTheLargestBlockFits(t *testing.T) {
	most := ID{Rank: Rank{math.MaxUint64, math.MaxUint64}, Height: math.MaxUint64 - 1}
	b := &Block{ID: most, Parent: QC{ID: most}, Proposer: MaxValidators - 1, Time: math.MaxInt64, Fallback: true}
	for i := range MaxValidators {
		b.Rota = append(b.Rota, i)
	}
	for range MaxBlockBatches {
		b.Batches = append(b.Batches, chain.BatchRef{Origin: maxOrigin, Number: math.MaxUint64})
	}
	if err := new(Message).Decode((&Message{Kind: Value, Block: b.Seal(), Unlocks: make([]Signature, maxUnlocks)}).Encode()); err != nil {
		t.Fatal(err)
	}
	b.Batches = append(b.Batches, chain.BatchRef{})
	if _, err := DecodeBlock(b.Seal().Raw); err == nil {
		t.Fatal("a block with too many batches is accepted")
	}
}

func TestNoTwoClaimsShareBytes(t *testing.T) {
	for claim := range Claim(len(tags)) {
		want := Statement{Claim: claim, ID: ID{Rank{1, 2}, 3, chain.Hash{4}}, Wave: 5, Sender: 6}
		if got, epoch, err := DecodeStatement(want.Append(nil, "chain", 7)); got != want || epoch != 7 || err != nil {
			t.Errorf("got %+v in epoch %d (%v), want %+v", got, epoch, err, want)
		}
	}
}

// FuzzDecode checks that no input panics, and that a message has one encoding.
func FuzzDecode(f *testing.F) {
	for _, sample := range samples() {
		f.Add(sample.Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var m Message
		if m.Decode(data) != nil {
			return
		}
		for _, b := range append(m.Blocks, m.Block) {
			if b != nil {
				b.Seal()
			}
		}
		if again := m.Encode(); !bytes.Equal(again, data) {
			t.Fatalf("%x encodes again as %x", data, again)
		}
	})
}
