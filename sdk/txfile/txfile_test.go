package txfile

import (
	"bytes"
	"encoding/json"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"google.golang.org/protobuf/reflect/protoreflect"
	"pgregory.net/rapid"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

const chainID = "a-chain"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func call(sender string) tx.Tx {
	return tx.Tx{
		Msgs: []tx.Msg{tx.Execute{Sender: sender, Contract: devnet.Address(9), Msg: []byte(`{"z":"a b<é","a":[1.50,{}]}`)}},
		Memo: "é\x1b", Gas: 90_000, Fee: tx.Coins{tx.NewCoin(7, "ustake")}, TimeoutTime: time.Unix(2e9, 5),
	}
}

func account(threshold, members int) *tx.Multisig {
	m := &tx.Multisig{Threshold: threshold}
	for i := range members {
		m.Members = append(m.Members, tx.Member{PublicKey: devnet.Key(i).PublicKey()})
	}
	return m
}

func TestASignedFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	signer := tx.Signer{Key: devnet.Key(0), Sequence: 3}
	file := must(Read(must(New(call(devnet.Address(0)))).JSON()))
	if err := file.Sign(chainID, signer); err != nil {
		t.Fatal(err)
	}
	var indented bytes.Buffer
	_ = json.Indent(&indented, file.JSON(), "", "\t")
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(strings.ReplaceAll(indented.String(), "\n", "\r\n"))) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	want := must(call(devnet.Address(0)).Sign(chainID, signer))
	respelled := bytes.Replace(file.JSON(), []byte("T03:33:20.000000005Z"), []byte(" 04:33:20.000000005+0100"), 1)
	if bytes.Equal(respelled, file.JSON()) {
		t.Fatalf("the time is not in %s", respelled)
	}
	for _, text := range [][]byte{file.JSON(), respelled, indented.Bytes(), wide, slices.Concat([]byte("\ufeff \n"), file.JSON(), []byte("\r\n\r\n"))} {
		if got, err := Read(text); err != nil || !bytes.Equal(got.Bytes(), want) {
			t.Errorf("%v from %q", err, text)
		}
	}
}

func TestSpacesThatADirectSignatureCoversAreKept(t *testing.T) {
	spaced := tx.Tx{Msgs: []tx.Msg{tx.Execute{Sender: devnet.Address(0), Msg: []byte("{ \"a\":\n1 }")}}}
	signed := must(spaced.Sign(chainID, tx.Signer{Key: devnet.Key(0)}))
	if file := must(Read(must(Decode(signed)).JSON())); !bytes.Equal(file.Bytes(), signed) || file.Verify(chainID) != nil {
		t.Errorf("got %s", file.JSON())
	}
}

func TestBadFilesAreRefusedWithTheCause(t *testing.T) {
	good := string(must(New(call(devnet.Address(0)))).JSON())
	for text, want := range map[string]string{
		" ":                 "empty",
		good[:len(good)/2]:  "cut short",
		good + "\n\nsigned": "line 3",
		good + good:         "2 transactions",
		`{"signatures":[]}`: "no body",
		strings.Replace(good, `"body":`, `"Body":{},"body":`, 1):            `no field "Body"`,
		strings.Replace(good, `"memo":`, `"@type":{"memo":"x"},"memo":`, 1): `no field "@type"`,
		strings.Replace(good, `"unordered":false`, `"unordered":true`, 1):   "unordered",
		strings.Replace(good, "ustake", "000000ustake", 1):                  "no coin",
		strings.Replace(good, `"tip":null`, `"tip":{}`, 1):                  "a tip",
		strings.Replace(good, `"memo":`, `"memo":"x","memo":`, 1):           "memo is given twice",
		strings.Replace(good, `"memo":`, `"note":`, 1):                      `no field "note"`,
		strings.Replace(good, `"90000"`, `"9e4"`, 1):                        "gas_limit",
		strings.Replace(good, "MsgExecuteContract", "MsgDelegate", 1):       "MsgDelegate",
		strings.Replace(good, `"signatures":[]`, `"signatures":["AA"]`, 1):  "1 signatures for 0",
		strings.Replace(good, devnet.Address(0), "alice", 1):                "sender of message 1",
	} {
		_, err := Read([]byte(text))
		wantError(t, err, want)
	}
}

func TestSignersMayComeInAnyOrder(t *testing.T) {
	paid := call(devnet.Address(0))
	paid.FeePayer = devnet.Address(1)
	file, sender, payer := must(New(paid)), tx.Signer{Key: devnet.Key(0)}, tx.Signer{Key: devnet.Key(1), Sequence: 4, Amino: true}
	wantError(t, file.Sign(chainID, sender), "only the last signer")
	wantError(t, file.Sign(chainID, tx.Signer{Key: devnet.Key(2)}), "not a signer")
	if err := file.Sign(chainID, payer); err != nil || !slices.Equal(file.Missing(), []string{devnet.Address(0)}) {
		t.Fatal(err, file.Missing())
	}
	wantError(t, file.Sign("another", sender), "does not hold")
	if err := file.Sign(chainID, sender); err != nil || !bytes.Equal(file.Bytes(), must(paid.Sign(chainID, sender, payer))) {
		t.Fatalf("%v: %s", err, file.JSON())
	}
	payer.Sequence++
	wantError(t, file.Sign(chainID, payer), "after one in direct mode")
}

func TestOnlyEnoughDistinctMembersSign(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		members := rapid.IntRange(1, 9).Draw(t, "members")
		shared := account(rapid.IntRange(1, members).Draw(t, "threshold"), members)
		file := must(New(call(shared.Address(devnet.Prefix))))
		var text []byte
		who := rapid.SliceOfN(rapid.IntRange(0, members-1), 1, 10).Draw(t, "who")
		for _, i := range who {
			text = append(text, must(file.SignAsMember(chainID, shared, 6, devnet.Key(i))).JSON()...)
		}
		err := file.Combine(chainID, shared, 6, must(ReadSignatures(text))...)
		if enough := len(slices.Compact(slices.Sorted(slices.Values(who)))) >= shared.Threshold; (err == nil) != enough || (len(file.Missing()) == 0) != enough {
			t.Fatal(err, file.Missing())
		} else if enough && (must(Read(file.JSON())).Verify(chainID) != nil || bytes.Count(must(file.SignaturesJSON()), []byte("single")) != shared.Threshold) {
			t.Fatalf("got %s", file.JSON())
		}
	})
}

func TestCombineSaysWhoseSignatureIsWrong(t *testing.T) {
	shared := account(1, 2)
	file := must(New(call(shared.Address(devnet.Prefix))))
	good := must(file.SignAsMember(chainID, shared, 6, devnet.Key(1)))
	stranger, direct := good, good
	stranger.PublicKey, direct.Amino = devnet.Key(2).PublicKey(), false
	wantError(t, file.Combine(chainID, shared, 6, stranger), "not a member")
	wantError(t, file.Combine(chainID, shared, 6, direct), "direct mode")
	wantError(t, file.Combine(chainID, shared, 7, good), "for sequence 6")
	wantError(t, file.Combine("another", shared, 6, good), devnet.Address(1)+" does not hold")
	_, err := file.SignAsMember(chainID, account(2, 2), 6, devnet.Key(1))
	wantError(t, err, "not a signer")
}

func TestManySignaturesDoNotMultiplyTheWorkOnALargeFile(t *testing.T) {
	shared := account(1, 2)
	large := call(shared.Address(devnet.Prefix))
	large.Memo = strings.Repeat("x", 50_000)
	file := must(New(large))
	signature := must(file.SignAsMember(chainID, shared, 0, devnet.Key(1)))
	allocated := func(copies int) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if err := file.Combine(chainID, shared, 0, slices.Repeat([]Signature{signature}, copies)...); err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	if one, many := allocated(1), allocated(50); many > 2*one {
		t.Errorf("one signature takes %d bytes, and fifty take %d", one, many)
	}
}

func TestATransactionAsAQueryShowsItIsRead(t *testing.T) {
	file := must(New(call(devnet.Address(0))))
	if got, err := Read(slices.Concat([]byte(`{"@type":"/cosmos.tx.v1beta1.Tx",`), file.JSON()[1:])); err != nil || !bytes.Equal(got.Bytes(), file.Bytes()) {
		t.Error(err)
	}
}

func TestMergeAddsGasAndFees(t *testing.T) {
	one := call(devnet.Address(0))
	both := one
	both.Msgs, both.Gas, both.Fee = slices.Repeat(one.Msgs, 2), 180_000, tx.Coins{tx.NewCoin(14, "ustake")}
	if got := must(Merge(must(New(one)), must(New(one)))); !bytes.Equal(got.Bytes(), both.Unsigned()) {
		t.Errorf("got %s", got.JSON())
	}
	both.Memo = "other"
	_, err := Merge(must(New(one)), must(New(both)))
	wantError(t, err, "another memo")
	both.Memo, both.Fee = one.Memo, tx.Coins{tx.NewCoin(1, "uatom")}
	_, err = Merge(must(New(one)), must(New(both)))
	wantError(t, err, "both ustake and uatom")
	_, err = Merge(must(Decode(must(one.Sign(chainID, tx.Signer{Key: devnet.Key(0)})))))
	wantError(t, err, "run twice")
}

func TestEveryMessageHasItsSignerFirst(t *testing.T) {
	for _, url := range pb.MsgURLs() {
		first := pb.NewMsg(url).ProtoReflect().Descriptor().Fields().ByNumber(1)
		if first.IsList() {
			first = first.Message().Fields().ByNumber(1)
		}
		if !slices.Contains([]protoreflect.Name{"sender", "authority", "granter", "grantee", "from_address", "address"}, first.Name()) {
			t.Errorf("%s starts with %s", url, first.Name())
		}
	}
}

func FuzzRead(f *testing.F) {
	shared := account(1, 2)
	file := must(New(call(shared.Address(devnet.Prefix))))
	signature := must(file.SignAsMember(chainID, shared, 0, devnet.Key(1)))
	f.Add(file.JSON())
	f.Add(signature.JSON())
	if err := file.Combine(chainID, shared, 0, signature); err != nil {
		f.Fatal(err)
	}
	f.Add(file.JSON())
	f.Add(file.Bytes())
	f.Fuzz(func(t *testing.T, text []byte) {
		signatures, _ := ReadSignatures(text)
		_ = file.clone().Combine(chainID, shared, 0, signatures...)
		got, err := Read(text)
		if err == nil {
			if again, err := Read(got.JSON()); err != nil || !bytes.Equal(again.Bytes(), got.Bytes()) {
				t.Fatalf("%s does not come back: %v", got.JSON(), err)
			}
		} else if got, err = Decode(text); err != nil {
			return
		}
		_, _ = got.SignaturesJSON()
		_, _ = Merge(got, got)
		if got.Verify(chainID) == nil && len(got.Missing()) == 0 && !bytes.Contains(got.Bytes(), signature.Bytes) {
			t.Fatalf("%s has a signature that nobody made", got.JSON())
		}
		_ = got.Sign(chainID, tx.Signer{Key: devnet.Key(0), Amino: true})
	})
}
