package txn

import (
	"slices"
	"strings"
	"testing"

	"github.com/dittochain/ditto/internal/format/amino"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
)

var (
	metadata = tx.DenomMetadata{
		Base: "uatom", Display: "atom", Name: "Atom", Symbol: "ATOM",
		Units: []tx.DenomUnit{{Denom: "uatom", Aliases: []string{"micro"}}, {Denom: "atom", Exponent: 6}},
	}
	ofAuthority = []tx.Msg{
		tx.Sudo{Sender: alice, Contract: contract, Msg: []byte(`{"b":1,"a":2}`)},
		tx.UpdateWasmParams{Sender: alice, Upload: tx.Access{Addresses: []string{bob}}, Instantiate: tx.PermitUploader},
		tx.PinCodes{Sender: alice, CodeIDs: []uint64{300, 1}},
		tx.UnpinCodes{Sender: alice, CodeIDs: []uint64{2}},
		tx.SetDenomMetadata{Sender: alice, Metadata: metadata},
	}
)

func TestTheAuthoritysMessagesComeWithTheirRules(t *testing.T) {
	for _, msg := range ofAuthority {
		for _, amino := range []bool{false, true} {
			raw, decoded := sign(draft(msg), amino), new(Tx)
			wantFault(t, first.Decode(new(Tx), raw), fault.TxParse, "has no message of type")
			if err := newest.Decode(decoded, raw); err != nil {
				t.Fatal(err)
			}
			must(first.Verify(decoded))
		}
	}
}

func TestRefusedMessagesOfTheAuthority(t *testing.T) {
	described := func(change func(*tx.DenomMetadata)) tx.Msg {
		m := metadata
		m.Units = slices.Clone(m.Units)
		change(&m)
		return tx.SetDenomMetadata{Sender: alice, Metadata: m}
	}
	for _, c := range []struct {
		kind fault.Kind
		text string
		msg  tx.Msg
	}{
		{fault.Invalid, "not JSON", tx.Sudo{Sender: alice, Contract: contract}},
		{fault.Empty, "default permission", tx.UpdateWasmParams{Sender: alice}},
		{fault.Invalid, "unknown type", tx.UpdateWasmParams{Sender: alice, Instantiate: 2}},
		{fault.Duplicate, "twice", tx.UpdateWasmParams{Sender: alice, Instantiate: 1, Upload: tx.Access{Addresses: []string{bob, strings.ToUpper(bob)}}}},
		{fault.InvalidRequest, "1 to 50", tx.PinCodes{Sender: alice}},
		{fault.InvalidRequest, "1 to 50", tx.PinCodes{Sender: alice, CodeIDs: make([]uint64, 51)}},
		{fault.TxParse, "too many", tx.PinCodes{Sender: alice, CodeIDs: make([]uint64, 2000)}},
		{fault.InvalidRequest, "duplicate", tx.UnpinCodes{Sender: alice, CodeIDs: []uint64{1, 2, 1}}},
		{fault.InvalidRequest, "a symbol", described(func(m *tx.DenomMetadata) { m.Symbol = " " })},
		{fault.InvalidRequest, "longer", described(func(m *tx.DenomMetadata) { m.URI = strings.Repeat("u", 4096) })},
		{fault.InvalidRequest, "the base", described(func(m *tx.DenomMetadata) { m.Units = nil })},
		{fault.InvalidRequest, "rise", described(func(m *tx.DenomMetadata) { m.Units[1].Exponent = 0 })},
		{fault.InvalidRequest, "alias", described(func(m *tx.DenomMetadata) { m.Units[1].Aliases = []string{"a", "a"} })},
		{fault.InvalidRequest, "display", described(func(m *tx.DenomMetadata) { m.Display = "matom" })},
		{fault.Invalid, "same as the old", tx.UpdateAdmin{Sender: alice, Contract: contract, NewAdmin: strings.ToUpper(alice)}},
		{fault.InvalidAddress, "lower case", tx.Send{Sender: alice, To: "WASM" + bob[4:], Amount: stake(1)}},
	} {
		wantFault(t, newest.DecodeUnsigned(new(Tx), draft(c.msg).Unsigned()), c.kind, c.text)
	}
}

func TestUnpackedNumbersNeedADirectSignature(t *testing.T) {
	value := append(pb.Marshal(&pb.MsgPinCodes{Authority: alice}), 2<<3, 1, 2<<3, 2)
	unpacked := func(_ *pb.TxRaw, b *pb.TxBody, _ *pb.AuthInfo) {
		b.Messages[0] = &pb.Any{TypeUrl: pb.URL(new(pb.MsgPinCodes)), Value: value}
	}
	if err := newest.Decode(new(Tx), edit(false, unpacked)); err != nil {
		t.Error(err)
	}
	wantFault(t, newest.Decode(new(Tx), edit(true, unpacked)), fault.TxParse, "canonically")
}

func TestLimitsReachIntoNestedMessages(t *testing.T) {
	decode := func(depth, uploads int) error {
		inner := slices.Repeat([]tx.Msg{tx.StoreCode{Sender: alice, Wasm: []byte{1}}}, uploads)
		for range depth {
			inner = []tx.Msg{tx.Exec{Sender: alice, Msgs: inner}}
		}
		return newest.Decode(new(Tx), sign(draft(inner...), false))
	}
	if err := decode(amino.MaxNesting, maxUploads); err != nil {
		t.Error(err)
	}
	wantFault(t, decode(amino.MaxNesting+1, 1), fault.TxParse, "nested")
	wantFault(t, decode(2, maxUploads+1), fault.InvalidRequest, "uploads at most")
}
