package wasm

import (
	"cmp"
	"slices"
	"time"

	engine "github.com/dittochain/ditto/vm/internal/wasm"
)

// From rules version 2 on, places go by use. A code's heat counts the minutes in which it was called, and halves each day.

// minutesInUse is for how long after a call no upload takes a code's place.
const minutesInUse = 60

func (k *Keeper) minute() uint64 { return k.Time/uint64(time.Minute) + 1 }

func (l loadRecord) heatOn(day uint64) uint64 { return l.Heat >> (max(day, l.Called) - l.Called) }

// makeRoomByUse marks some of the warm codes cold so that weight fits beside the rest, and reports whether it then
// does. The hottest keep their places, and of the others the one that has waited longest goes first. A code that
// was called after the minute spare stays too.
func makeRoomByUse(warm []loadRecord, weight, today, spare uint64) bool {
	var order []*loadRecord
	for i := range warm {
		if weight += warm[i].Weight; warm[i].Pins == 0 {
			order = append(order, &warm[i])
		}
	}
	if weight <= engine.WarmWeight {
		return true
	}
	slices.SortStableFunc(order, func(a, b *loadRecord) int { return cmp.Compare(b.heatOn(today), a.heatOn(today)) })
	left := reservedWeight - pinnedWeight(warm)
	order = slices.DeleteFunc(order, func(code *loadRecord) bool {
		if code.heatOn(today) > 0 && !code.Bulky && code.Weight <= left {
			left -= code.Weight
			return true
		}
		return code.Heat > 0 && code.Minute > spare
	})
	waited := func(code *loadRecord) uint64 {
		if code.Bulky {
			return 0
		}
		return code.Minute
	}
	slices.SortStableFunc(order, func(a, b *loadRecord) int { return cmp.Compare(waited(a), waited(b)) })
	for i := 0; i < len(order) && weight > engine.WarmWeight; i++ {
		order[i].Cold, weight = true, weight-order[i].Weight
	}
	return weight <= engine.WarmWeight
}
