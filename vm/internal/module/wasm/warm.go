package wasm

import (
	"crypto/sha256"
	"math"
	"slices"
	"time"

	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/module"
	engine "github.com/dittochain/ditto/vm/internal/wasm"
)

// Gas cannot depend on what a node has cached, so the state says which codes are warm, up to engine.WarmWeight.
// A call to a warm code reads that code's record alone, and writes it at most once a minute.

func (k *Keeper) today() uint64 { return k.Time/uint64(24*time.Hour) + 1 }

func (k *Keeper) setLoad(checksum [32]byte, record loadRecord) {
	k.Store.Set(appendLoadKey(nil, checksum), record.Encode())
}

func (k *Keeper) loadOf(checksum [32]byte) (loadRecord, bool) {
	k.Key = appendLoadKey(k.Key[:0], checksum)
	return module.Load(k.Context, decodeLoad)
}

// payForLoad notes a call to a code, and makes it warm if it is not.
func (k *Keeper) payForLoad(checksum [32]byte) error {
	before, _ := k.loadOf(checksum)
	record := before
	if k.Has(rules.WarmByUse) && (record.Minute != k.minute() || record.Heat == 0) {
		record.Heat, record.Minute = record.heatOn(k.today())+1, k.minute()
	}
	if record.Called = k.today(); !record.Cold {
		if record != before {
			k.setLoad(checksum, record)
		}
		return nil
	}
	// The contract that a client asks is loaded for free, so that no code is too large to answer.
	if askedByClient := k.ForClient && k.Simulation == nil && k.queryDepth == 1; !askedByClient {
		if err := k.chargeLoad(record.Gas); err != nil {
			return err
		}
	}
	k.warm(checksum, record, true)
	return nil
}

// warmUpload makes stored code warm. Its price covers the load, but not the room for a bulky code.
func (k *Keeper) warmUpload(checksum [32]byte, code []byte, info *engine.Info) (err error) {
	record, exists := k.loadOf(checksum)
	if exists && !record.Cold {
		return nil
	}
	if !exists {
		if k.Simulation != nil {
			k.Simulation.Drafts = append(k.Simulation.Drafts, checksum)
		}
		cost := info.Cost
		if info.Initializes && (k.Simulation == nil || !k.Simulation.OnlyUploads) {
			if cost, err = k.Engine.Measure(checksum, code, k.purpose(checksum)); err != nil {
				return err
			}
		}
		record = loadRecord{Weight: cost.Weight, Gas: cost.Gas, Bulky: cost.Bulky}
	}
	if k.Has(rules.WarmByUse) && record.Heat == 0 {
		record.Minute = k.minute()
	}
	k.warm(checksum, record, false)
	return nil
}

func (k *Keeper) warmCodes() (checksums [][]byte, records []loadRecord) {
	list, _ := k.Store.Get([]byte(WarmKey))
	checksums = slices.Collect(slices.Chunk(list, sha256.Size))
	records = make([]loadRecord, len(checksums))
	for i := range records {
		records[i], _ = k.loadOf([32]byte(checksums[i]))
	}
	return checksums, records
}

// warm adds a code to the warm ones. If they have no room, others turn cold, or an upload itself may.
func (k *Keeper) warm(checksum [32]byte, record loadRecord, needed bool) {
	checksums, others := k.warmCodes()
	if !k.Has(rules.WarmByUse) {
		record.Cold = makeRoom(others, record.Weight, k.today()) && !needed && record.Bulky
	} else if needed {
		record.Cold = !makeRoomByUse(others, record.Weight, k.today(), math.MaxUint64)
	} else {
		fits := makeRoomByUse(others, record.Weight, k.today(), max(k.minute(), minutesInUse)-minutesInUse)
		record.Cold = !fits || record.Bulky && slices.ContainsFunc(others, func(other loadRecord) bool { return other.Cold })
	}
	if k.setLoad(checksum, record); record.Cold {
		return
	}
	kept := make([]byte, 0, (len(others)+1)*len(checksum))
	for i, other := range others {
		if other.Cold {
			k.setLoad([32]byte(checksums[i]), other)
		} else {
			kept = append(kept, checksums[i]...)
		}
	}
	k.Store.Set([]byte(WarmKey), append(kept, checksum[:]...))
}

func (k *Keeper) purpose(checksum [32]byte) engine.Purpose {
	switch {
	case k.Simulation != nil && slices.Contains(k.Simulation.Drafts, checksum):
		return engine.ForDraft
	case k.ForClient:
		return engine.ForQuery
	}
	return engine.ForBlock
}
