package wasm

import engine "github.com/dittochain/ditto/vm/internal/wasm"

const (
	// Codes that are pinned or have been called keep their places, up to reservedWeight. The rest of the room is
	// more than any one code weighs, and passes to newcomers whatever the holders do.
	reservedWeight = engine.WarmWeight / 4 * 3
	// After idleDays without a call, a code yields its reserved place to one that is in use.
	idleDays = 30
)

// makeRoom is for the first rules. It marks some of the warm codes cold so that weight fits beside the rest, and reports whether it
// had to. They come in the order in which they became warm, so no later code can take the place of one in use.
func makeRoom(warm []loadRecord, weight, today uint64) bool {
	for _, code := range warm {
		weight += code.Weight
	}
	if weight <= engine.WarmWeight {
		return false
	}
	reserved, left := make([]bool, len(warm)), reservedWeight-pinnedWeight(warm)
	for _, inUse := range []bool{true, false} {
		for i, code := range warm {
			if code.Pins == 0 && code.Called != 0 && !code.Bulky && inUse == (code.Called+idleDays >= today) && code.Weight <= left {
				reserved[i], left = true, left-code.Weight
			}
		}
	}
	for _, bulky := range []bool{true, false} {
		for i := range warm {
			if code := &warm[i]; weight > engine.WarmWeight && !reserved[i] && code.Pins == 0 && code.Bulky == bulky {
				code.Cold, weight = true, weight-code.Weight
			}
		}
	}
	return true
}

// pinnedWeight is at most reservedWeight.
func pinnedWeight(warm []loadRecord) (weight uint64) {
	for _, code := range warm {
		if code.Pins > 0 {
			weight += code.Weight
		}
	}
	return weight
}
