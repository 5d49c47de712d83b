package wasm

import (
	"reflect"
	"testing"

	"github.com/dittochain/ditto/internal/format/pb"
)

func TestRecordsRoundTrip(t *testing.T) {
	code := codeRecord{[32]byte{1}, "creator", new(uint64(0)), &pb.AccessConfig{Permission: anyOf, Addresses: []string{"a"}}}
	load, pinned := loadRecord{false, true, 1 << 30, 5, 20_000, 0, 7, 29_000_000}, loadRecord{Pins: 300}
	contract := contractRecord{[32]byte{1}, 2, "creator", "admin", "label", position{3, 4}, position{5, 6}, 7}
	for _, c := range []struct {
		want    any
		encoded []byte
		decode  func([]byte) (any, error)
	}{
		{code, code.Encode(), func(b []byte) (any, error) { return decodeCode(b) }},
		{load, load.Encode(), func(b []byte) (any, error) { return decodeLoad(b) }},
		{pinned, pinned.Encode(), func(b []byte) (any, error) { return decodeLoad(b) }},
		{contract, contract.Encode(), func(b []byte) (any, error) { return decodeContract(b) }},
	} {
		if got, err := c.decode(c.encoded); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("got %+v, %v, want %+v", got, err, c.want)
		}
		if _, err := c.decode(c.encoded[:len(c.encoded)-1]); err == nil {
			t.Errorf("a %T that is cut short decodes", c.want)
		}
	}
}
