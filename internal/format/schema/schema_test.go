package schema

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/format/rules"
)

func roundTrip[T any](t *testing.T, want T, encoded []byte, decode func([]byte) (T, error)) {
	t.Helper()
	if got, err := decode(encoded); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v, want %+v", got, err, want)
	}
	if _, err := decode(encoded[:len(encoded)-1]); err == nil {
		t.Errorf("a %T that is cut short decodes", want)
	}
}

func TestRecordsRoundTrip(t *testing.T) {
	chain := Chain{"id", "wasm", "ustake"}
	roundTrip(t, chain, chain.Encode(), DecodeChain)
	account := Account{1 << 63, *new(uint256.Int).SetAllOne(), bytes.Repeat([]byte{2}, 33)}
	roundTrip(t, account, account.Encode(), DecodeAccount)
	terms := Terms{rules.Newest, "authority", []string{"a", "b"}, []string{"c"}}
	roundTrip(t, terms, terms.Encode(), DecodeTerms)
}

func TestANewerLayoutIsRefusedByName(t *testing.T) {
	if _, err := DecodeChain([]byte{Version + 1}); err == nil || !strings.Contains(err.Error(), "layout version 2") {
		t.Errorf("got %v", err)
	}
}

func TestAShortAddressCannotReachIntoALongOne(t *testing.T) {
	long := bytes.Repeat([]byte{7}, 32)
	if bytes.HasPrefix(AppendStorageKey(nil, long, nil), AppendStorageKey(nil, long[:20], nil)) {
		t.Error("their keys overlap")
	}
}
