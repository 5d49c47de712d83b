package tx

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
)

func TestMnemonicAsPeopleTypeIt(t *testing.T) {
	messy := "\ufeff  Test\tTEST\u00a0test test\r\ntest test test test test test test  Junk\r\n"
	key, err := KeyFromMnemonic(messy, HDPath(0))
	if err != nil || key.Address("wasm") != testAccount {
		t.Fatalf("got %v, %v", key, err)
	}
	for mnemonic, want := range map[string]string{
		"test test":                          "has 2 words",
		strings.Repeat("test ", 11) + "junq": "word 12 is not",
		strings.Repeat("test ", 12):          "wrong checksum",
	} {
		_, err := KeyFromMnemonic(mnemonic, HDPath(0))
		wantError(t, mnemonic, err, want)
	}
	for _, path := range []string{"", "44'/0", "m/", "m/2147483648", "m/-1"} {
		_, err := KeyFromMnemonic(testMnemonic, path)
		wantError(t, path, err, "invalid HD path")
	}
}

func TestNewMnemonicsDifferAndRecover(t *testing.T) {
	mnemonic := NewMnemonic()
	if _, err := KeyFromMnemonic(mnemonic, HDPath(3)); err != nil || mnemonic == NewMnemonic() || len(strings.Fields(mnemonic)) != 24 {
		t.Fatalf("%q: %v", mnemonic, err)
	}
}

func TestDeriveMatchesTheFirstVectorOfBIP32(t *testing.T) {
	seed, _ := hex.DecodeString("000102030405060708090a0b0c0d0e0f")
	steps, _ := parsePath("m/0'/1/2'/2/1000000000")
	key, err := derive(seed, steps)
	if err != nil || hex.EncodeToString(key.Secret()) != "471b76e389e528d6de6d816857e012c5455051cad6660850e58372a6c3e6e7c8" {
		t.Fatalf("got %v, %v", key, err)
	}
}

func TestPrintingAKeyShowsOnlyItsPublicHalf(t *testing.T) {
	key := testKey(t)
	for _, verb := range []string{"%v", "%+v", "%#v", "%x"} {
		if got, want := fmt.Sprintf(verb, key), fmt.Sprintf("key %X", key.PublicKey()); got != want {
			t.Errorf("%s prints %s", verb, got)
		}
	}
}
