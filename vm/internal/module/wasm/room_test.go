package wasm

import (
	"strings"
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

func TestWhoMakesRoomByUse(t *testing.T) {
	const today, now, quarter = 100, 144_000, engine.WarmWeight / 4
	kinds := map[rune]loadRecord{
		'H': {Weight: quarter, Called: today, Heat: 900, Minute: now - 200},
		'h': {Weight: quarter, Called: today, Heat: 2, Minute: now},
		'w': {Weight: quarter, Called: today, Heat: 1, Minute: now - 100},
		'f': {Weight: quarter, Called: today - 10, Heat: 900, Minute: now - 14_400}, // it has faded
		'n': {Weight: quarter, Minute: now},                                         // never called
		'b': {Weight: quarter, Called: today, Heat: 900, Minute: now - 100, Bulky: true},
		'p': {Weight: quarter, Pins: 1},
	}
	// What a call to a cold code leaves, and what an upload does.
	for before, want := range map[string]string{
		"hnb": "hnb hnb", "nnnn": "-nnn -nnn", "nfnn": "n-nn n-nn", "nnnb": "nnn- nnn-", "wHHH": "-HHH -HHH",
		"hHHH": "-HHH hHHH", "wwwh": "ww-h ww-h", "Hppp": "-ppp -ppp", "fwnn": "-wnn -wnn",
	} {
		var got []string
		for _, spare := range []uint64{now, now - minutesInUse} {
			var warm []loadRecord
			for _, kind := range before {
				warm = append(warm, kinds[kind])
			}
			fits, after := makeRoomByUse(warm, quarter, today, spare), []byte(before)
			for i, code := range warm {
				if code.Cold {
					after[i] = '-'
				}
			}
			if got = append(got, string(after)); fits != (len(before) < 4 || string(after) != before) {
				t.Errorf("%s became %s, and fits is %v", before, after, fits)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s became %s, want %s", before, got, want)
		}
	}
}
