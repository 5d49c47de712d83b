package tx

import (
	"bytes"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func wantError(t *testing.T, input string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%q: got error %v, want one with %q", input, err, want)
	}
}

func TestAddressErrorsNameThePart(t *testing.T) {
	for text, want := range map[string]string{
		"":  "it is empty",
		"x": `must start with "wasm1"`,
		EncodeAddress("cosmos", make([]byte, 20)): `wrong prefix "cosmos", expected "wasm"`,
		EncodeAddress("wasm", make([]byte, 21)):   "holds 21 bytes",
		testAccount[:len(testAccount)-1] + "q":    "wrong checksum",
		testAccount[:len(testAccount)-1]:          "wrong checksum",
		strings.ToUpper(testAccount):              "lower case",
		testAccount + "\n":                        "white space",
		strings.Replace(testAccount, "k", "o", 1): `character 8, "o"`,
		"wasm1qq":                          "too short",
		"wasm1" + strings.Repeat("q", 1e6): "too long",
	} {
		_, err := DecodeAddress("wasm", text)
		wantError(t, text[:min(len(text), 80)], err, want)
		if err != nil && len(err.Error()) > 250 {
			t.Errorf("an error of %d bytes", len(err.Error()))
		}
	}
}

func TestAddressRoundTripsAndCatchesATypo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.SampledFrom([]int{20, 32}).Draw(t, "size")
		address := rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "address")
		text := EncodeAddress("wasm", address)
		if got, err := DecodeAddress("wasm", text); err != nil || !bytes.Equal(got, address) {
			t.Fatalf("%s decodes to %x, %v", text, got, err)
		}
		typo := []byte(text)
		typo[rapid.IntRange(0, len(typo)-1).Draw(t, "place")] ^= rapid.ByteMin(1).Draw(t, "flip")
		if _, err := DecodeAddress("wasm", string(typo)); err == nil {
			t.Fatalf("%q passes for %s", typo, text)
		}
	})
}

func TestContractAddressesMatchWasmd(t *testing.T) {
	if got := EncodeAddress("wasm", ContractAddress(1, 1)); got != firstContract {
		t.Errorf("the first contract is at %s", got)
	}
	creator, _ := DecodeAddress("wasm", testAccount)
	got := EncodeAddress("wasm", PredictAddress(bytes.Repeat([]byte{1}, 32), creator, []byte("salt"), nil))
	if want := "wasm1g9q3g4qq6es66ddst5kehn6p3zfw7y700jvrn40qw3lceg828s2ssrgphh"; got != want {
		t.Errorf("predicted %s, CosmJS predicts %s", got, want)
	}
}

func FuzzAddressHasOneSpelling(f *testing.F) {
	f.Add(testAccount)
	f.Add(firstContract)
	f.Fuzz(func(t *testing.T, text string) {
		if address, err := DecodeAddress("wasm", text); err == nil && EncodeAddress("wasm", address) != text {
			t.Errorf("%q is a second spelling", text)
		}
	})
}

func BenchmarkDecodeAddress(b *testing.B) {
	for b.Loop() {
		_, _ = DecodeAddress("wasm", testAccount)
	}
}

func BenchmarkEncodeAddress(b *testing.B) {
	address := make([]byte, 20)
	for b.Loop() {
		EncodeAddress("wasm", address)
	}
}
