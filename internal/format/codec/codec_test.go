package codec

import (
	"bytes"
	"errors"
	"testing"
)

// reencode reads one value of each kind and writes them again.
func reencode(input []byte) ([]byte, error) {
	r := NewReader(input)
	out := AppendBytes(AppendBool(AppendUint(nil, r.Uint()), r.Bool()), r.Bytes(4))
	count := r.Count(8, 2)
	out = append(AppendInt(out, count), r.Take(2*count)...)
	return out, r.Done()
}

func TestMalformedInputIsRefused(t *testing.T) {
	for name, input := range map[string][]byte{
		"empty":             {},
		"padded varint":     {0x80, 0, 1, 0, 0},
		"boolean of 2":      {1, 2, 0, 0},
		"bytes over limit":  {1, 1, 5, 1, 2, 3, 4, 5, 0},
		"list beyond input": {1, 1, 0, 3, 1, 2},
		"trailing byte":     {1, 1, 0, 0, 9},
	} {
		if _, err := reencode(input); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzEachValueHasOneEncoding(f *testing.F) {
	valid := []byte{0xac, 2, 1, 2, 'h', 'i', 1, 7, 7}
	if _, err := reencode(valid); err != nil {
		f.Fatal(err)
	}
	f.Add(valid)
	f.Fuzz(func(t *testing.T, input []byte) {
		if out, err := reencode(input); err == nil && !bytes.Equal(out, input) {
			t.Fatalf("%x encodes again as %x", input, out)
		}
	})
}
