package wasm

import (
	"testing"

	engine "github.com/dittochain/ditto/vm/internal/wasm"
)

func TestWhoMakesRoom(t *testing.T) {
	const today, quarter = 100, engine.WarmWeight / 4
	kinds := map[rune]loadRecord{
		'u': {Weight: quarter, Called: today - idleDays}, // in use
		'i': {Weight: quarter, Called: today - idleDays - 1},
		'n': {Weight: quarter}, // never called
		'b': {Weight: quarter, Called: today, Bulky: true},
		'p': {Weight: quarter, Bulky: true, Pins: 1},
	}
	// Oldest first. A dash is a code that turns cold for a newcomer of a quarter.
	for before, want := range map[string]string{
		"unb": "unb", "nnnn": "-nnn", "unnn": "u-nn", "innn": "i-nn", "nnbb": "nn-b",
		"uuuu": "uuu-", "iuuu": "-uuu", "iiuu": "i-uu", "uuub": "uuu-",
		"pnnn": "p-nn", "uuup": "uu-p", "uppp": "-ppp",
	} {
		var warm []loadRecord
		for _, kind := range before {
			warm = append(warm, kinds[kind])
		}
		displaced, got := makeRoom(warm, quarter, today), []byte(before)
		for i, code := range warm {
			if code.Cold {
				got[i] = '-'
			}
		}
		if string(got) != want || displaced != (want != before) {
			t.Errorf("%s became %s (displaced: %v), want %s", before, got, displaced, want)
		}
	}
}
