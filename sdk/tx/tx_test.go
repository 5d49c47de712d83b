package tx

import (
	"fmt"
	"testing"
)

const (
	testMnemonic  = "test test test test test test test test test test test junk"
	testAccount   = "wasm15yk64u7zc9g9k2yr2wmzeva5qgwxps6yvw76s4"
	firstContract = "wasm14hj2tavq8fpesdwxxcu44rty3hh90vhujrvcmstl4zr3txmfvw9s0phg4d"
)

func testKey(t testing.TB) *Key {
	t.Helper()
	key, err := KeyFromMnemonic(testMnemonic, HDPath(0))
	if err != nil {
		t.Fatal(err)
	}
	return key
}

// The hashes are those of the same transactions as signed by CosmJS 0.39.0, so they pin the encoding, the
// sign doc and the signature at once.
func TestSignMatchesCosmJS(t *testing.T) {
	me, contract, funds := testAccount, firstContract, Coins{NewCoin(5, "ustake")}
	odd := `{"z":[1e+21,-0.5,null,true,{}],"a":{"10":1,"9":2,"09":3,"4294967295":4,"4294967294":5,"":6,"～":7,"😀":8},` +
		`"s":"<&>\"\\\n\b\u0001` + "\u2028" + `é/"}`
	// CosmJS parses and prints an amino message again, which moves integer keys to the front.
	reprinted := `{"z":[1e+21,-0.5,null,true,{}], "a":{"9":2,"10":1,"4294967294":5,"09":3,"4294967295":4,"":6,"～":7,"😀":8},` +
		"\r\n" + `"s":"\u003c&>\"\\\n\u0008\u0001\u2028\u00e9\/"}`
	key := testKey(t)
	for _, c := range []struct {
		msg           Msg
		direct, amino string
	}{
		{Send{me, contract, funds}, "C9699404D2DA69A8", "0FFA055B563F7253"},
		{StoreCode{me, []byte("code"), nil}, "043CDDFD57B72EE4", "34B1067FE9F79983"},
		{StoreCode{me, []byte("code"), &Access{Addresses: []string{contract}}}, "9A57D297B7E45BC6", "F47190CEBE45A6DC"},
		{Instantiate{me, "", 3, "a<b", []byte("{}"), nil}, "624D61FE39CDC69A", "403C6961E2204A3A"},
		{Instantiate2{Instantiate{me, contract, 3, "l", []byte(`{"a":1,"b":2}`), funds}, []byte("salt"), true}, "8AA2F8E8657FADB6", "34FB29620EACFAF3"},
		{Execute{me, contract, []byte(odd), funds}, "468E7D7D378676AC", ""},
		{Execute{me, contract, []byte(reprinted), funds}, "", "1960AF235F6F52EA"},
		{Migrate{me, contract, 4, []byte(`"x"`)}, "D1EE6C105F55100A", "BBE93DC294933B7B"},
		{UpdateAdmin{me, contract, contract}, "DE63DA301042E9AF", "93E2DE700B692C8B"},
		{ClearAdmin{me, contract}, "5ABBE9CE753CD23F", "6D9529956539E4E3"},
	} {
		for amino, want := range map[bool]string{false: c.direct, true: c.amino} {
			if want == "" {
				continue
			}
			t.Run(fmt.Sprintf("%T/amino=%t", c.msg, amino), func(t *testing.T) {
				unsigned := Tx{Msgs: []Msg{c.msg}, Memo: `<memo> "é"`, TimeoutHeight: 99, Gas: 200_000, Fee: Coins{NewCoin(5000, "ustake")}}
				signed, err := unsigned.Sign("ditto-dev", Signer{Key: key, Sequence: 9, AccountNumber: 7, Amino: amino})
				if err != nil {
					t.Fatal(err)
				}
				if got := Hash(signed)[:len(want)]; got != want {
					t.Errorf("hash starts with %s, want %s", got, want)
				}
			})
		}
	}
}

func BenchmarkSignSend(b *testing.B) {
	signer := Signer{Key: testKey(b)}
	send := Tx{Msgs: []Msg{Send{testAccount, firstContract, Coins{NewCoin(1, "ustake")}}}, Gas: 100_000}
	for b.Loop() {
		if _, err := send.Sign("ditto-dev", signer); err != nil {
			b.Fatal(err)
		}
	}
}
