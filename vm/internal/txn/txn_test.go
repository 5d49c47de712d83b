package txn

import (
	"bytes"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
)

var (
	alice, bob = devnet.Address(0), devnet.Address(1)
	contract   = tx.EncodeAddress(devnet.Prefix, tx.ContractAddress(1, 1))
	first      = must(NewRules(devnet.ChainID, devnet.Prefix, devnet.Denom, chain.DefaultParams(), rules.First))
	newest     = must(NewRules(devnet.ChainID, devnet.Prefix, devnet.Denom, chain.DefaultParams(), rules.Newest))
	send       = tx.Send{Sender: alice, To: bob, Amount: stake(5)}
	create     = tx.Instantiate{Sender: alice, Admin: bob, CodeID: 7, Label: "é 1", Msg: []byte(`{"a":1}`), Funds: stake(2)}
	everyKind  = []tx.Msg{
		send,
		tx.Execute{Sender: bob, Contract: contract, Msg: []byte(`{"go":{}}`), Funds: stake(1)},
		tx.StoreCode{Sender: alice, Wasm: []byte("\x00asm"), Access: &tx.Access{Addresses: []string{alice, bob}}},
		create,
		tx.Instantiate2{Instantiate: create, Salt: []byte("salt"), FixMsg: true},
		tx.Migrate{Sender: alice, Contract: contract, CodeID: 8, Msg: []byte(`[]`)},
		tx.UpdateAdmin{Sender: alice, Contract: contract, NewAdmin: bob},
		tx.ClearAdmin{Sender: alice, Contract: contract},
		tx.UpdateAccess{Sender: alice, CodeID: 7, Access: tx.Access{Everybody: true}},
		tx.UpdateLabel{Sender: alice, Contract: contract, Label: "new"},
	}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func stake(amount uint64) tx.Coins { return tx.Coins{tx.NewCoin(amount, devnet.Denom)} }

func draft(msgs ...tx.Msg) tx.Tx {
	return tx.Tx{Msgs: msgs, Memo: "<memo>", TimeoutHeight: 99, Gas: 200_000, Fee: stake(5000)}
}

// sign signs with the first accounts, one for each entry of amino.
func sign(t tx.Tx, amino ...bool) []byte {
	signers := make([]tx.Signer, len(amino))
	for i := range signers {
		signers[i] = tx.Signer{Key: devnet.Key(i), Sequence: uint64(3 + i), Amino: amino[i]}
	}
	return must(t.Sign(devnet.ChainID, signers...))
}

func validate(raw []byte) (*Tx, error) {
	t := new(Tx)
	if err := first.Decode(t, raw); err != nil {
		return nil, err
	}
	_, err := first.Verify(t)
	return t, err
}

// edit changes a signed send without signing it again.
func edit(amino bool, change func(*pb.TxRaw, *pb.TxBody, *pb.AuthInfo)) []byte {
	raw, body, auth := new(pb.TxRaw), new(pb.TxBody), new(pb.AuthInfo)
	if raw.UnmarshalVT(sign(draft(send), amino)) != nil || body.UnmarshalVT(raw.BodyBytes) != nil || auth.UnmarshalVT(raw.AuthInfoBytes) != nil {
		panic("our own transaction does not decode")
	}
	raw.BodyBytes, raw.AuthInfoBytes = nil, nil
	change(raw, body, auth)
	raw.BodyBytes, raw.AuthInfoBytes = append(pb.Marshal(body), raw.BodyBytes...), append(pb.Marshal(auth), raw.AuthInfoBytes...)
	return pb.Marshal(raw)
}

func wantFault(t *testing.T, err error, kind fault.Kind, text string) {
	t.Helper()
	if !kind.Is(err) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %v with %q", err, kind, text)
	}
}

func TestEveryMessageInEverySignMode(t *testing.T) {
	for _, amino := range [][]bool{{false, false}, {true, true}, {true, false}} {
		got, err := validate(sign(draft(everyKind...), amino...))
		if err != nil {
			t.Fatal(err)
		}
		for i, m := range got.Msgs {
			if !bytes.Contains(draft(everyKind[i]).Unsigned(), []byte(m.URL+"\x12")) {
				t.Errorf("message %d reads as %s", i, m.URL)
			}
		}
		signers := []Signer{{tx.AccountAddress(devnet.Key(0).PublicKey()), 3}, {tx.AccountAddress(devnet.Key(1).PublicKey()), 4}}
		if !slices.Equal(got.Signers, signers) || got.Gas != 200_000 || got.Fee.Uint64() != 5000 || got.TimeoutHeight != 99 || len(got.Uploads) != 1 {
			t.Errorf("the transaction reads as %+v", got)
		}
	}
}

func TestRefusedFields(t *testing.T) {
	type (
		R = *pb.TxRaw
		B = *pb.TxBody
		A = *pb.AuthInfo
	)
	for _, c := range []struct {
		kind   fault.Kind
		text   string
		change func(R, B, A)
	}{
		{fault.NotSupported, "fee granter", func(_ R, _ B, a A) { a.Fee.Granter = bob }},
		{fault.NotSupported, "fee payer", func(_ R, _ B, a A) { a.Fee.Payer = bob }},
		{fault.NotSupported, "tip", func(_ R, _ B, a A) { a.Tip = &pb.Tip{Tipper: bob} }},
		{fault.NotSupported, "unordered", func(_ R, b B, _ A) { b.Unordered = true }},
		{fault.NotSupported, "timeout timestamp", func(_ R, b B, _ A) { b.TimeoutTimestamp = &pb.Timestamp{Seconds: 1} }},
		{fault.NotSupported, "extension options", func(_ R, b B, _ A) { b.ExtensionOptions = []*pb.Any{{}} }},
		{fault.NotSupported, "extension options", func(_ R, b B, _ A) { b.NonCriticalExtensionOptions = []*pb.Any{{}} }},
		{fault.NotSupported, "multisig", func(_ R, _ B, a A) { a.SignerInfos[0].ModeInfo = &pb.ModeInfo{Multi: []byte{}} }},
		{fault.NotSupported, "SIGN_MODE_TEXTUAL", func(_ R, _ B, a A) { a.SignerInfos[0].ModeInfo.Single.Mode = 2 }},
		{fault.InvalidPubKey, "ed25519", func(_ R, _ B, a A) { a.SignerInfos[0].PublicKey.TypeUrl = "/ed25519" }},
		{fault.InvalidPubKey, "must give", func(_ R, _ B, a A) { a.SignerInfos[0].PublicKey = nil }},
		{fault.InvalidPubKey, "does not match", func(_ R, _ B, a A) { a.SignerInfos[0].PublicKey.Value[9]++ }},
		{fault.TxParse, "MsgDelegate", func(_ R, b B, _ A) { b.Messages[0].TypeUrl = "/cosmos.staking.v1beta1.MsgDelegate" }},
		{fault.TxParse, "field 9 is unknown", func(r R, _ B, _ A) { r.BodyBytes = []byte{9 << 3, 1} }},
		{fault.TxParse, "field 3 is repeated", func(r R, _ B, _ A) { r.BodyBytes = []byte{3 << 3, 1} }},
		{fault.TxParse, "not UTF-8", func(_ R, b B, _ A) { b.Memo = "\xff" }},
		{fault.MemoTooLarge, "257", func(_ R, b B, _ A) { b.Memo = strings.Repeat("m", 257) }},
		{fault.TxTooLarge, "2097152", func(_ R, b B, _ A) { b.Memo = strings.Repeat("m", 2<<20) }},
		{fault.InvalidRequest, "at least one message", func(_ R, b B, _ A) { b.Messages = nil }},
		{fault.InsufficientFee, "got: 4999ustake required: 5000ustake", func(_ R, _ B, a A) { a.Fee.Amount[0].Amount = "4999" }},
		{fault.InsufficientFee, "got: 5000uatom", func(_ R, _ B, a A) { a.Fee.Amount[0].Denom = "uatom" }},
		{fault.InvalidCoins, "single coin", func(_ R, _ B, a A) { a.Fee.Amount = append(a.Fee.Amount, a.Fee.Amount...) }},
		{fault.InvalidCoins, "leading zero", func(_ R, _ B, a A) { a.Fee.Amount[0].Amount = "05000" }},
		{fault.InvalidGasLimit, "maximum", func(_ R, _ B, a A) { a.Fee.GasLimit = 1 << 63 }},
		{fault.OutOfGas, "txSize", func(_ R, _ B, a A) { a.Fee.GasLimit = 100 }},
		{fault.NoSignatures, "not signed", func(r R, _ B, _ A) { r.Signatures = nil }},
		{fault.TooManySignatures, "7", func(r R, _ B, _ A) { r.Signatures = make([][]byte, 8) }},
		{fault.TooManySignatures, "7", func(_ R, _ B, a A) { a.SignerInfos = slices.Repeat(a.SignerInfos, 8) }},
		{fault.Unauthorized, "expected 1, got 2", func(r R, _ B, _ A) { r.Signatures = slices.Repeat(r.Signatures, 2) }},
		{fault.Unauthorized, "expected 1, got 2", func(_ R, _ B, a A) { a.SignerInfos = slices.Repeat(a.SignerInfos, 2) }},
		{fault.Unauthorized, "must sign too", func(_ R, _ B, a A) { a.SignerInfos = nil }},
		{fault.Unauthorized, "63 bytes", func(r R, _ B, _ A) { r.Signatures[0] = r.Signatures[0][1:] }},
		{fault.Unauthorized, "signature verification failed", func(_ R, _ B, a A) { a.SignerInfos[0].Sequence++ }},
	} {
		for _, amino := range []bool{false, true} {
			_, err := validate(edit(amino, c.change))
			wantFault(t, err, c.kind, c.text)
		}
	}
}

func TestRefusedMessages(t *testing.T) {
	labelled := func(label string) tx.Msg { return tx.UpdateLabel{Sender: alice, Contract: contract, Label: label} }
	raw := func(typeURL string, m pb.Message) tx.Msg { return tx.Raw{TypeURL: typeURL, Value: pb.Marshal(m)} }
	sendOf := func(coins ...*pb.Coin) tx.Msg {
		return raw(pb.TypeSend, &pb.MsgSend{FromAddress: alice, ToAddress: bob, Amount: coins})
	}
	for _, c := range []struct {
		kind fault.Kind
		text string
		msg  tx.Msg
	}{
		{fault.InvalidAddress, "lower case", tx.Send{Sender: alice, To: strings.ToUpper(bob), Amount: stake(1)}},
		{fault.InvalidAddress, "wrong prefix", tx.Send{Sender: alice, To: devnet.Key(1).Address("cosmos"), Amount: stake(1)}},
		{fault.InvalidCoins, "nothing to send", sendOf()},
		{fault.InvalidCoins, "zero", sendOf(&pb.Coin{Denom: "uatom", Amount: "0"})},
		{fault.InvalidCoins, "negative", sendOf(&pb.Coin{Denom: "uatom", Amount: "-1"})},
		{fault.InvalidCoins, "256 bits", sendOf(&pb.Coin{Denom: "uatom", Amount: strings.Repeat("9", 78)})},
		{fault.InvalidCoins, "repeated", sendOf(&pb.Coin{Denom: "uatom", Amount: "1"}, &pb.Coin{Denom: "uatom", Amount: "1"})},
		{fault.Unauthorized, "cannot sign", tx.Send{Sender: contract, To: bob, Amount: stake(1)}},
		{fault.Invalid, "not JSON", tx.Execute{Sender: alice, Contract: contract, Msg: []byte("{")}},
		{fault.Invalid, "not JSON", tx.Execute{Sender: alice, Contract: contract, Msg: []byte(strings.Repeat("[", 500_000) + strings.Repeat("]", 500_000))}},
		{fault.Undefined, "contract: invalid address", tx.ClearAdmin{Sender: alice, Contract: "x"}},
		{fault.InvalidRequest, "code id", tx.Migrate{Sender: alice, Contract: contract, Msg: []byte("{}")}},
		{fault.InvalidRequest, "code bytes", tx.StoreCode{Sender: alice}},
		{fault.Invalid, "same as the old", tx.UpdateAdmin{Sender: alice, Contract: contract, NewAdmin: alice}},
		{fault.Empty, "salt", tx.Instantiate2{Instantiate: create}},
		{fault.Limit, "salt", tx.Instantiate2{Instantiate: create, Salt: make([]byte, 65)}},
		{fault.Empty, "label", labelled("")},
		{fault.Limit, "label", labelled(strings.Repeat("l", 129))},
		{fault.Invalid, "whitespaces", labelled("a ")},
		{fault.Invalid, "printable", labelled("a\u202eb")},
		{fault.Duplicate, "twice", tx.UpdateAccess{Sender: alice, CodeID: 1, Access: tx.Access{Addresses: []string{bob, bob}}}},
		{fault.InvalidRequest, "50 addresses", tx.UpdateAccess{Sender: alice, CodeID: 1, Access: tx.Access{Addresses: make([]string, 51)}}},
		{fault.Empty, "type", raw(pb.TypeUpdateInstantiateConfig, &pb.MsgUpdateInstantiateConfig{Sender: alice, CodeId: 1})},
	} {
		wantFault(t, first.DecodeUnsigned(new(Tx), draft(c.msg).Unsigned(tx.Signer{Key: devnet.Key(0)})), c.kind, c.text)
	}
	uploads := draft(slices.Repeat(everyKind[2:3], maxUploads+1)...)
	wantFault(t, first.Decode(new(Tx), sign(uploads, false)), fault.InvalidRequest, "uploads at most")
}

func TestNoSecondHash(t *testing.T) {
	for _, amino := range []bool{false, true} {
		signed := sign(draft(send), amino)
		variants := map[string][]byte{
			"high S": edit(amino, func(r *pb.TxRaw, _ *pb.TxBody, _ *pb.AuthInfo) {
				s := r.Signatures[0][32:]
				new(big.Int).Sub(secp256k1.Params().N, new(big.Int).SetBytes(s)).FillBytes(s)
			}),
			"signature first":  slices.Concat(signed[len(signed)-66:], signed[:len(signed)-66]),
			"padded length":    slices.Concat(signed[:len(signed)-65], []byte{0xc0, 0}, signed[len(signed)-64:]),
			"explicit default": edit(amino, func(r *pb.TxRaw, _ *pb.TxBody, _ *pb.AuthInfo) { r.BodyBytes = []byte{4 << 3, 0} }),
			"empty tip":        edit(amino, func(_ *pb.TxRaw, _ *pb.TxBody, a *pb.AuthInfo) { a.Tip = &pb.Tip{} }),
			"unset timestamp": edit(amino, func(_ *pb.TxRaw, b *pb.TxBody, _ *pb.AuthInfo) {
				b.TimeoutTimestamp = &pb.Timestamp{Seconds: -62135596800}
			}),
			"memo last": edit(amino, func(r *pb.TxRaw, b *pb.TxBody, _ *pb.AuthInfo) {
				r.BodyBytes, b.Memo = pb.Marshal(&pb.TxBody{Memo: b.Memo}), ""
			}),
		}
		for name, variant := range variants {
			if _, err := validate(variant); fault.As(err) == nil {
				t.Errorf("amino %v, %s: got %v", amino, name, err)
			}
		}
		for bit := range 8 * len(signed) {
			flipped := bytes.Clone(signed)
			flipped[bit/8] ^= 1 << (bit % 8)
			if _, err := validate(flipped); fault.As(err) == nil {
				t.Errorf("amino %v, bit %d flipped: got %v", amino, bit, err)
			}
		}
	}
}

// A direct signature covers the bytes, so wallets may spell them as they like.
func TestDirectSignersMayEncodeLoosely(t *testing.T) {
	raw := edit(false, func(r *pb.TxRaw, b *pb.TxBody, _ *pb.AuthInfo) {
		b.TimeoutTimestamp, r.BodyBytes = &pb.Timestamp{Seconds: -62135596800}, []byte{4 << 3, 0}
	})
	if err := first.Decode(new(Tx), raw); err != nil {
		t.Error(err)
	}
}

func TestVerifyBatchAgreesWithVerify(t *testing.T) {
	txs := []*Tx{must(validate(sign(draft(everyKind...), true, false))), must(validate(sign(draft(send), false)))}
	hints := append(must(first.Verify(txs[0])), must(first.Verify(txs[1]))...)
	if err := first.VerifyBatch(txs, hints); err != nil {
		t.Fatal(err)
	}
	wantFault(t, first.VerifyBatch(txs, hints[1:]), fault.Unauthorized, "2 hints for 3")
	other := must(NewRules("other", devnet.Prefix, devnet.Denom, chain.DefaultParams(), rules.First))
	wantFault(t, other.VerifyBatch(txs, hints), fault.Unauthorized, "wrong")
	hints[2] ^= 1
	wantFault(t, first.VerifyBatch(txs, hints), fault.Unauthorized, "wrong")
}

// FuzzDecode checks that refusals have codes, and that what is accepted reads the same through generated code.
func FuzzDecode(f *testing.F) {
	for _, amino := range []bool{false, true} {
		f.Add(sign(draft(send), amino))
		f.Add(sign(draft(ofAuthority...), amino))
		f.Add(sign(ofGrants(), amino, amino))
		f.Add(sign(draft(everyKind...), amino, amino))
	}
	f.Add(signJointly(jointly(2, 3), 0, 2))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if err := newest.DecodeUnsigned(new(Tx), raw); err != nil && fault.As(err) == nil {
			t.Fatal(err)
		}
		var got Tx
		if err := newest.Decode(&got, raw); err != nil {
			if fault.As(err) == nil {
				t.Fatal(err)
			}
			return
		}
		outer, body, auth := new(pb.TxRaw), new(pb.TxBody), new(pb.AuthInfo)
		if outer.UnmarshalVT(raw) != nil || body.UnmarshalVT(outer.BodyBytes) != nil || auth.UnmarshalVT(outer.AuthInfoBytes) != nil {
			t.Fatal("generated code refuses it")
		}
		if !bytes.Equal(pb.Marshal(outer), raw) || len(body.Messages) != len(got.Msgs) || auth.Fee.GasLimit != got.Gas || body.TimeoutHeight != got.TimeoutHeight {
			t.Fatal("generated code reads it otherwise")
		}
		for _, seal := range got.Seals() {
			if seal.mode == modeAmino && (!bytes.Equal(pb.Marshal(body), outer.BodyBytes) || !bytes.Equal(pb.Marshal(auth), outer.AuthInfoBytes)) {
				t.Fatal("an amino transaction has a second encoding")
			}
		}
		signatures := got.Signatures()
		if items, err := newest.appendItems(nil, &got); (err != nil && fault.As(err) == nil) || (err == nil && len(items) != signatures) {
			t.Fatal(err, len(items), signatures)
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	raw := sign(draft(send), false)
	b.ReportAllocs()
	for b.Loop() {
		if err := first.Decode(new(Tx), raw); err != nil {
			b.Fatal(err)
		}
	}
}
