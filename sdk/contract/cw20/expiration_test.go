package cw20

import (
	"testing"

	"github.com/dittochain/ditto/sdk/contract"
)

func TestExpirationsInJSON(t *testing.T) {
	for text, want := range map[string]Expiration{`{"never":{}}`: {}, `{"at_height":0}`: AtHeight(0), `{"at_time":"5"}`: AtTime(5)} {
		var got Expiration
		if err := contract.Decode([]byte(text), &got); err != nil || got != want || string(contract.Encode(want)) != text {
			t.Errorf("%s reads as %v, %v and is written as %s", text, got, err, contract.Encode(want))
		}
	}
	// None of these may pass for an allowance that never ends.
	for _, text := range []string{`{}`, `{"at_heigth":5}`, `{"at_height":null}`, `{"at_height":5,"never":{}}`, `{"at_time":5}`, `"never"`} {
		if err := contract.Decode([]byte(text), new(Expiration)); err == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}
