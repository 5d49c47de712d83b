package chain

import (
	"bytes"
	"encoding/json"
	"reflect"
	"testing"

	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
)

func smallEpoch() Epoch {
	return Epoch{
		Number: 3, Validators: []Validator{{ID: 7, Name: "n", Address: "a", Identity: []byte("i"), ShareKey: []byte("s")}},
		Params: Params{"p", 1, 2, 3, 4, 5}, HaltHeight: 9,
	}
}

func TestAnEpochOfTheFirstRulesKeepsItsForms(t *testing.T) {
	e := smallEpoch()
	const text = `{"Number":3,"Validators":[{"name":"n","address":"a","identity":"aQ==","share_key":"cw=="}],"Params":{"min_gas_price":"p",` +
		`"max_tx_bytes":1,"max_tx_gas":2,"max_batch_bytes":3,"max_block_bytes":4,"max_block_gas":5},"HaltHeight":9}`
	if got, _ := json.Marshal(e); string(got) != text {
		t.Errorf("got %s", got)
	}
	for _, e.Rules = range []rules.Version{0, rules.First} {
		if got := e.Append(nil); string(got) != "\x03\x01\x07\x01n\x01a\x01i\x01s\x01p\x01\x03\x04\x02\x05\x09" {
			t.Errorf("got %q", got)
		}
	}
}

func TestNewTermsHaveOneEncoding(t *testing.T) {
	for name, change := range map[string]func(*Epoch){
		"rules":   func(e *Epoch) { e.Rules = rules.Newest },
		"marked":  func(e *Epoch) { e.Rules, e.HaltHeight = rules.Newest, 0 },
		"all":     func(e *Epoch) { e.Rules, e.Authority, e.Validators[0].Payout = rules.Newest, "x", "y" },
		"capable": func(e *Epoch) { e.Rules, e.HaltHeight, e.Capabilities = rules.Newest, 0, []string{"b", "a"} },
		"unknown": func(e *Epoch) { e.Rules, e.Unread = rules.Newest+1, []byte("more") },
	} {
		e := smallEpoch()
		change(&e)
		encoded := e.Append(nil)
		r := codec.NewReader(append(encoded, 42))
		if got := ReadEpoch(r); !reflect.DeepEqual(got, e) || r.Byte() != 42 || r.Done() != nil {
			t.Errorf("%s: got %+v, %v", name, got, r.Err())
		}
		for bit := range 8 * len(encoded) {
			changed := bytes.Clone(encoded)
			changed[bit/8] ^= 1 << (bit % 8)
			r := codec.NewReader(changed)
			if got := ReadEpoch(r); r.Done() == nil && !bytes.Equal(got.Append(nil), changed) {
				t.Errorf("%s: %q is a second encoding", name, changed)
			}
		}
	}
}
